"""The intervals of Fst and Sp, and how often null alleles, kin that grow together and mixed demes are found.

.venv/bin/python verification/genotype_structure.py [POPULATIONS]
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import threadpool_limits

from perennia.arrays import Floats, Ints
from perennia.genotypes.calls import Staged
from perennia.genotypes.differentiation import differentiation_table, pairwise_fst
from perennia.genotypes.loci import loci_table
from perennia.genotypes.similarity import kinship_matrix
from perennia.genotypes.simulate_families import (
    as_genotypes,
    drifted,
    founders,
    marker_frequencies,
    miscalled,
    mixed_mating,
    on_a_grid,
    three_generations,
)
from perennia.genotypes.spatial import SURE_SLOPE, spatial_table
from perennia.genotypes.structure import structure_table
from perennia.randomness import stream

MARKERS = {"15 microsatellites": (15, 8, 300), "1,000 SNPs": (1000, 2, 2000)}  # loci typed, alleles, loci bred
SAMPLES, DEME, SIDE, REACH = 10, 200, 24, 1.5
LEAST = {"Fst's interval holds the truth": 0.9, "Sp's interval holds the truth": 0.9}
MOST = {
    "kin together, though shuffled": 0.04,
    "mixture, of one deme": 0.05,
    "mixture, of chance families": 0.05,
    "sign at a sound locus": 0.01,
}
Outcomes = Iterator[tuple[str, float]]


def sample_of(
    alleles: Ints, rng: np.random.Generator, places: Floats | None = None, nulls: Floats | float = 0
) -> Staged:
    genotypes = as_genotypes(miscalled(alleles, rng, errors=0.01, missing=0.05, nulls=nulls))
    return Staged("p", ["all"], np.zeros(len(alleles), int), genotypes, places=places)


def demes(typed: int, frequencies: Floats, generations: int, rng: np.random.Generator) -> Outcomes:
    """The true Fst is that of all plants at all loci. Each sample draws both anew."""
    both = np.vstack([drifted(founders(DEME, frequencies, rng), generations, rng) for _ in range(2)])
    everyone, deme = Staged("p", ["all"], np.zeros(2 * DEME, int), as_genotypes(both)), np.repeat([0, 1], DEME)
    truth = pairwise_fst([everyone.keep_samples(deme == number).genotypes for number in (0, 1)])[0][0, 0]
    yield f"true Fst after {generations} generations", truth
    for _ in range(SAMPLES):
        plants = np.concatenate([rng.choice(DEME, 30, replace=False) + start for start in (0, DEME)])
        mixture = sample_of(both[plants][:, rng.choice(len(frequencies), typed, replace=False)], rng)
        apart = [mixture.keep_samples(deme[plants] == number) for number in (0, 1)]
        found = differentiation_table(apart).iloc[0]
        yield "Fst's interval holds the truth", found.low <= truth <= found.high
        yield f"mixture, after {generations} generations", len(structure_table(mixture)) > 0
        yield "mixture, of one deme", len(structure_table(apart[0])) > 0


def neighbours(typed: int, frequencies: Floats, rng: np.random.Generator) -> Outcomes:
    """The true Sp comes from a plain regression over all plants at all loci."""
    plants, places = on_a_grid(SIDE, REACH, 30, frequencies, rng)
    kinship, distance = squareform(kinship_matrix(as_genotypes(plants))[0], checks=False), pdist(places)
    nearest = kinship[distance <= np.quantile(distance, 0.02)].mean()
    truth = -np.polyfit(np.log(distance), kinship, 1)[0] / (1 - nearest)
    yield "true Sp", truth
    for _ in range(SAMPLES):
        chosen = rng.choice(len(plants), 60, replace=False)
        alleles = plants[chosen][:, rng.choice(len(frequencies), typed, replace=False)]
        found = spatial_table(sample_of(alleles, rng, places[chosen]), 1).iloc[0]
        yield "Sp's interval holds the truth", found.sp_low <= truth <= found.sp_high
        yield "Sp", found.sp
        yield "kin together", found.p <= SURE_SLOPE
        shuffled = spatial_table(sample_of(alleles, rng, rng.permutation(places[chosen])), 1).iloc[0]
        yield "kin together, though shuffled", shuffled.p <= SURE_SLOPE


def null_alleles(typed: int, frequencies: Floats, rng: np.random.Generator) -> Outcomes:
    """A fifth of the loci have a null allele of frequency 0.2, in 100 plants that self at a rate of 0 or 0.3."""
    nulls = 0.2 * (np.arange(typed) % 5 == 0)
    for repeat in range(SAMPLES):
        plants = mixed_mating(100, 0.3 * (repeat % 2), frequencies[rng.permutation(len(frequencies))[:typed]], rng)
        signs = loci_table([sample_of(plants, rng, nulls=nulls)]).null_alleles
        yield "sign at a null allele", signs[nulls > 0].mean()
        yield "sign at a sound locus", signs[nulls == 0].mean()


def chance_families(typed: int, frequencies: Floats, rng: np.random.Generator) -> Outcomes:
    """90 plants from three generations of one deme, whose plants differ in fecundity and self at a rate of 0 or 0.5."""
    for repeat in range(SAMPLES):
        plants = three_generations(founders(DEME, frequencies[:typed], rng), 0.5 * (repeat % 2), rng)
        yield "mixture, of chance families", len(structure_table(sample_of(rng.permutation(plants)[:90], rng))) > 0


def main(populations: int) -> bool:
    rows = []
    for markers, (typed, kinds, bred) in MARKERS.items():
        for repeat in range(populations):
            rng = stream(repeat, markers)
            frequencies = marker_frequencies(bred, kinds, rng)
            outcomes = [*neighbours(typed, frequencies, rng), *null_alleles(typed, frequencies, rng)]
            for generations in (4, 20, 45):
                outcomes += demes(typed, frequencies, generations, rng)
            outcomes += chance_families(typed, frequencies, rng)
            rows += [{"markers": markers, "outcome": name, "value": float(value)} for name, value in outcomes]
    means = pd.DataFrame(rows).pivot_table("value", "outcome", "markers", sort=False)
    print(means.round(4).to_string())
    enough = all(means.loc[name].min() >= least for name, least in LEAST.items())
    return enough and all(means.loc[name].max() <= most for name, most in MOST.items())


if __name__ == "__main__":
    threadpool_limits(1)
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 15))
