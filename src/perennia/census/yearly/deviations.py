"""Coordinates in which the deviations of years and quadrats are easy to sample.

A group's standard normal deviations are split into their mean and the rest. Only the rest acts on the data, so a rate's
own parameter is its centre over the years or quadrats studied, and the mean says how far that centre may lie from the
one of all years or quadrats. The rest is also scaled, by about the factor by which the data narrow it. That makes the
coordinates non-centred where data are few and centred where they are many. Where the first group moves a group's rates
too, the group leans against it, since the data show only their sum.
Scaling and leaning change the speed of sampling, and not the posterior.
"""

import math
from typing import NamedTuple

from perennia.arrays import Floats, Ints
from perennia.compiled.jit import inner_kernel, kernel


class Groups(NamedTuple):
    places: Ints  # (groups, 4): first value, number of deviations, distance between them, and the value of their SD
    information: Floats  # (groups,): roughly 1 / SE² of one member's effect, from its own data
    couplings: Ints  # (groups,): the value of the factor by which the first group moves this one's rates, or −1


@inner_kernel
def _mean(values: Floats, first: int, count: int, stride: int) -> float:
    total = 0.0
    for member in range(count):
        total += values[first + member * stride]
    return total / count


@kernel
def standardise(groups: Groups, values: Floats) -> tuple[Floats, float]:
    """The values with each group's deviations in SDs from their mean, and what that adds to the log prior."""
    standard, log_prior = values.copy(), 0.0
    for group in range(len(groups.places)):
        first, count, stride, spread = groups.places[group]
        mean, information = _mean(values, first, count, stride), groups.information[group]
        scale, lean = 1 / math.sqrt(1 + values[spread] ** 2 * information), 0.0
        if groups.couplings[group] >= 0:
            pull = values[groups.couplings[group]] * values[groups.places[0, 3]]
            lean = pull * values[spread] * information * scale**2
        log_prior += (count - 1) * math.log(scale)
        for member in range(count):
            at = first + member * stride
            standard[at] = (values[at] - mean) * scale
            if lean:
                standard[at] -= lean * standard[groups.places[0, 0] + member]
            log_prior += ((values[at] - mean) ** 2 - standard[at] ** 2) / 2
    return standard, log_prior


@inner_kernel
def pull_back_deviations(groups: Groups, values: Floats, standard: Floats, along: Floats) -> None:
    """Turn slopes `along` the standardised values into slopes along the values, with those of the log prior."""
    for group in range(len(groups.places) - 1, -1, -1):
        first, count, stride, spread = groups.places[group]
        mean, mean_along = _mean(values, first, count, stride), _mean(along, first, count, stride)
        sd, information, coupling = values[spread], groups.information[group], groups.couplings[group]
        scale = 1 / math.sqrt(1 + sd**2 * information)
        leader, leader_spread = groups.places[0, 0], groups.places[0, 3]
        pull = values[coupling] * values[leader_spread] if coupling >= 0 else 0.0
        weight, along_scale, along_lean = sd * information * scale**2, (count - 1) / scale, 0.0
        for member in range(count):
            at = first + member * stride
            along_standard, offset = along[at] - standard[at], values[at] - mean
            along_scale += along_standard * offset
            along[at] = scale * (along_standard - mean_along) + offset
            if coupling >= 0:
                along[leader + member] -= along_standard * pull * weight
                along_lean -= along_standard * standard[leader + member]
        if coupling >= 0:
            along[coupling] += along_lean * weight * values[leader_spread]
            along[leader_spread] += along_lean * weight * values[coupling]
            along[spread] += along_lean * pull * information * scale**2
            along_scale += along_lean * pull * 2 * weight / scale
        along[spread] -= along_scale * sd * information * scale**3
