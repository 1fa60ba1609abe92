"""How often the intervals of the selfing rate and of Fis hold the truth, on simulated plants with faulty calls.

.venv/bin/python verification/selfing_coverage.py [REPEATS]
"""

import sys

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from perennia.genotypes.calls import Staged
from perennia.genotypes.diversity import diversity_table
from perennia.genotypes.mating import mating_table
from perennia.genotypes.simulate_families import (
    as_genotypes,
    founders,
    marker_frequencies,
    miscalled,
    mixed_mating,
    offspring,
)
from perennia.randomness import stream

MARKERS = {"10 microsatellites": (10, 8), "20 microsatellites": (20, 8), "200 SNPs": (200, 2), "5,000 SNPs": (5000, 2)}
RATES = (0, 0.2, 0.5, 0.9)
CASES = ("errors", "null alleles", "uneven dropout", "selfed plants sterile", "seeds of mothers")
PLANTS, MOTHERS, CHROMOSOMES, LEAST_COVERAGE = 50, 10, 12, 0.9


def simulate(case: str, loci: int, kinds: int, rate: float, rng: np.random.Generator) -> Staged:
    """The last stage has the selfing rate. Every case has 1% errors and 5% missing calls."""
    frequencies = marker_frequencies(loci, kinds, rng)
    plants = mixed_mating(PLANTS, rate, frequencies, rng, CHROMOSOMES)
    stages, stage, mothers = ["adult"], np.zeros(PLANTS, int), None
    if case == "selfed plants sterile":  # so that none is the selfed offspring of another
        plants, selfed = founders(PLANTS, frequencies, rng), rng.random(PLANTS) < rate
        plants[selfed] = offspring(plants[selfed], plants[selfed], rng, CHROMOSOMES)
    if case == "seeds of mothers":
        mother = np.arange(PLANTS) % MOTHERS
        father = np.where(rng.random(PLANTS) < rate, mother, rng.integers(MOTHERS, PLANTS, PLANTS))
        plants = np.vstack([plants, offspring(plants[mother], plants[father], rng, CHROMOSOMES)])
        stages, stage = ["adult", "seed"], np.repeat([0, 1], PLANTS)
        mothers = [""] * PLANTS + [f"s{n + 1}" for n in mother]
    with_nulls = case in ("null alleles", "seeds of mothers")
    nulls = 0.2 * (rng.random(loci) < 0.3) if with_nulls else 0.0
    dropout = rng.uniform(0, 0.3, len(plants)) if case == "uneven dropout" else 0.0
    return Staged("p", stages, stage, as_genotypes(miscalled(plants, rng, 0.01, 0.05, dropout, nulls)), mothers)


def main(repeats: int) -> bool:
    rows = []
    for markers, (loci, kinds) in MARKERS.items():
        for case in CASES:
            for rate in RATES:
                for repeat in range(repeats):
                    sample = simulate(case, loci, kinds, rate, stream(repeat, markers, case, str(rate)))
                    found = mating_table(sample).iloc[-1]
                    row = {"markers": markers, "case": case, "rate": rate, "estimate": found.selfing}
                    row |= {"covered": found.low <= rate <= found.high, "width": found.high - found.low}
                    if case == "errors":
                        fis = diversity_table([sample]).iloc[0]
                        truth = rate / (2 - rate) * 0.99  # one call in a hundred is redrawn
                        row["fis_covered"] = float(fis.fis_low <= truth <= fis.fis_high)
                    rows.append(row)
    table = pd.DataFrame(rows)
    for column in ("covered", "width"):
        print(column, table.pivot_table(column, "markers", "case", sort=False).round(2).to_string(), sep="\n")
    for column in ("covered", "estimate"):
        print(column, table.pivot_table(column, "case", "rate", sort=False).round(3).to_string(), sep="\n")
    print("Fis covered", table.groupby("markers", sort=False).fis_covered.mean().round(2).to_string(), sep="\n")
    coverage = table.groupby(["markers", "case"]).covered.mean()
    return bool((coverage >= LEAST_COVERAGE).all() and table.fis_covered.mean() >= LEAST_COVERAGE)


if __name__ == "__main__":
    threadpool_limits(1)
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 50))
