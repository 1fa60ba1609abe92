"""Coordinates in which the deviations of years and quadrats are easy to sample.

A group's standard normal deviations are split into their mean and the rest. Only the rest acts on the data, so a rate's
own parameter is its centre over the years or quadrats studied, and the mean says how far that centre may lie from the
one of all years or quadrats. The rest is also scaled, by about the factor by which the data narrow it. That makes the
coordinates non-centred where data are few and centred where they are many.
The scaling changes the speed of sampling, and not the posterior.
"""

import math
from typing import NamedTuple

from perennia.arrays import Floats, Ints
from perennia.compiled.jit import inner_kernel, kernel


class Groups(NamedTuple):
    places: Ints  # (groups, 4): first value, number of deviations, distance between them, and the value of their SD
    information: Floats  # (groups,): roughly 1 / SE² of one member's effect, from its own data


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
    for group, (first, count, stride, spread) in enumerate(groups.places):
        mean = _mean(values, first, count, stride)
        scale = 1 / math.sqrt(1 + values[spread] ** 2 * groups.information[group])
        log_prior += (count - 1) * math.log(scale)
        for at in range(first, first + count * stride, stride):
            standard[at] = (values[at] - mean) * scale
            log_prior += ((values[at] - mean) ** 2 - standard[at] ** 2) / 2
    return standard, log_prior


@inner_kernel
def pull_back_deviations(groups: Groups, values: Floats, along: Floats) -> None:
    """Turn slopes `along` the standardised values into slopes along the values, with those of the log prior."""
    for group, (first, count, stride, spread) in enumerate(groups.places):
        mean, mean_along = _mean(values, first, count, stride), _mean(along, first, count, stride)
        scale = 1 / math.sqrt(1 + values[spread] ** 2 * groups.information[group])
        along_scale = (count - 1) / scale
        for at in range(first, first + count * stride, stride):
            offset = values[at] - mean
            along_scale += offset * (along[at] - scale * offset)
            along[at] = scale * (along[at] - mean_along) + (1 - scale**2) * offset
        along[spread] -= along_scale * values[spread] * groups.information[group] * scale**3
