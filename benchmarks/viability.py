"""Viability against the same simulation as a loop in R (Debian's r-base-core), in processor time on one thread.

.venv/bin/python benchmarks/viability.py
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import machine, peak_megabytes, seconds, target
from threadpoolctl import threadpool_limits

from perennia.arrays import Floats
from perennia.randomness import stream
from perennia.viability.assess import Population, assess
from perennia.viability.settings import ViabilitySettings
from perennia.viability.simulate import independent_years
from perennia.viability.steps import steps_of_matrices

RUNS, R_RUNS, YEARS, THRESHOLD = 10_000, 1000, 100, 10
STAGES = ["seed", "seedling", "small", "medium", "large", "flowering"]
START = np.array([2000, 30, 40, 30, 20, 20])
# An invented perennial with a seed bank, in slow decline. Columns are the stage of a year before.
SURVIVAL = np.array(
    [
        [0.50, 0.00, 0.00, 0.00, 0.00, 0.00],
        [0.01, 0.00, 0.00, 0.00, 0.00, 0.00],
        [0.00, 0.40, 0.50, 0.10, 0.00, 0.00],
        [0.00, 0.00, 0.25, 0.55, 0.10, 0.05],
        [0.00, 0.00, 0.00, 0.20, 0.55, 0.30],
        [0.00, 0.00, 0.00, 0.03, 0.25, 0.55],
    ]
)


def yearly_matrices() -> tuple[Floats, Floats]:
    births = np.zeros((4, 6, 6))
    births[:, 0, 5] = [20, 35, 60, 100]
    births[:, 1, 5] = [0.1, 0.3, 0.5, 0.9]
    return SURVIVAL * np.array([0.9, 1.0, 1.0, 1.05])[:, None, None], births


def in_r(start: Floats, demographic: bool, genes: bool) -> list[float]:
    """Seconds for `RUNS` futures, scaled from `R_RUNS`, and the last year's results."""
    survival, births = (matrices.swapaxes(1, 2) for matrices in yearly_matrices())  # R fills by column
    with tempfile.TemporaryDirectory() as folder:
        for name, values in {"survival": survival, "births": births, "start": start, "counted": range(6)}.items():
            np.savetxt(Path(folder, name), np.ravel(values))
        arguments = map(str, (Path(__file__).with_suffix(".R"), folder, R_RUNS, YEARS, THRESHOLD, demographic, genes))
        printed = subprocess.run(["Rscript", *arguments], capture_output=True, text=True, check=True).stdout
    took, *results = map(float, printed.split())
    return [took * RUNS / R_RUNS, *results]


def ours(start: Floats, demographic: bool, runs: int = RUNS, years: int = YEARS) -> list[float]:
    survival, births = yearly_matrices()
    steps, rates = steps_of_matrices(survival, births, 0 * births)
    population = Population(STAGES, steps, independent_years(rates[None]), start[None], STAGES[1:])
    settings = ViabilitySettings(years=years, threshold=THRESHOLD, demographic=demographic, runs=runs)
    tables = []
    took = seconds(lambda: tables.append(assess(population, settings, stream(1, "benchmark"))), 2, time.process_time)
    return [took, *tables[0].iloc[-1][["p_extinct", "median", "heterozygosity_left"]]]


if __name__ == "__main__":
    print(machine())
    threadpool_limits(1)
    ours(START, True, 200, 2)
    for start, demographic in ((START, True), (100 * START, True), (START, False)):
        print(f"\n{start[1:].sum():,} plants, {'with' if demographic else 'without'} demographic chance")
        results = {"ours": ours(start, demographic), "R": in_r(start, demographic, True)}
        for name, (took, extinct, median, left) in results.items():
            print(f"{name}: {took:.2f} s; extinct {extinct:.3f}, median count {median:.0f}, heterozygosity {left:.3f}")
        target("times faster", results["R"][0] / results["ours"][0], 20)
        counts_alone = in_r(start, demographic, False)[0]
        print(f"R without the heterozygosity: {counts_alone:.1f} s, {counts_alone / results['ours'][0]:.1f} times ours")
    print(f"\npeak memory: {peak_megabytes():.0f} MB")
