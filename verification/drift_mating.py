"""The drift model with selfing, unequal fecundity and clones, against populations bred gene by gene.

    python verification/drift_mating.py

The populations come from breeding.py, which shares no code with the model. Each is genotyped whole twice: once its
stages have settled, and again when about 40% more of its heterozygosity has gone. Three things are set beside the
model's: the loss between the two readings, the inbreeding coefficient F, and the contrasts of H among pairs of stages.
"""

import sys
from typing import NamedTuple

import numpy as np
from breeding import breed

from perennia.lifecycle.cautions import FEW_PARENTS, cautions
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.drift import Drift, drift
from perennia.lifecycle.equilibrium import Equilibrium
from perennia.lifecycle.mating import Mating
from perennia.lifecycle.trillium import EXAMPLE_LIFE

POPULATIONS, LOCI = 200, 256
# The model's own error, beside three standard errors: as a share of the loss, in F, and as a share of the contrasts.
ALLOWED_LOSS, ALLOWED_F, ALLOWED_CONTRASTS = 0.03, 0.02, 0.1
BANKED = LifeCycle(
    stages=["bank", "rosette", "flowering"],
    survival={
        "wait": ("bank", "bank"),
        "wake": ("bank", "rosette"),
        "rest": ("rosette", "rosette"),
        "bolt": ("rosette", "flowering"),
        "return": ("flowering", "rosette"),
        "again": ("flowering", "flowering"),
    },
    reproduction={"seeds": ("flowering", "bank"), "runners": ("flowering", "rosette")},
    clonal=["runners"],
)


def banked(seeds: float, runners: float) -> Equilibrium:
    return BANKED.equilibrium(np.array([0.4, 0.2, 0.4, 0.3, 0.3, 0.5, seeds, runners]))


ALL_THREE = Mating(selfing=0.3, fecundity_cv=1, yearly_fecundity_cv=1)
CASES = {
    "random mating": (EXAMPLE_LIFE, 400, Mating()),
    "selfing 0.5": (EXAMPLE_LIFE, 400, Mating(selfing=0.5)),
    "selfing 0.99": (EXAMPLE_LIFE, 400, Mating(selfing=0.99)),
    "lifelong CV 1": (EXAMPLE_LIFE, 800, Mating(fecundity_cv=1)),
    "yearly CV 2": (EXAMPLE_LIFE, 600, Mating(yearly_fecundity_cv=2)),
    "all three, with a seed bank": (banked(1, 0), 600, ALL_THREE),
    "all three, with runners": (banked(1, 0.2), 400, ALL_THREE),
    "runners, and rare seeds": (banked(0.05, 1), 100, Mating()),
}
# So few plants set seed here that the model only approximates. It must hold, or else say that it may not.
SMALL_CASES = {
    "selfing 0.5": (EXAMPLE_LIFE, 80, Mating(selfing=0.5)),
    "lifelong CV 1": (EXAMPLE_LIFE, 80, Mating(fecundity_cv=1)),
    "lifelong CV 3": (EXAMPLE_LIFE, 80, Mating(fecundity_cv=3)),
    "lifelong CV 3, more plants": (EXAMPLE_LIFE, 800, Mating(fecundity_cv=3)),
    "yearly CV 3": (EXAMPLE_LIFE, 80, Mating(yearly_fecundity_cv=3)),
    "both CVs 3": (EXAMPLE_LIFE, 80, Mating(fecundity_cv=3, yearly_fecundity_cv=3)),
    "both CVs 3, more plants": (EXAMPLE_LIFE, 800, Mating(fecundity_cv=3, yearly_fecundity_cv=3)),
}


class Measured(NamedTuple):
    value: float
    error: float  # its standard error

    def is_near(self, expected: float, allowed: float) -> bool:
        return bool(abs(self.value - expected) <= allowed + 3 * self.error)

    def __str__(self) -> str:
        return f"{self.value:.3f} ± {self.error:.3f}"


def in_whole_plants(life: Equilibrium, size: int) -> tuple[Equilibrium, np.ndarray]:
    """The same lines of ancestry among stages of whole plants, so that rounding is not taken for an error."""
    sizes = np.rint(life.stable * size)
    stretch = np.outer(sizes / life.stable, life.stable / sizes)
    clonal = None if life.clonal is None else life.clonal * stretch
    return Equilibrium(life.survival * stretch, life.reproduction * stretch, sizes / sizes.sum(), clonal), sizes


