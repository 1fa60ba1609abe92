"""Simulated sites whose years differ, in ways that the census model does not all assume."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from perennia.arrays import Floats
from perennia.census.data import Census
from perennia.census.inputs import read_census
from perennia.census.settings import CensusSettings
from perennia.lifecycle.cycle import LifeCycle
from perennia.tables.cleaning import Cleaning

HERB = LifeCycle(
    stages=["seedling", "leafy", "flowering"],
    survival={
        "establish": ("seedling", "leafy"),
        "stay": ("leafy", "leafy"),
        "bolt": ("leafy", "flowering"),
        "rest": ("flowering", "leafy"),
        "reflower": ("flowering", "flowering"),
    },
    reproduction={"recruits": ("flowering", "seedling")},
)
HERB_RATES, HERB_DETECTION = np.array([0.3, 0.55, 0.25, 0.35, 0.5, 1.45]), np.array([0.95, 0.9, 0.95])
RAIN_SLOPE = 0.4  # on the log odds of survival


@dataclass(frozen=True)
class Climate:
    """How years differ. Recruitment is lognormal and correlated with survival, unless it comes in `pulses`."""

    survival: float = 0.0  # a lasting shift of its log odds
    recruitment: float = 1.0
    sd_survival: float = 0.3
    sd_fates: float = 0.15
    sd_recruitment: float = 0.3
    pulses: float = 0.0  # the share of years that bring nine tenths of all recruits


CLIMATES = {
    "steady": Climate(),
    "declining": Climate(survival=-0.6, recruitment=0.5, sd_survival=0.6, sd_fates=0.3, sd_recruitment=0.8),
    "pulsed": Climate(sd_survival=0.4, sd_fates=0.25, pulses=0.25),
}


def shifted(cycle: LifeCycle, rates: Floats, shifts: Floats) -> Floats:
    """Rates (..., steps) after each fate has moved against death, and each birth rate, on the log scale."""
    moved, sources = rates * np.exp(shifts), np.array([source for _, source in cycle.survival_links])
    for stage in np.unique(sources):
        steps = np.flatnonzero(sources == stage)
        death = 1 - rates[..., steps].sum(axis=-1, keepdims=True)
        moved[..., steps] /= death + moved[..., steps].sum(axis=-1, keepdims=True)
    return np.asarray(moved)


def draw_years(cycle: LifeCycle, rates: Floats, climate: Climate, rain: Floats, rng: np.random.Generator) -> Floats:
    """The rates (years, steps) of one year for each value of `rain`."""
    years, moves = len(rain), len(cycle.survival)
    luck, shifts = rng.standard_normal(years), np.zeros((years, len(rates)))
    shifts[:, :moves] = rng.normal(0, climate.sd_fates, (years, moves))
    shifts[:, :moves] += (climate.survival + climate.sd_survival * luck + RAIN_SLOPE * rain)[:, None]
    births = climate.sd_recruitment * (0.6 * luck + 0.8 * rng.standard_normal(years)) + np.log(climate.recruitment)
    if climate.pulses:
        is_pulse = rng.random(years) < climate.pulses
        births += np.log(np.where(is_pulse, 0.9 / climate.pulses, 0.1 / (1 - climate.pulses)))
    shifts[:, moves:] = births[:, None]
    return shifted(cycle, rates, shifts)


def read_back(cycle: LifeCycle, tables: Mapping[str, pd.DataFrame], **choices: Any) -> tuple[Census, CensusSettings]:
    """Through the files, as a user's would be."""
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(Path(folder, name), index=False)
        settings = CensusSettings.model_validate({name: str(Path(folder, name)) for name in tables} | choices)
        return read_census(settings, cycle, Cleaning())[0], settings
