"""Fitting one population's census."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from perennia.arrays import Floats
from perennia.census import derived
from perennia.census.checks import predictive_checks
from perennia.census.clones import gaps_of_clones, warnings_of_clones
from perennia.census.data import Census
from perennia.census.likelihood import log_likelihood
from perennia.census.model import CensusModel
from perennia.census.settings import ModelSettings
from perennia.errors import Unsolvable
from perennia.lifecycle.cycle import LifeCycle
from perennia.randomness import stream
from perennia.sampling import predictive
from perennia.sampling.chains import Draws, no_draws
from perennia.sampling.density import Posterior
from perennia.sampling.nuts import fit_posterior
from perennia.sampling.posterior import interval
from perennia.tables.results import frame_of

QUADRAT_COLUMNS = ["quadrat", "parameter", "q025", "median", "q975"]


@dataclass(frozen=True)
class CensusFit:
    population: str
    area: float
    draws: Draws
    quadrats: pd.DataFrame
    checks: pd.DataFrame


def _estimated(model: CensusModel) -> list[str]:
    """The rates that the model has, in the order of the results."""
    cycle, free = model.cycle, {name for name, block in model.blocks.items() if block.fixed is None}
    names = [*cycle.survival, *(cycle.reproduction if model.sees_recruits else model.seed_steps)]
    names += [
        f"detection_{stage}" for stage, visible in zip(cycle.stages, model.census.visible, strict=True) if visible
    ]
    names += ["flowers"] * model.has_flowers + ["seeds_per_plant"] * model.from_seeds
    return names + [
        name
        for name in model.blocks
        if name in free and name not in names and not name.startswith(("fates_", "seed_fates", "extra_"))
    ]


def _gaps(model: CensusModel) -> dict[str, str]:
    """The results that these data cannot give, with what would."""
    cycle, nursery = model.cycle, ~model.roles.visible & ~model.roles.dormant
    gaps: dict[str, str] = {}
    if not model.sees_recruits:
        gaps |= dict.fromkeys(("growth_rate", "Ne"), "needs `counts` from two years or more, which show the recruits")
        if not model.from_seeds:
            gaps |= dict.fromkeys(cycle.sexual, "needs `fecundity` with seeds, or `counts`")
    elif nursery.any() and not model.from_seeds:
        tangled = [
            name for name, (_, source) in zip(cycle.survival, cycle.survival_links, strict=True) if nursery[source]
        ]
        gaps |= dict.fromkeys(
            [*tangled, *cycle.sexual],
            "only the product of seed output and germination is known without `fecundity` with seeds",
        )
    if nursery.any() and not model.from_seeds:
        gaps |= dict.fromkeys(("N", "Ne"), "needs `fecundity` with seeds, which gives the number of seeds")
    elif np.isnan(model.census.areas[0]):
        gaps = dict.fromkeys(("N", "Ne"), "needs the population's area in `sites`") | gaps
    return dict(sorted((gaps | gaps_of_clones(model)).items()))


def unfitted(cycle: LifeCycle, census: Census, reason: str) -> CensusFit:
    nothing = frame_of([], QUADRAT_COLUMNS), frame_of([], predictive.COLUMNS)
    return CensusFit(census.population, census.areas[0], no_draws(cycle.rate_names, reason), *nothing)


def fit_census(cycle: LifeCycle, census: Census, settings: ModelSettings, seed: int, threads: int = 1) -> CensusFit:
    rng, model = stream(seed, "census", census.population), CensusModel(cycle, census, settings)
    names, gaps = _estimated(model), _gaps(model)

    def rates(values: Floats) -> dict[str, Floats]:
        named = model.population_rates(values)
        return {name: named[name] for name in names} | {
            name: values[:, model.layout.start(name)] for name in model.spreads
        }

    def everything(values: Floats) -> dict[str, Floats]:
        found = rates(values)
        vital = np.column_stack([found.get(name, np.zeros(len(values))) for name in cycle.rate_names])
        found |= derived.sizes(model, model.quadrat_rates(values), vital, rng)
        if "N" in gaps:
            found = {
                name: v
                for name, v in found.items()
                if name not in ("N", "density", *(f"N_{s}" for s in np.array(cycle.stages)[~census.visible]))
            }
        return found | (derived.genetics(cycle, vital, found.get("N")) if model.sees_recruits else {})

    try:
        if not (model.sees_survival or model.has_flowers) or not model.layout.dimensions:
            raise Unsolvable("no plant, clump or quadrat was seen in two years, and no flowers were counted")
        chains, draws = fit_posterior(
            Posterior(model.layout, log_likelihood, model.data),
            everything,
            settings.sampling,
            rng,
            threads,
            gaps,
            rates,
        )
    except Unsolvable as reason:
        return unfitted(cycle, census, str(reason))
    checks, by_quadrat = (
        predictive_checks(model, chains.flat, rng),
        model.quadrat_rates(predictive.evenly(chains.flat, 1000)),
    )
    rows = [
        (quadrat, name, *band)
        for name in names
        for quadrat, band in zip(census.quadrats, interval(by_quadrat[name].T).T, strict=True)
        if model.pooling != "complete"
    ]
    warnings = [*draws.warnings, *predictive.misfit(checks), *warnings_of_clones(model)]
    if settings.double_counting and model.sees_recruits and census.followed.any():
        warnings.append("stage counts repeat the plants and clumps (`double_counting`), so intervals are too narrow")
    return CensusFit(
        census.population,
        census.areas[0],
        replace(draws, warnings=warnings),
        pd.DataFrame(rows, columns=QUADRAT_COLUMNS),
        checks,
    )
