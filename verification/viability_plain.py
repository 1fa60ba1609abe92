"""Viability against a plain loop over single plants with real genes, and its random counts against their distributions.

.venv/bin/python -m verification.viability_plain [RUNS]
"""

import sys

import numpy as np
from scipy import stats

from perennia.lifecycle.cycle import LifeCycle
from perennia.randomness import stream
from perennia.viability.assess import assess_cycle
from perennia.viability.settings import ViabilitySettings
from tests.viability.reference import plain_futures, worst_count_fit

YEARS, THRESHOLD, START = 25, 10, [30, 8, 12]
STEPS = {
    "stages": ["seed", "young", "adult"],
    "survival": {
        "wait": ("seed", "seed"),
        "sprout": ("seed", "young"),
        "grow": ("young", "adult"),
        "stay": ("adult", "adult"),
    },
    "reproduction": {"seeds": ("adult", "seed"), "shoots": ("adult", "young")},
}
GOOD_AND_BAD_YEARS = np.array([[0.5, 0.2, 0.5, 0.9, 1.6, 0.1], [0.5, 0.1, 0.3, 0.7, 0.3, 0.1]])
RATES = GOOD_AND_BAD_YEARS * np.array([0.97, 1.0, 1.02])[:, None, None]
CASES = {
    "random mating": {},
    "selfing 0.8": {"mating": {"selfing": 0.8}},
    "clonal shoots": {"clonal": "shoots"},
    "yearly CV 2": {"mating": {"yearly_fecundity_cv": 2}},
    "lifelong CV 1.5": {"mating": {"fecundity_cv": 1.5}},
    "all of them": {"clonal": "shoots", "mating": {"selfing": 0.5, "fecundity_cv": 1, "yearly_fecundity_cv": 1}},
}


def compare(name: str, cycle: LifeCycle, runs: int) -> float:
    """The largest difference, in standard errors of the plain loop."""
    counts, left = plain_futures(cycle, RATES, START, YEARS, runs, stream(1, name))
    settings = ViabilitySettings(years=YEARS, threshold=THRESHOLD, runs=40_000)
    ours = assess_cycle(cycle, RATES, np.tile(START, (len(RATES), 1)), settings, stream(2, name)).iloc[-1]
    last, errors = counts[:, -1], []
    measures = {
        "extinct": (ours.p_extinct, counts.min(axis=1) < THRESHOLD),
        "under our median": (0.5, (last < ours["median"]) + (last == ours["median"]) / 2),
        "over our 97.5%": (0.025, last > ours.q975),
        "heterozygosity": (ours.heterozygosity_left, left[last > 0, -1]),
    }
    print(name)
    for label, (engine, plain) in measures.items():
        errors.append(abs(engine - plain.mean()) / stats.sem(plain))
        print(f"  {label}: engine {engine:.3f}, plain loop {plain.mean():.3f} ± {stats.sem(plain):.3f}", flush=True)
    return max(errors)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 1500
    worst = max(compare(name, LifeCycle(**STEPS, **more), runs) for name, more in CASES.items())
    fit = worst_count_fit(1_000_000)
    print(f"largest difference: {worst:.1f} standard errors; smallest p-value of a count's distribution: {fit:.3f}")
    sys.exit(bool(worst > 3.5 or fit < 0.001))
