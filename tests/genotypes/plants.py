"""Simulated samples that several files of tests share."""

import numpy as np

from perennia.genotypes.calls import Staged
from perennia.genotypes.simulate_families import as_genotypes, founders, offspring


def sample_of(*stages, population="wood", **sheet):
    """The first array of alleles holds the adults, and a second the seeds."""
    stage = np.repeat(np.arange(len(stages)), [len(plants) for plants in stages])
    return Staged(population, ["adult", "seed"][: len(stages)], stage, as_genotypes(np.vstack(stages)), **sheet)


def diverged(frequencies, fst, rng):
    """The allele frequencies of a deme that has drifted this far."""
    return np.array([rng.dirichlet(locus * (1 / fst - 1)) for locus in frequencies])


def demes(sizes, frequencies, fst, rng):
    return np.vstack([founders(plants, diverged(frequencies, fst, rng), rng) for plants in sizes])


def seeds_of(mothers, each, frequencies, rng, selfing=0.0):
    """So many seeds of each mother, in turn. Each outcrossed one has a father of its own."""
    mothers = np.repeat(mothers, each, axis=0)
    selfed = rng.random(len(mothers)) < selfing
    fathers = np.where(selfed[:, None, None], mothers, founders(len(mothers), frequencies, rng))
    return offspring(mothers, fathers, rng)


def mother_column(adults, mothers, each):
    """For the sample sheet, where the first adults are the mothers of `seeds_of`."""
    return [""] * adults + [f"s{number + 1}" for number in range(mothers) for _ in range(each)]
