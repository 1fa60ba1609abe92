"""The drift model with selfing, unequal fecundity and clones, against populations bred gene by gene.

    python verification/drift_mating.py

Each population is read twice, once its stages have settled and again when about 40% more of its heterozygosity has
gone. The loss between the two, and the inbreeding coefficient F at the second, are set beside the model's.
"""

import sys

import numpy as np

from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.drift import drift
from perennia.lifecycle.equilibrium import Equilibrium
from perennia.lifecycle.mating import Mating
from perennia.lifecycle.pedigree import Population, simulate_population
from perennia.lifecycle.trillium import EXAMPLE_LIFE

POPULATIONS, LOCI = 200, 256
ALLOWED = 0.03  # the model's own error, as a share of the loss or as a difference in F, beside three standard errors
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
    "random mating": (EXAMPLE_LIFE, 600, Mating()),
    "selfing 0.5": (EXAMPLE_LIFE, 600, Mating(selfing=0.5)),
    "selfing 0.99": (EXAMPLE_LIFE, 600, Mating(selfing=0.99)),
    "lifelong CV 1.5": (EXAMPLE_LIFE, 1500, Mating(fecundity_cv=1.5)),
    "yearly CV 2": (EXAMPLE_LIFE, 1000, Mating(yearly_fecundity_cv=2)),
    "all three, with a seed bank": (banked(1, 0), 800, ALL_THREE),
    "all three, with runners": (banked(1, 0.2), 600, ALL_THREE),
    "runners, and rare seeds": (banked(0.01, 1), 150, Mating()),
}
# So few plants set seed here that the model only approximates. Its error is printed, and not judged.
SMALL_CASES = {
    "selfing 0.5": (EXAMPLE_LIFE, 80, Mating(selfing=0.5)),
    "lifelong CV 1": (EXAMPLE_LIFE, 80, Mating(fecundity_cv=1)),
    "lifelong CV 3": (EXAMPLE_LIFE, 80, Mating(fecundity_cv=3)),
    "lifelong CV 3, more plants": (EXAMPLE_LIFE, 800, Mating(fecundity_cv=3)),
    "yearly CV 3": (EXAMPLE_LIFE, 80, Mating(yearly_fecundity_cv=3)),
    "both CVs 3": (EXAMPLE_LIFE, 80, Mating(fecundity_cv=3, yearly_fecundity_cv=3)),
    "both CVs 3, more plants": (EXAMPLE_LIFE, 800, Mating(fecundity_cv=3, yearly_fecundity_cv=3)),
}


def differences(population: Population) -> tuple[float, float]:
    """The chance that two genes differ, summed over plants: a plant's own two, and its and another's of its stage."""
    genes = np.unpackbits(population.genomes.view(np.uint8), axis=-1).astype(float)
    within = between = 0.0
    for stage in np.unique(population.stage):
        own = genes[population.stage == stage]
        plants, frequency = len(own), own.mean(axis=(0, 1))
        heterozygous = np.mean(own[:, 0] != own[:, 1])
        within += plants * heterozygous
        between += plants * (plants * np.mean(2 * frequency * (1 - frequency)) - heterozygous / 2) / (plants - 1)
    return within, between


def ratio(top: np.ndarray, bottom: np.ndarray) -> tuple[float, float]:
    """The ratio of two means over populations, and its standard error."""
    value = top.mean() / bottom.mean()
    return value, np.std(top - value * bottom, ddof=1) / bottom.mean() / np.sqrt(len(top))


def check(name: str, life: Equilibrium, size: float, mating: Mating) -> bool:
    expected = drift(life, size, mating)
    years = round(0.5 / expected.loss_rate)
    settling = max(round(6 * expected.generation_time), years if life.has_clones else 0)
    readings = np.empty((2, 2, POPULATIONS))
    for seed in range(POPULATIONS):
        for n, age in enumerate((settling, settling + years)):  # one seed gives one history, however long it runs
            rng = np.random.default_rng(seed)
            readings[n, :, seed] = differences(simulate_population(life, size, np.full(LOCI, 0.5), age, rng, mating))
    (_, before), (within, after) = readings
    kept, kept_error = ratio(after, before)
    predicted = years * np.log(expected.eta)
    loss, loss_error = np.log(kept) / predicted, kept_error / kept / -predicted
    outbred, outbred_error = ratio(within, after)
    print(
        f"{name}: {expected.sizes[-1]:.0f} flowering of {size}. Ne {expected.ne:.1f}, or {drift(life, size).ne:.1f} at"
        f" random. Simulated loss ÷ the model's {loss:.3f} ± {loss_error:.3f}."
        f" F {1 - outbred:.3f} ± {outbred_error:.3f}, and {expected.inbreeding:.3f} in the model.",
        flush=True,
    )
    loss_holds = abs(loss - 1) <= ALLOWED + 3 * loss_error
    return bool(loss_holds and abs(1 - outbred - expected.inbreeding) <= ALLOWED + 3 * outbred_error)


if __name__ == "__main__":
    failed = [name for name, case in CASES.items() if not check(name, *case)]
    print("\nWith few parents:")
    for name, case in SMALL_CASES.items():
        check(name, *case)
    sys.exit(f"The model is off for: {'; '.join(failed)}" if failed else 0)
