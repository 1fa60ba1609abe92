"""The default likelihood of untracked sets beside the paper's sampler, both compiled, in CPU time on one thread.

    .venv/bin/python benchmarks/germination.py

"First" is an evaluation from nothing, which builds each set's graph. "Resampled" is a later one that draws every
sampled graph afresh, as a search does after a long move. "Repeated" is any other. All three include the gradient.
"""

import time
from functools import partial

import numpy as np
from measure import machine, peak_megabytes, seconds, target
from threadpoolctl import threadpool_limits

from perennia.germination.likelihood.of_class import REPLICATES, Likelihood, add_up
from perennia.germination.likelihood.published_sampler import ENOUGH, published_estimate
from perennia.germination.model import Parameters, tables_at
from perennia.germination.observations import SeedClass
from perennia.germination.settings import FitSettings
from perennia.germination.simulate import Design, simulate_class
from perennia.randomness import stream

TRUTH = Parameters(0.7, 0.02, 350, 2.0, 0.03, 0.03, (10, 45, 100), (80, 250, 500))
DEGREE_DAYS, SETTINGS = 5.0 * np.arange(121), FitSettings()
CASES: list[tuple[Design, int, int, int]] = [  # seeds in a set, visits and sets
    ("totals", 10, 6, 20),
    ("totals", 10, 12, 20),
    ("stages", 10, 6, 20),
    ("stages", 10, 12, 20),
    ("totals", 100, 6, 1),
    ("stages", 100, 6, 1),
]
BATCHES_FOR_HUNDREDS = 10  # it is far from its effective sample size even at the default cap, and five times slower
cpu_seconds = partial(seconds, clock=time.process_time)


def simulated(design: Design, sown: int, visits: int, sets: int) -> SeedClass:
    days = np.linspace(20, 120, visits).astype(int).tolist()
    return simulate_class("a", TRUTH, DEGREE_DAYS, days, [sown] * sets, design, stream(1, design, sown, visits))


def from_nothing(seeds: SeedClass) -> Likelihood:
    likelihood = Likelihood(seeds, SETTINGS.particles, stream(1))
    likelihood(TRUTH.point)
    return likelihood


def compare(design: Design, sown: int, visits: int, sets: int) -> None:
    seeds, point, rng = simulated(design, sown, visits, sets), TRUTH.point, stream(2)
    likelihood, start = from_nothing(seeds), time.process_time()
    batches = SETTINGS.max_batches if sown < 100 else BATCHES_FOR_HUNDREDS
    sampled = [published_estimate(one, tables_at(point, DEGREE_DAYS), batches, rng) for one in seeds.sets]
    peer, theirs, ours = (
        time.process_time() - start,
        add_up(one.estimate for one in sampled),
        likelihood.estimate(point),
    )
    error = ours.error * np.sqrt(REPLICATES)  # of the single sample that is timed
    print(
        f"\n{design}, {sets} × {sown} seeds, {visits} visits ({likelihood.sampled_sets} sampled): default"
        f" {ours.log_likelihood:.2f} ± {error:.2g}; published {theirs.log_likelihood:.2f} ± {theirs.error:.2g} in"
        f" {1e3 * peer / sets:,.0f} ms a set, {sum(one.effective_draws <= ENOUGH for one in sampled)} at its cap"
    )
    target("  error over the sampler's", error / theirs.error, at_most=1)
    for label, work in (
        ("first", lambda: from_nothing(seeds)),
        ("resampled", lambda: (likelihood.resample(point), likelihood(point))),
        ("repeated", lambda: likelihood(point)),
    ):
        spent = cpu_seconds(work, 3)
        target(f"  {label}, {1e3 * spent / sets:.2f} ms a set; times faster", peer / spent, at_least=10)


def main() -> None:
    threadpool_limits(1)
    print(machine())
    warm = simulated("stages", 40, 6, 1)
    from_nothing(warm)
    published_estimate(warm.sets[0], tables_at(TRUTH.point, DEGREE_DAYS), 1, stream(1))
    for case in CASES:
        compare(*case)
    few, many = (simulated("stages", 10, 8, sets) for sets in (100, 1000))
    short, long = cpu_seconds(lambda: from_nothing(few), 2), cpu_seconds(lambda: from_nothing(many), 1)
    print(f"\nstages, 8 visits, from nothing: 100 sets {short:.2f} s, 1,000 sets {long:.2f} s")
    target("  ratio of the times for each set", long / short / 10, at_most=1.3)
    target("  peak megabytes", peak_megabytes(), at_most=1000)


if __name__ == "__main__":
    main()
