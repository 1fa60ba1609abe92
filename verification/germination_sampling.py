"""Whether the two estimators of an untracked set's likelihood are unbiased, and state their error truly.

    .venv/bin/python verification/germination_sampling.py [--sets 30]

Both are compared with exact sums that are too dear for a fit. Exits with 1 if either is significantly biased, or if its
real errors are, in the root mean square, over 1.5 times the stated ones.
"""

import argparse
import sys

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from perennia.germination.likelihood.matchings import all_matchings
from perennia.germination.likelihood.of_class import log_likelihood, sampled_estimate
from perennia.germination.likelihood.published_sampler import published_estimate
from perennia.germination.model import Parameters, tables_at
from perennia.germination.settings import FitSettings
from perennia.germination.simulate import Design, simulate_class
from perennia.randomness import stream

TRUTH = Parameters(0.7, 0.02, 350, 2.0, 0.04, 0.03, (10, 45, 100), (80, 250, 500))
DEGREE_DAYS = 5.0 * np.arange(121)
REPEATS = 8
CASES: list[tuple[Design, int, list[int]]] = [
    ("totals", 10, list(range(20, 121, 9))),
    ("stages", 10, list(range(20, 121, 17))),
    ("totals", 100, [25, 45, 65, 120]),
    ("stages", 100, [20, 32, 45, 60]),
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    arguments, settings, passed = parser.parse_args(), FitSettings(), True
    tables = tables_at(TRUTH.point, DEGREE_DAYS)
    threadpool_limits(1)
    for design, sown, days in CASES:
        rng = stream(arguments.seed, "germination sampling", design, sown)
        found: dict[str, list[tuple[float, float]]] = {}
        for seeds in simulate_class("a", TRUTH, DEGREE_DAYS, days, [sown] * arguments.sets, design, rng).sets:
            if not (matchings := all_matchings(seeds, 1_000_000)):
                continue
            repeats = 0 if all_matchings(seeds) else REPEATS  # a fit would sum that set exactly
            estimates = [("default", sampled_estimate(seeds, tables, settings.particles, rng)) for _ in range(repeats)]
            if sown <= 10:  # with more, it stops at its cap and says that it is biased
                estimates.append(("published", published_estimate(seeds, tables, settings.max_batches, rng).estimate))
            exact = log_likelihood(matchings, tables)
            for name, (value, error) in estimates:
                found.setdefault(name, []).append((np.expm1(value - exact), error))
        for name, pairs in found.items():
            real, stated = np.array(pairs).T
            size, claim, bias = np.sqrt(np.mean(real**2)), np.sqrt(np.mean(stated**2)), real.mean() / stats.sem(real)
            print(
                f"{design}, sets of {sown}, {len(days)} visits, {len(real)} {name} estimates: real error {size:.2g},"
                f" stated {claim:.2g}, bias {bias:+.1f} standard errors",
                flush=True,
            )
            passed &= bool(abs(bias) < 3.5 and size < 1.5 * claim)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
