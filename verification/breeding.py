"""Breeds a population forward, plant by plant, and genotypes a sample. It shares no code with perennia.

Stage sizes are constant. Each year, the plants that take each step are picked evenly from their stage. A seed's mother
is drawn from the source stage by weight. With the chance `selfing` she is also the father; otherwise he is drawn in the
same way. A weight is a lifelong vigour times a yearly factor, both gamma with a mean of 1. A clone is a copy of a
parent drawn evenly, with a vigour of its own.

The pedigree is recorded first, and genes are then dropped through the sample's ancestors alone, so that the many seeds
that lead nowhere cost little.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit

Array, Generator = np.ndarray, np.random.Generator
NOBODY = -1
SURVIVOR, SEED, COPY = 0, 1, 2
_ROUNDINGS = 200


@njit(cache=True)
def _yearly_flows(expected: Array, sizes: Array, rng: Generator) -> Array:
    """Whole numbers (to, kind, from) that fill each stage, each with the mean that `expected` gives it."""
    stages = sizes.size
    flows = np.zeros(expected.shape, np.int64)
    for _ in range(_ROUNDINGS):
        for to in range(stages):
            edges = np.floor(np.cumsum(expected[to]) + rng.random()).astype(np.int64)
            edges = np.minimum(edges, sizes[to])
            flows[to] = np.diff(np.concatenate((np.zeros(1, np.int64), edges))).reshape(3, stages)
        if (flows[:, SURVIVOR].sum(axis=0) <= sizes).all() and flows.sum() == sizes.sum():
            return flows
    raise ValueError("a stage is too small to supply the survivors that the others need")


@njit(cache=True)
def _factor(cv: float, rng: Generator) -> float:
    return rng.gamma(1 / cv**2, cv**2) + 1e-300 if cv > 0 else 1.0


@njit(cache=True)
def _pick(plants: Array, running_weight: Array, rng: Generator) -> int:
    return plants[min(np.searchsorted(running_weight, rng.random() * running_weight[-1]), plants.size - 1)]


@njit(cache=True)
def _pedigree(
    expected: Array, sizes: Array, years: int, selfing: float, lifelong_cv: float, yearly_cv: float, rng: Generator
) -> tuple[Array, Array]:
    """The mother and father of each plant that ever lived, in order of birth; and the living, stage by stage.

    A founder has no parents, and a clone has no father.
    """
    stages, count = sizes.size, sizes.sum()
    starts = np.cumsum(sizes) - sizes
    most_births = int(np.ceil(expected[:, SEED:]).sum()) + stages
    parents = np.full((count + years * most_births, 2), NOBODY, np.int32)
    living, vigour = np.arange(count), np.full(count, np.nan)  # a vigour is drawn when it is first needed
    born = count
    for _ in range(years):
        flows = _yearly_flows(expected, sizes, rng)
        next_living, next_vigour, free = np.empty_like(living), np.full(count, np.nan), starts.copy()
        for source in range(stages):
            plants = living[starts[source] : starts[source] + sizes[source]]
            vigours = vigour[starts[source] : starts[source] + sizes[source]]
            running_weight = np.empty(plants.size)
            if flows[:, SEED, source].any():
                for n in range(plants.size):
                    if np.isnan(vigours[n]):
                        vigours[n] = _factor(lifelong_cv, rng)
                    running_weight[n] = vigours[n] * _factor(yearly_cv, rng)
                running_weight = np.cumsum(running_weight)
            for to in range(stages):
                for birth in range(flows[to, SEED, source] + flows[to, COPY, source]):
                    if birth < flows[to, SEED, source]:
                        mother = _pick(plants, running_weight, rng)
                        parents[born, 0] = mother
                        parents[born, 1] = mother if rng.random() < selfing else _pick(plants, running_weight, rng)
                    else:
                        parents[born, 0] = plants[int(rng.random() * plants.size)]
                    next_living[free[to]] = born
                    free[to] += 1
                    born += 1
            left = plants.size
            for to in range(stages):
                for _survivor in range(flows[to, SURVIVOR, source]):
                    n = int(rng.random() * left)
                    next_living[free[to]], next_vigour[free[to]] = plants[n], vigours[n]
                    free[to] += 1
                    left -= 1
                    plants[n], vigours[n] = plants[left], vigours[left]
        living, vigour = next_living, next_vigour
    return parents[:born], living


@njit(cache=True)
def _ancestors(parents: Array, sample: Array) -> Array:
    """The sample and all its ancestors, in order of birth."""
    needed = np.zeros(len(parents), np.bool_)
    needed[sample] = True
    for plant in range(len(parents) - 1, -1, -1):
        if needed[plant]:
            for side in range(2):
                if parents[plant, side] != NOBODY:
                    needed[parents[plant, side]] = True
    return np.flatnonzero(needed)


@njit(cache=True)
def _drop_genes(parents: Array, frequencies: Array, rng: Generator) -> Array:
    """Genomes (plants, 2, words) with one bit a locus, for a pedigree in order of birth."""
    words = (frequencies.size + 63) // 64
    genomes = np.zeros((len(parents), 2, words), np.uint64)
    for plant in range(len(parents)):
        mother, father = parents[plant]
        for side in range(2):
            if mother == NOBODY:
                for locus in range(frequencies.size):
                    allele = np.uint64(rng.random() < frequencies[locus])
                    genomes[plant, side, locus // 64] |= allele << np.uint64(locus % 64)
            elif father == NOBODY:
                genomes[plant, side] = genomes[mother, side]
            else:
                parent = parents[plant, side]
                for word in range(words):
                    coins = np.uint64(rng.random() * 2**32) << np.uint64(32) | np.uint64(rng.random() * 2**32)
                    genomes[plant, side, word] = genomes[parent, 0, word] & coins | genomes[parent, 1, word] & ~coins
    return genomes


def _expected_flows(steps: Array, sizes: Array, whole_sizes: Array) -> Array:
    """Plants a year (to, kind, from), from rates of the same shape."""
    flows = steps * sizes
    inflow = flows.sum(axis=(1, 2))
    rounding = 0.5 * (1 + steps.sum(axis=(1, 2)))
    if (np.abs(inflow - sizes) > 0.01 * sizes + rounding).any():
        raise ValueError(f"these rates turn stages of {sizes} into {inflow}; give the stable sizes at λ = 1")
    return flows * (whole_sizes / inflow)[:, None, None]


def _generation_time(flows: Array) -> float:
    """The mean years between births along a line of ancestry."""
    back = flows / flows.sum(axis=(1, 2), keepdims=True)
    system = np.eye(len(back)) - back.sum(axis=1).T + 1
    time_in_stage = np.linalg.solve(system, np.ones(len(back)))
    return float(1 / (time_in_stage @ back[:, SEED:].sum(axis=(1, 2))))


def breed(
    survival: Array,
    reproduction: Array,
    sizes: Sequence[float],
    sampled: Sequence[int],
    loci: int,
    rng: Generator,
    selfing: float = 0.0,
    fecundity_cv: float = 0.0,
    yearly_fecundity_cv: float = 0.0,
    generations: float = 8,
    clonal: Array | None = None,
) -> tuple[Array, Array]:
    """Allele counts (loci, plants) at unlinked SNPs, and each plant's stage, for `sampled[i]` plants of stage i.

    Matrices are (to, from), at λ = 1, and `clonal` is the part of `reproduction` that is copies. `sizes` are the stable
    numbers of plants, and are rounded. The founders' allele frequencies are uniform from 0.1 to 0.5.
    """
    copies = np.zeros_like(reproduction) if clonal is None else clonal
    whole_sizes = np.maximum(1, np.rint(sizes)).astype(np.int64)
    steps = np.stack([survival, reproduction - copies, copies], axis=1)
    flows = _expected_flows(steps, np.asarray(sizes, float), whole_sizes)
    years = int(np.ceil(generations * _generation_time(flows)))
    mating = float(selfing), float(fecundity_cv), float(yearly_fecundity_cv)
    parents, living = _pedigree(flows, whole_sizes, years, *mating, rng)

    by_stage = np.split(living, np.cumsum(whole_sizes)[:-1])
    sample = np.concatenate([rng.choice(plants, n, replace=False) for plants, n in zip(by_stage, sampled, strict=True)])
    kept = _ancestors(parents, sample)
    renumbered = np.where(parents[kept] == NOBODY, NOBODY, np.searchsorted(kept, parents[kept]))
    genomes = _drop_genes(renumbered, rng.uniform(0.1, 0.5, loci), rng)[np.searchsorted(kept, sample)]
    alleles = np.unpackbits(genomes.view(np.uint8), axis=-1, count=loci, bitorder="little")
    return alleles.sum(axis=1, dtype=np.int8).T, np.repeat(np.arange(len(whole_sizes)), sampled)
