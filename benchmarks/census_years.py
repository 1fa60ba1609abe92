"""The census with year effects: effective draws a CPU second against JAGS, and growth with plants and with years.

    apt-get install jags
    PYTHONPATH=verification .venv/bin/python benchmarks/census_years.py

Our time includes the fit to marked plants alone, warm-up, summaries and checks, but not the first run's compilation.
Each size runs in a process of its own, and its time includes reading the tables.
"""

import sys
import time

import numpy as np
import pandas as pd
from census_years_jags import both
from measure import machine, run_measured, target
from threadpoolctl import threadpool_limits
from yearly_sites import HERB, HERB_DETECTION, HERB_RATES, Climate, draw_years, read_back

from perennia.census.fit import fit_census
from perennia.census.simulate import Truth, simulate_census
from perennia.randomness import stream

SIZES = {  # plants in a quadrat at a time, quadrats, years
    "base": (50, 4, 8),
    "ten times the plants in each quadrat": (500, 4, 8),
    "ten times the quadrats": (50, 40, 8),
    "ten times the years": (50, 4, 80),
}


def tables(plants: int, quadrats: int, years: int) -> dict[str, pd.DataFrame]:
    """Recruitment falls with crowding, so that the population keeps its size over many years."""
    rng, start = stream(1, "sizes"), plants * np.array([0.3, 0.45, 0.25])
    yearly, expected = draw_years(HERB, HERB_RATES, Climate(sd_fates=0.25), np.zeros(years), rng), start
    for rates in yearly:
        rates[-1] *= plants / expected.sum()
        expected = np.add(*HERB.matrices(rates)) @ expected
    truth = Truth(HERB_RATES, HERB_DETECTION, start, yearly=dict(enumerate(yearly)))
    simulated = simulate_census(HERB, "site", [truth] * quadrats, [*range(years)], rng)
    sites = pd.DataFrame({"population": ["site"], "area": 100})
    return {"plants": simulated["plants"], "counts": simulated["counts"], "sites": sites}


def time_one_size(name: str) -> None:
    threadpool_limits(1)
    fit_census(HERB, *read_back(HERB, tables(20, 2, 4), sampling={"draws": 100, "warmup": 100, "retry": False}), 1)
    given, before = tables(*SIZES[name]), time.process_time()
    census, settings = read_back(HERB, given, sampling={"retry": False})
    fit = fit_census(HERB, census, settings, 1)
    print(len(census.plants), round(fit.draws.summary.ess.min()), time.process_time() - before)


def main() -> None:
    print(machine())
    seconds = {}
    for name in SIZES:
        _, megabytes, output = run_measured([sys.executable, __file__, name])
        plants, effective, seconds[name] = map(float, output.split()[-3:])
        print(f"{name}: {plants:,.0f} plants, {seconds[name]:.1f} CPU seconds, least ESS {effective:.0f}")
        target("  times as long as the base", seconds[name] / seconds["base"], at_most=10)
        target("  peak memory, MB", megabytes, at_most=1000)
    table, ours, peer = both()
    speeds = table.ess.min() / ours, table.jags_ess.min() / peer
    label = f"ours {speeds[0]:.1f} a second ({ours:.1f} s), JAGS {speeds[1]:.2f} ({peer:.0f} s), times faster"
    target(label, speeds[0] / speeds[1], 20)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        time_one_size(sys.argv[1])
    else:
        main()
