"""The inversion's model of close kin in plain Python and NumPy: the reference for its kernels, and pyABC's simulator.

It covers a random sample of a population that mates without regard to distance.
"""

from dataclasses import dataclass, field

import numpy as np

from perennia.lifecycle.equilibrium import Equilibrium

Array, Generator = np.ndarray, np.random.Generator
DEPTH = 3


@dataclass
class Pedigree:
    """Plants are numbered from 0, the sampled ones first. A founder has no entry in `parents`, and a copy has one."""

    vigour: list[float] = field(default_factory=list)
    depth: list[int] = field(default_factory=list)
    parents: dict[int, tuple[int, ...]] = field(default_factory=dict)

    def add(self, vigour: float, depth: int) -> int:
        self.vigour.append(vigour)
        self.depth.append(depth)
        return len(self.vigour) - 1


def trace(life: Equilibrium, size: float, stage: Array, mating: tuple[float, float, float], rng: Generator) -> Pedigree:
    """Follows the sampled plants back a year at a time, until every line is `DEPTH` outcrossed generations long."""
    (selfing, lifelong_cv, yearly_cv), sizes, pedigree = mating, life.stable * size, Pedigree()
    origins = np.hstack(life.ancestry()).cumsum(axis=1)  # by survival from each stage, then by birth from each
    skew = lifelong_cv**2

    def vigour(as_parent: bool) -> float:
        return rng.gamma(1 / skew + as_parent, skew) if skew else 1.0

    def parent(source: int, members: list[int], picked: list[int]) -> int:
        candidates = members + picked
        weights = np.array([pedigree.vigour[plant] for plant in candidates])
        weights[len(members) :] *= yearly_cv**2
        untraced = max(sizes[source] - weights[: len(members)].sum(), 0)
        position = np.searchsorted(weights.cumsum(), rng.random() * (weights.sum() + untraced))
        if position < len(candidates):
            chosen = candidates[position]
        else:
            left_over = np.clip(untraced / max(sizes[source] - len(members), 1), 0.05, 1.5) if skew else 1
            chosen = pedigree.add(vigour(as_parent=True) * left_over, DEPTH)
            members.append(chosen)
        picked.append(chosen)
        return chosen

    living: list[list[int]] = [[] for _ in sizes]
    for own in stage:
        living[own].append(pedigree.add(vigour(as_parent=False), 0))
    while any(pedigree.depth[plant] < DEPTH for members in living for plant in members):
        before, picked, newborns = [[] for _ in sizes], [[] for _ in sizes], []
        for own, members in enumerate(living):
            steps = np.searchsorted(origins[own], rng.random(len(members)) * origins[own, -1])
            for plant, step in zip(members, steps.tolist(), strict=True):
                if step < len(sizes):
                    before[step].append(plant)
                elif pedigree.depth[plant] < DEPTH:
                    newborns.append((plant, step - len(sizes)))
        for plant, source in newborns:
            mother = parent(source, before[source], picked[source])
            father = mother if rng.random() < selfing else parent(source, before[source], picked[source])
            pedigree.parents[plant] = mother, father
            for ancestor in (mother, father):
                pedigree.depth[ancestor] = min(pedigree.depth[ancestor], pedigree.depth[plant] + (mother != father))
        living = before
    return pedigree


def kinship_matrix(parents: dict[int, tuple[int, ...]], plants: int, founder_inbreeding: float = 0.0) -> Array:
    """The kinship of all plants, by the tabular method. `parents` lists each plant before its own parents."""
    kinship = np.diag([0.0 if plant in parents else (1 + founder_inbreeding) / 2 for plant in range(plants)])
    for plant, own in reversed(parents.items()):
        row = kinship[list(own)].mean(axis=0)
        kinship[plant] = kinship[:, plant] = row
        kinship[plant, plant] = kinship[own[0], own[0]] if len(own) == 1 else (1 + kinship[own]) / 2
    return kinship


def sample_kinship(
    life: Equilibrium, size: float, stage: Array, mating: tuple[float, float, float], rng: Generator
) -> Array:
    """The kinship matrix of one random sample, as a sum over its ancestors. The tabular method would be far slower."""
    pedigree, selfing = trace(life, size, stage, mating, rng), mating[0]
    shares = np.eye(len(pedigree.vigour), len(stage))  # of each plant's genes, in each sampled plant
    for plant, parents in pedigree.parents.items():
        for parent in parents:
            shares[parent] += shares[plant] / 2
    inbreeding = np.full(len(shares), selfing / (2 - selfing))
    surprise = 1 + inbreeding
    for plant, (mother, father) in reversed(pedigree.parents.items()):
        inbreeding[plant] = (1 + inbreeding[mother]) / 2 if mother == father else 0
        surprise[plant] = 0.5 - (inbreeding[mother] + inbreeding[father]) / 4
    return (shares.T * surprise) @ shares / 2


def count_kin(kinship: Array, stage: Array, edges: Array) -> Array:
    """(pairs of stages, bands): the pairs of plants in each band, once each plant's and each block's mean is out."""
    plants = len(stage)
    others = kinship - np.diag(kinship.diagonal())
    sums = others.sum(axis=1)
    centred = others - (sums + sums[:, None]) / (plants - 2) + sums.sum() / ((plants - 1) * (plants - 2))
    first, second = np.triu_indices(plants, 1)
    low, high = np.sort([stage[first], stage[second]], axis=0)
    counts = []
    for a, b in zip(*np.triu_indices(stage.max() + 1), strict=True):
        block = centred[first, second][(low == a) & (high == b)]
        counts.append(np.histogram(block - block.mean(), [*edges, np.inf])[0])
    return np.array(counts)
