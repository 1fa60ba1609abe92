"""The joint likelihood where years differ, and its gradient. Its cost is linear in quadrats × years."""

from typing import NamedTuple

import numpy as np

from perennia.arrays import Floats, Ints
from perennia.census.likelihood import FLOWERS, FRUIT_SET, SEEDS, Wiring, pull_back, set_rates
from perennia.census.structure import Structure
from perennia.census.yearly.deviations import Groups, pull_back_deviations, standardise
from perennia.census.yearly.fecundity import Crops, crops_likelihood
from perennia.census.yearly.intervals import Intervals, intervals_likelihood
from perennia.census.yearly.plants import Runs, runs_likelihood
from perennia.census.yearly.rates import Shifts, pull_back_years, yearly_rates
from perennia.census.yearly.recruits import Tallies, recruits_likelihood
from perennia.compiled.jit import inner_kernel


class YearlyData(NamedTuple):
    structure: Structure
    wiring: Wiring
    groups: Groups
    shifts: Shifts
    runs: Runs
    tallies: Tallies
    intervals: Intervals
    crops: Crops
    extras: Ints  # the value behind each of the extras of `recruits_likelihood`, or −1
    plain_extras: Floats  # what each is without one


@inner_kernel
def _local(structure: Structure, wiring: Wiring, rates: Floats) -> Floats:
    """The local rates of `Structure`, for each set and year."""
    local, at = np.empty((rates.shape[0], rates.shape[1], wiring.local.size)), wiring.fecundity
    for own in range(rates.shape[0]):
        for year in range(rates.shape[1]):
            for k in range(wiring.local.size):
                local[own, year, k] = rates[own, year, wiring.local[k]]
            if wiring.from_seeds:
                flowers = wiring.least_flowers + rates[own, year, at + FLOWERS]
                crop = flowers * rates[own, year, at + FRUIT_SET] * rates[own, year, at + SEEDS]  # equation 3.21
                for birth in range(len(structure.births)):
                    local[own, year, len(structure.survival) + birth] *= crop
    return local


@inner_kernel
def _pull_back_local(
    structure: Structure, wiring: Wiring, rates: Floats, local: Floats, along_local: Floats, along: Floats
) -> None:
    at, moves = wiring.fecundity, len(structure.survival)
    for own in range(rates.shape[0]):
        for year in range(rates.shape[1]):
            if wiring.from_seeds:
                for k in range(moves, moves + len(structure.births)):
                    along_log = along_local[own, year, k] * local[own, year, k]
                    along[own, year, at + FLOWERS] += along_log / (wiring.least_flowers + rates[own, year, at + FLOWERS])
                    along[own, year, at + FRUIT_SET] += along_log / rates[own, year, at + FRUIT_SET]
                    along[own, year, at + SEEDS] += along_log / rates[own, year, at + SEEDS]
                    along_local[own, year, k] = along_log / rates[own, year, wiring.local[k]]
            for k in range(wiring.local.size):
                along[own, year, wiring.local[k]] += along_local[own, year, k]


def yearly_likelihood(values: Floats, slopes: Floats, data: YearlyData) -> float:
    structure, wiring = data.structure, data.wiring
    standard, total = standardise(data.groups, values)
    usual = set_rates(wiring, standard, data.shifts.design.shape[1])
    rates = yearly_rates(data.shifts, standard, usual)
    local = _local(structure, wiring, rates)
    extras = data.plain_extras.copy()
    for k in range(extras.size):
        if data.extras[k] >= 0:
            extras[k] = values[data.extras[k]]

    along, along_local, along_extras = np.zeros(rates.shape), np.zeros(local.shape), np.zeros(extras.size)
    total += runs_likelihood(structure, data.runs, local, along_local)
    total += recruits_likelihood(structure, data.tallies, local, along_local, extras, along_extras)
    total += intervals_likelihood(structure, data.intervals, wiring.variables, local, along_local)
    total += crops_likelihood(data.crops, wiring.fecundity, rates, along)

    along_values = np.zeros(values.size)
    _pull_back_local(structure, wiring, rates, local, along_local, along)
    along_usual = pull_back_years(data.shifts, standard, usual, rates, along, along_values)
    pull_back(wiring, standard, usual, along_usual, along_values)
    pull_back_deviations(data.groups, values, along_values)
    for k in range(extras.size):
        if data.extras[k] >= 0:
            along_values[data.extras[k]] += along_extras[k]
    for k in range(values.size):
        slopes[k] += along_values[k]
    return total