def differences(counts: np.ndarray, stage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chance that two genes differ: a plant's own (stages,), and those of two plants (stages, stages)."""
    members = [counts[:, stage == one] for one in np.unique(stage)]
    plants = np.array([own.shape[1] for own in members])
    within = np.array([np.mean(own == 1) for own in members])
    frequency = np.array([own.mean(axis=1) / 2 for own in members])
    one_way = frequency @ (1 - frequency).T / len(counts)
    between = one_way + one_way.T
    np.fill_diagonal(between, (plants * between.diagonal() - within / 2) / (plants - 1))
    return within, between


def ratio(top: np.ndarray, bottom: np.ndarray) -> Measured:
    """The ratio of two means over populations."""
    value = top.mean() / bottom.mean()
    return Measured(value, np.std(top - value * bottom, ddof=1) / bottom.mean() / np.sqrt(len(top)))


def readings(life: Equilibrium, sizes: np.ndarray, mating: Mating, years: int) -> tuple[np.ndarray, np.ndarray]:
    """`differences` for each population. One seed gives one pedigree, however long it runs."""
    found = []
    for seed in range(POPULATIONS):
        rng, options = np.random.default_rng(seed), {"clonal": life.clonal, "years": years, **mating.given()}
        found.append(
            differences(*breed(life.survival, life.reproduction, sizes, sizes.astype(int), LOCI, rng, **options))
        )
    within, between = zip(*found, strict=True)
    return np.array(within), np.array(between)


def contrasts(between: np.ndarray, expected: Drift) -> Measured:
    """The slope of the simulated H_ij on the model's, each over its mean."""
    a, b = np.triu_indices(len(expected.sizes))
    pattern = expected.distinct[a, b] / expected.distinct[a, b].mean() - 1
    return ratio(between[:, a, b] @ pattern / (pattern @ pattern), between[:, a, b].mean(axis=1))


def check(name: str, life: Equilibrium, size: int, mating: Mating, may_warn: bool = False) -> bool:
    life, sizes = in_whole_plants(life, size)
    expected = drift(life, sizes.sum(), mating)
    years = round(0.5 / expected.loss_rate)
    settling = max(round(6 * expected.generation_time), 3 * years if life.has_clones else 0)  # F is then slow
    _, first = readings(life, sizes, mating, settling)
    within, second = readings(life, sizes, mating, settling + years)
    before, after = (between.diagonal(axis1=1, axis2=2) @ sizes for between in (first, second))
    kept, outbred = ratio(after, before), ratio(within @ sizes, after)
    predicted = -years * np.log(expected.eta)
    loss = Measured(-np.log(kept.value) / predicted, kept.error / kept.value / predicted)
    inbreeding, pattern = Measured(1 - outbred.value, outbred.error), contrasts(first + second, expected)
    as_seedlings = Equilibrium(life.survival, life.reproduction, life.stable)
    warned = FEW_PARENTS in cautions(life, expected, mating)
    print(
        f"{name}: {sizes[-1]:.0f} flowering of {size}. Ne {expected.ne:.1f}, or"
        f" {drift(as_seedlings, sizes.sum()).ne:.1f} with none of these. Simulated ÷ the model's: loss {loss},"
        f" contrasts {pattern}. F {inbreeding}, and {expected.inbreeding:.3f} in the model.",
        "It warns of few parents." if warned else "",
        flush=True,
    )
    return (may_warn and warned) or (
        loss.is_near(1, ALLOWED_LOSS)
        and inbreeding.is_near(expected.inbreeding, ALLOWED_F)
        and pattern.is_near(1, ALLOWED_CONTRASTS)
    )


if __name__ == "__main__":
    failed = [name for name, case in CASES.items() if not check(name, *case)]
    print("\nWith few parents:")
    failed += [f"{name} (few parents)" for name, case in SMALL_CASES.items() if not check(name, *case, may_warn=True)]
    sys.exit(f"The model is off for: {'; '.join(failed)}" if failed else 0)
