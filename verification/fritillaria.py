"""Why our Ne/N for Fritillaria camtschatcensis is not that of Yonezawa et al. (2000, Evolution 54:2007).

    python verification/fritillaria.py ../shared/studies/compadre

The study must hold the COMPADRE matrices 2548 and 2549, whose offspring are all clones. It is only read.

Their equations 10 and 11 are Ne/N = 1 / (V·L), with L the generation time and V = 1 − Σ share × survival² over the
stages. V is the variance, within stages, in the number of plants that one plant leaves a year later. This script
reproduces their figures, and changes one thing at a time until it reaches ours. It then breeds the plants gene by gene,
and measures drift both over one year and in the long run. The equations, and the stage shares and results of their
Tables 2 and 4, are as Tremblay's R package NeStage gives them.
"""

import contextlib
import sys

import numpy as np

from perennia.lifecycle.drift import drift
from perennia.lifecycle.equilibrium import Equilibrium, at_equilibrium
from perennia.lifecycle.pedigree import simulate_population
from perennia.matrices.inputs import StageMatrices, read_models
from perennia.matrices.model import solve
from perennia.study.config import load_study
from perennia.tables.cleaning import Cleaning

OBSERVED_SHARES = {"2548": (0.935, 0.038, 0.027), "2549": (0.958, 0.027, 0.015)}
PUBLISHED = {"2548": 0.219, "2549": 0.291}
SIZE, POPULATIONS, LOCI = 10_000, 50, 256
SETTLED, LAST = 30, 180  # the years between which long-run drift is measured
ALLOWED = 0.02  # a relative error, beside three standard errors


def their_generation_time(model: StageMatrices) -> float:
    """The mean age of parents in the matrix as given, with a newborn's first year as age 0 and left out."""
    waiting = np.linalg.inv(np.eye(len(model.stages)) - model.survival)
    from_age_one = model.clonal.sum(axis=0) @ model.survival @ waiting
    return float((from_age_one @ waiting)[0] / from_age_one[0])


def their_variance(survival: np.ndarray, shares: np.ndarray) -> float:
    return float(1 - shares @ survival.sum(axis=0) ** 2)


def variance_of(life: Equilibrium, worth: np.ndarray) -> float:
    """The variance in what a plant leaves a year later, where a plant of each stage counts for its `worth`."""
    within_stage = worth**2 @ (life.survival + life.reproduction) - (worth @ life.survival) ** 2
    return float(within_stage @ life.stable)


def stage_frequencies(life: Equilibrium, years: int) -> np.ndarray:
    """Allele frequencies (populations, stages, loci). One seed gives one history, however long it runs."""
    found = np.empty((POPULATIONS, len(life.stable), LOCI))
    for seed in range(POPULATIONS):
        plants = simulate_population(life, SIZE, np.full(LOCI, 0.5), years, np.random.default_rng(seed))
        for stage in range(len(life.stable)):
            genes = np.unpackbits(plants.genomes[plants.stage == stage].view(np.uint8), axis=-1)
            found[seed, stage] = genes.sum(axis=(0, 1), dtype=np.int32) / (2 * len(genes))
    return found


def yearly_drift(life: Equilibrium) -> tuple[np.ndarray, np.ndarray]:
    """The variance that a year adds to the allele frequency, over p(1 − p), in each population.

    The first is by the chance events of that year alone, and the second is the mean over many years.
    """
    start, next_year, early, late = (stage_frequencies(life, years) for years in (0, 1, SETTLED, LAST))
    expected = (life.survival + life.reproduction).sum(axis=0) * life.stable @ start
    by_chance = np.mean((life.stable @ next_year - expected) ** 2, axis=1) / 0.25
    before, after = (np.mean((life.stable @ (then - start)) ** 2, axis=1) / 0.25 for then in (early, late))
    # Clones end with one genotype, which may be a heterozygote, so the variance slows down towards a ceiling of ½.
    room = 1 - before.mean() - after.mean()
    return by_chance, (after - before) / (LAST - SETTLED) / room


def agrees(label: str, yearly: np.ndarray, generation_time: float, expected: float) -> bool:
    share = 1 / (2 * SIZE * yearly.mean() * generation_time)
    error = share * yearly.std(ddof=1) / yearly.mean() / np.sqrt(POPULATIONS)
    print(f"  {label}: {share:.4f} ± {error:.4f}, where {expected:.4f} is expected", flush=True)
    return bool(abs(share - expected) <= ALLOWED * expected + 3 * error)


def explain(model: StageMatrices) -> bool:
    clones = at_equilibrium(model.survival, model.clonal, model.clonal)
    seedlings = at_equilibrium(model.survival, model.clonal)
    their_time, our_time = their_generation_time(model), float(clones.generation_time())
    worth = clones.reproductive_value()
    theirs = 1 / (their_variance(model.survival, np.array(OBSERVED_SHARES[model.name])) * their_time)
    unweighted = 1 / (variance_of(clones, np.ones_like(worth)) * our_time)
    weighted = 1 / (variance_of(clones, worth) * our_time)
    ours = solve(model, [SIZE]).summary[0]["ne"] / SIZE
    steps = {
        f"as published, with a generation time of {their_time:.2f}": theirs,
        f"with the stable shares {clones.stable.round(3)}": unweighted * our_time / their_time,
        f"and our generation time of {our_time:.2f}": unweighted,
        f"and each plant weighted by its reproductive value {(worth / worth[0]).round(1)}": weighted,
        "the drift model, with clones as copies": ours,
        "the drift model, with clones as seedlings": drift(seedlings, SIZE).ne / SIZE,
    }
    print(f"Ne/N of model {model.name}")
    for label, share in steps.items():
        print(f"  {label}: {share:.4f}")
    holds = [round(theirs, 3) == PUBLISHED[model.name], abs(weighted / ours - 1) < 0.005]
    one_year, long_run = yearly_drift(clones)
    holds.append(agrees("bred as copies, from the chance events of one year", one_year, our_time, unweighted))
    holds.append(agrees("bred as copies, in the long run", long_run, our_time, ours))
    return all(holds)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with contextlib.chdir(sys.argv[1]):
        models = {model.name: model for model in read_models(load_study().matrices, Cleaning())}
    failed = [name for name in PUBLISHED if not explain(models[name])]
    sys.exit(f"The difference is not explained for: {', '.join(failed)}" if failed else 0)
