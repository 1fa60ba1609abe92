"""One year of a population's numbers, with or without demographic chance.

Numbers of plants are floats, since a growing population soon passes any integer type. A `flow` is the number of
plants that take one step in one year.
"""

import math

import numpy as np

from perennia.arrays import Floats
from perennia.compiled.jit import inner_kernel
from perennia.lifecycle import lineages
from perennia.viability.steps import SEED, SURVIVAL, Steps

_AS_NORMAL = 1e6  # the variance beyond which a count is drawn from the normal distribution
_MOST_TRIALS = 1e15
same_parent = inner_kernel(lineages.same_parent)


@inner_kernel
def poisson(mean: float, rng: np.random.Generator) -> float:
    if mean > _AS_NORMAL:
        return np.rint(mean + math.sqrt(mean) * rng.standard_normal())
    return float(rng.poisson(mean))


@inner_kernel
def binomial(plants: float, chance: float, rng: np.random.Generator) -> float:
    if plants <= 0 or chance <= 0:
        return 0.0
    if chance >= 1:
        return plants
    variance = plants * chance * (1 - chance)
    if variance > _AS_NORMAL:
        return np.rint(plants * chance + math.sqrt(variance) * rng.standard_normal())
    if plants > _MOST_TRIALS:  # then one of the two outcomes is rare
        rare = poisson(variance, rng)
        return rare if chance < 0.5 else plants - rare
    return float(rng.binomial(int(plants), chance))


@inner_kernel
def total_vigour(plants: float, cv: float, rng: np.random.Generator) -> float:
    """The sum of so many plants' factors on fecundity, which are gamma distributed with a mean of 1."""
    if cv == 0 or plants == 0:
        return plants
    return rng.standard_gamma(plants / cv**2) * cv**2


@inner_kernel
def expect_flows(steps: Steps, rates: Floats, plants: Floats, room: Floats, flows: Floats) -> None:
    """`room` is 1 for each stage, or the sum of its survival if that is more."""
    for step in range(len(flows)):
        source = steps.source[step]
        flows[step] = plants[source] * rates[step]
        if steps.kind[step] == SURVIVAL:
            flows[step] /= room[source]


@inner_kernel
def draw_flows(
    steps: Steps,
    rates: Floats,
    plants: Floats,
    parents: Floats,
    room: Floats,
    undecided: Floats,
    flows: Floats,
    rng: np.random.Generator,
) -> None:
    """A stage's fates are multinomial, drawn one step at a time, and births are Poisson.

    `parents` is each stage's plants weighted by their fecundity. `room` is used up, and `undecided` is scratch.
    """
    for stage in range(steps.stages):
        undecided[stage] = plants[stage]
    for step in range(len(flows)):
        source = steps.source[step]
        if plants[source] == 0 or rates[step] == 0:
            flows[step] = 0.0
        elif steps.kind[step] == SURVIVAL:
            chance = rates[step] / max(room[source], rates[step])
            flows[step] = binomial(undecided[source], chance, rng)
            undecided[source] -= flows[step]
            room[source] -= rates[step]
        elif steps.kind[step] == SEED:
            flows[step] = poisson(rates[step] * parents[source], rng)
        else:
            flows[step] = poisson(rates[step] * plants[source], rng)


@inner_kernel
def weigh_parents(
    plants: Floats, vigour: Floats, lifelong_cv: float, yearly_cv: float, parents: Floats, rng: np.random.Generator
) -> None:
    """This year's factors, on top of the lifelong ones. The fewer plants hold the vigour, the less they average out."""
    for stage in range(len(plants)):
        parents[stage] = vigour[stage]
        if yearly_cv > 0 and plants[stage] > 0:
            effective = 1 / same_parent(plants[stage], 1 + lifelong_cv**2)
            parents[stage] *= total_vigour(effective, yearly_cv, rng) / effective


@inner_kernel
def carry_vigour(
    steps: Steps, flows: Floats, plants: Floats, vigour: Floats, cv: float, rng: np.random.Generator
) -> None:
    """Survivors take their share of a stage's lifelong vigour with them, and newborns draw their own.

    The share of a sum of gamma variables that some of them hold is beta distributed.
    """
    undecided, unclaimed = plants.copy(), vigour.copy()
    vigour[:] = 0.0
    for step in range(len(flows)):
        source, flow = steps.source[step], flows[step]
        if steps.kind[step] != SURVIVAL:
            vigour[steps.to[step]] += total_vigour(flow, cv, rng)
        elif flow > 0:
            undecided[source] -= flow
            taken = unclaimed[source]
            if undecided[source] > 0:
                taken *= rng.beta(flow / cv**2, undecided[source] / cv**2)
            unclaimed[source] -= taken
            vigour[steps.to[step]] += taken
