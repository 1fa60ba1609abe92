"""How often the inversion's 95% intervals hold the truth, over populations bred plant by plant in `breeding.py`.

    .venv/bin/python verification/inversion_calibration.py [--populations 120] [--jobs 2] [--save FILE]

Rates, selfing and both kinds of skew come from the prior, and N from its part below 30,000. The fit is the default one
with fewer particles. Exits with 1 if it holds Ne, the number of adults or the rates under 90% of the time, or if one
rate, which has only 20 to 40 intervals, falls below that by more than chance.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from breeding import breed
from scipy.stats import binom
from threadpoolctl import threadpool_limits

from perennia.genotypes.calls import MISSING, Staged, from_counts
from perennia.genotypes.filters import filter_sites
from perennia.genotypes.heterozygosity import observe_genets
from perennia.genotypes.ld import ld_table
from perennia.genotypes.settings import Filters, LdNe
from perennia.inversion.fit import invert
from perennia.inversion.prior import Prior, reported, reported_names
from perennia.inversion.settings import FitSettings, Method
from perennia.inversion.unknowns import MATING_PRIORS
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.mating import MATING_NAMES
from perennia.lifecycle.trillium import TRILLIUM
from perennia.randomness import stream
from perennia.sampling.posterior import POOR_FIT, interval

LARGEST, TARGET = 30_000, 0.9
OUTCROSSINGS, MOST_PLANT_YEARS = 6, 2e7  # how long each population is bred, and the most work that this may be
DROPOUT, MISSING_CALLS = 0.02, 0.03

SEED_BANK = LifeCycle(
    stages=["seed", "adult"],
    survival={"dormancy": ("seed", "seed"), "germination": ("seed", "adult"), "adult_survival": ("adult", "adult")},
    reproduction={"fecundity": ("adult", "seed")},
)
TREE = LifeCycle(
    stages=["seedling", "sapling", "adult"],
    survival={
        "establish": ("seedling", "sapling"),
        "wait": ("sapling", "sapling"),
        "mature": ("sapling", "adult"),
        "persist": ("adult", "adult"),
    },
    reproduction={"fecundity": ("adult", "seedling")},
)
RUNNER = LifeCycle(
    stages=["rosette", "adult"],
    survival={"stay": ("rosette", "rosette"), "bolt": ("rosette", "adult"), "flower_again": ("adult", "adult")},
    reproduction={"seeds": ("adult", "rosette"), "runners": ("adult", "rosette")},
    clonal=["runners"],
)


@dataclass(frozen=True)
class Study:
    cycle: LifeCycle  # its last stage is the adults
    sampled: list[int]
    loci: int


STUDIES = {
    "five stages": Study(TRILLIUM, [0, 20, 20, 20, 20], 3000),
    "seed bank": Study(SEED_BANK, [40, 40], 3000),
    "tree, 200 SNPs": Study(TREE, [30, 30, 30], 200),
    "tree, adults only": Study(TREE, [0, 0, 60], 3000),
    "runners": Study(RUNNER, [40, 40], 3000),
}
# The five stages get twice the populations, since each of their ten rates is judged on its own.
TURNS = [*STUDIES] * 20 + ["five stages"] * 20
OTHER_FITS: dict[str, tuple[Method, FitSettings]] = {
    "Ne with `kinship: false`": ("sampling-aware", FitSettings(particles=500, budget=4000, kinship=False)),
    "Ne by `published`": ("published", FitSettings(particles=200, budget=10_000, max_size=LARGEST)),
}


def draw_truth(study: Study, rng: np.random.Generator) -> dict[str, float]:
    """A life history from the prior, with enough plants to sample that does not take too long to breed."""
    cycle, tries = study.cycle, 500
    parameters = Prior(cycle, LARGEST, published=False).parameters(rng.random((len(cycle.rate_names), tries)))
    mating = np.array([MATING_PRIORS[name](rng.random(tries)) for name in MATING_NAMES])
    drawn = pd.DataFrame(reported(cycle, parameters, mating).T, columns=reported_names(cycle, mating=True))
    enough = (drawn[[f"N_{stage}" for stage in cycle.stages]] >= np.maximum(study.sampled, 5)).all(axis=1)
    clonal_births = sum(drawn[name] * drawn[f"N_{cycle.reproduction[name][0]}"] for name in cycle.clonal)
    seeds = sum(drawn[name] * drawn[f"N_{cycle.reproduction[name][0]}"] for name in cycle.sexual)
    # Selfing and cloning pass on a plant's genes unmixed, so kinship reaches back through more generations.
    drawn["generations"] = OUTCROSSINGS * (1 + clonal_births / seeds) / (1 - drawn.selfing)
    plant_years = drawn.generations * drawn.generation_time * (drawn.N + 1000)
    return dict(drawn[enough & (plant_years < MOST_PLANT_YEARS)].iloc[0])


def collect(study: Study, truth: dict[str, float], name: str, rng: np.random.Generator) -> Staged:
    """A sample of the population, with dropout and missing calls, after the default filters."""
    cycle = study.cycle
    rates = np.array([truth[rate] for rate in cycle.rate_names])
    counts, stage = breed(
        *cycle.matrices(rates),
        [truth[f"N_{stage}"] for stage in cycle.stages],
        study.sampled,
        study.loci,
        rng,
        **{name: truth[name] for name in MATING_NAMES},
        generations=truth["generations"],
        clonal=cycle.clonal_matrix(rates),
    )
    counts = np.where((counts == 1) & (rng.random(counts.shape) < DROPOUT), rng.choice([0, 2], counts.shape), counts)
    genotypes = from_counts(np.where(rng.random(counts.shape) < MISSING_CALLS, MISSING, counts))
    present, stage = np.unique(stage, return_inverse=True)
    kept = genotypes.keep_sites(filter_sites(genotypes, Filters())[0])
    return Staged(name, [cycle.stages[s] for s in present], stage, kept)


def ld_interval(sample: Staged, seed: int) -> list[float]:
    """LD Ne of the adults, with its jackknife interval."""
    adults = sample.keep_samples(sample.stage == sample.stage.max())
    row = ld_table(replace(adults, genotypes=adults.genotypes.spaced(1000)), LdNe(), seed).iloc[0]
    return [row.jackknife_low, row["ne"], row.jackknife_high]


def trial(number: int, seed: int) -> list[dict[str, Any]]:
    threadpool_limits(1)
    label = TURNS[number % len(TURNS)]
    study, rng = STUDIES[label], stream(seed, "calibration", number)
    while True:
        truth = draw_truth(study, rng)
        try:
            sample = collect(study, truth, str(number), rng)
            break
        except ValueError:  # a stage is too small to supply whole numbers of plants to the others
            continue
    observed = observe_genets(sample)
    fit = invert(study.cycle, observed, "sampling-aware", FitSettings(particles=1000), seed)
    about = {"population": number, "study": label, "poor_fit": fit.warns(POOR_FIT), "note": "; ".join(fit.warnings)}
    shown = {"Ne": "Ne", f"N_{study.cycle.stages[-1]}": "adults", "N": "N"}
    shown |= {name: name for name in (*MATING_NAMES, *study.cycle.rate_names)}
    estimates = [("LD Ne", truth["Ne"], ld_interval(sample, seed))]
    for name, (method, settings) in OTHER_FITS.items():
        other = invert(study.cycle, observed, method, settings, seed)
        if other.solved:
            estimates.append((name, truth["Ne"], interval(other["Ne"], other.weights)))
    for name, quantity in shown.items():
        estimates.append((quantity, truth[name], interval(fit[name], fit.weights) if fit.solved else [np.nan] * 3))
    return [
        about | {"quantity": quantity, "truth": true, "low": low, "median": median, "high": high}
        for quantity, true, (low, median, high) in estimates
    ]


def scores(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    rows = rows.assign(
        held=(rows.low <= rows.truth) & (rows.truth <= rows.high),
        ratio=rows["median"] / rows.truth,
        width=rows.high / rows.low,
    )
    return rows.groupby(by, sort=False).agg(
        intervals=("held", "size"),
        coverage=("held", "mean"),
        median_over_truth=("ratio", "median"),
        high_over_low=("width", "median"),
        poor_fit=("poor_fit", "mean"),
    )


def judge(rows: pd.DataFrame) -> int:
    """Prints the scores, and returns the exit status. A population that got no fit has no interval to score."""
    unfitted = rows[(rows.quantity == "Ne") & rows["median"].isna()]
    print(f"{len(unfitted)} of {rows.population.nunique()} populations got no fit", *unfitted.note, sep="\n")
    rows = rows[~rows.population.isin(unfitted.population)]
    is_rate = ~rows.quantity.isin(["LD Ne", *OTHER_FITS, "Ne", "adults", "N", *MATING_NAMES])
    overall = scores(rows.assign(quantity=rows.quantity.mask(is_rate, "rates")), "quantity")
    each_rate = scores(rows[is_rate], "quantity")[["intervals", "coverage"]]
    print(
        overall.round(3).to_string(),
        "\n\nNe by study",
        scores(rows[rows.quantity == "Ne"], "study").round(3).to_string(),
        sep="\n",
    )
    print("\nEach rate", each_rate.round(3).to_string(), sep="\n")
    by_chance = binom.cdf((each_rate.coverage * each_rate.intervals).round(), each_rate.intervals, TARGET)
    return int(overall.coverage[["Ne", "adults", "rates"]].min() < TARGET or by_chance.min() < 0.05)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--populations", type=int, default=120)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--save", help="a file for every interval")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        trials = pool.map(partial(trial, seed=arguments.seed), range(arguments.populations))
        rows = pd.DataFrame([row for found in trials for row in found])
    if arguments.save:
        rows.to_csv(arguments.save, sep="\t", index=False)
    return judge(rows)


if __name__ == "__main__":
    sys.exit(main())
