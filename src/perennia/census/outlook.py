"""What a fit hands on to projections: the plants at the last census, and years that could follow."""

from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from perennia.arrays import Floats
from perennia.census import growth
from perennia.census.model import CensusModel
from perennia.census.yearly.model import YearlyModel
from perennia.census.years import detections

_MOST_YEARS, _FEWEST_YEARS, _MOST_NUMBERS = 32, 8, 2e7


@dataclass(frozen=True)
class Outlook:
    """Each array has a row for each posterior draw."""

    varying: list[str] = field(default_factory=list)
    years: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))  # (draws, possible years, `varying`)
    plants: Floats = field(default_factory=lambda: np.empty((0, 0)))  # (draws, stages); no rows without counts
    visible: list[str] = field(default_factory=list)
    whole_site: bool = False  # whether `plants` are the site's, or only those of the quadrats counted


def possible_years(model: CensusModel, varying: list[str], values: Floats, rng: np.random.Generator) -> Floats:
    if not isinstance(model, YearlyModel) or not varying:
        return np.empty((0, 0, 0))
    count = int(np.clip(_MOST_NUMBERS / (len(values) * len(varying)), _FEWEST_YEARS, _MOST_YEARS)) // 2 * 2
    years = islice(model.future_years(values, rng), count)
    return np.stack([np.column_stack([rates[name] for name in varying]) for rates in years], axis=1)


def last_plants(model: CensusModel, values: Floats, rng: np.random.Generator) -> Floats:
    """The plants (draws, stages) of all counted quadrats at the last census.

    Hidden stages, and quadrats that were not counted then, are carried forward by each year's rates.
    """
    census, counted = model.census, growth.fully_counted(model.census)
    usual, last = model.quadrat_rates(values), int(np.flatnonzero(counted.any(axis=0))[-1])
    detection, vital = detections(model, usual), model.vital_rates(usual)
    plants = np.zeros(detection.shape)
    for year, rates in enumerate(model.quadrat_years(values, last + 1)):
        if counted[:, year].any():
            cells = np.ix_(np.arange(len(values)), counted[:, year], census.visible)
            plants[cells] = growth.with_missed(census, detection, counted[:, year], year, rng)
        for quadrat in np.flatnonzero(counted[:, year] & ~counted[:, :year].any(axis=1)):
            matrices = np.add(*model.cycle.matrices(vital[:, quadrat]))
            plants[:, quadrat] += model.hidden_stages(matrices, plants[:, quadrat])
        if year < last:
            plants = growth.next_year(model.cycle, rates, plants)
    return np.asarray(plants.sum(axis=1))


def _scale_to_site(model: CensusModel, values: Floats, sizes: list[Floats]) -> Floats:
    """How many times more plants the site has than its counted quadrats, from the draws of its visible stages."""
    census, counted = model.census, growth.fully_counted(model.census)
    seen = (census.counts * counted[..., None]).sum(axis=1) / np.maximum(counted.sum(axis=1), 1)[:, None]
    detection = detections(model, model.quadrat_rates(values))[..., census.visible]
    return np.asarray(np.sum(sizes, axis=0) / np.maximum((seen[:, census.visible] / detection).sum(axis=(1, 2)), 1e-9))


def outlook(
    model: CensusModel, varying: list[str], values: Floats, found: dict[str, Floats], rng: np.random.Generator
) -> Outlook:
    """`found` holds the reported draws."""
    visible = [stage for stage, seen in zip(model.cycle.stages, model.census.visible, strict=True) if seen]
    years = possible_years(model, varying, values, rng)
    if not model.sees_recruits or not growth.fully_counted(model.census).any():
        return Outlook(varying, years, visible=visible)
    plants, sizes = last_plants(model, values, rng), [found[f"N_{stage}"] for stage in visible if f"N_{stage}" in found]
    if sizes:
        plants = plants * _scale_to_site(model, values, sizes)[:, None]
    return Outlook(varying, years, plants, visible, bool(sizes))
