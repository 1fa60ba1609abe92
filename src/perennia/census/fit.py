"""Fitting one population's census."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from perennia.arrays import Floats
from perennia.census import derived, doubts, growth, marked, years
from perennia.census.checks import COLUMNS as CHECK_COLUMNS
from perennia.census.checks import predictive_checks
from perennia.census.clones import gaps_of_clones
from perennia.census.data import UNKNOWN, Census
from perennia.census.model import CensusModel
from perennia.census.outlook import Outlook, outlook
from perennia.census.settings import GROWTH_RATES, ModelSettings
from perennia.census.yearly.model import YearlyModel, mean_of_years
from perennia.errors import Unsolvable
from perennia.lifecycle.cycle import LifeCycle
from perennia.randomness import stream
from perennia.sampling import predictive
from perennia.sampling.chains import Draws, no_draws
from perennia.sampling.nuts import fit_posterior
from perennia.sampling.offers import Offer
from perennia.sampling.posterior import interval
from perennia.tables.results import frame_of

QUADRAT_COLUMNS = ["quadrat", "parameter", "q025", "median", "q975"]
COUNT_COLUMNS = ["stage", "year", "count", "quadrats"]


@dataclass(frozen=True)
class CensusFit:
    population: str
    area: float
    draws: Draws
    quadrats: pd.DataFrame
    checks: pd.DataFrame
    years: pd.DataFrame = field(default_factory=lambda: frame_of([], years.YEAR_COLUMNS))
    effects: pd.DataFrame = field(default_factory=lambda: frame_of([], years.EFFECT_COLUMNS))
    marked: pd.DataFrame = field(default_factory=lambda: frame_of([], marked.COLUMNS))
    outlook: Outlook = field(default_factory=Outlook)
    counts: pd.DataFrame = field(default_factory=lambda: frame_of([], COUNT_COLUMNS))

    def offered(self) -> Offer:
        """For the projection."""
        offer = self.draws.offered({"population": self.population}, meanings=[doubts.SAME_AS_GROWTH_RATE])
        return replace(offer, varying=self.outlook.varying, years=self.outlook.years)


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
    cycle, nursery = model.cycle, model.roles.nursery
    gaps: dict[str, str] = {}
    if not model.sees_recruits:
        gaps |= dict.fromkeys(("growth_rate", *GROWTH_RATES, "Ne"), "needs `counts` from two years or more, which show the recruits")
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
    if model.sees_recruits and (growth.fully_counted(model.census).sum(axis=1) < 2).all():
        gaps["realised_growth_rate"] = "needs `counts` of every visible stage, in two years of one quadrat"
    return dict(sorted((gaps | gaps_of_clones(model)).items()))


def unfitted(cycle: LifeCycle, census: Census, reason: str) -> CensusFit:
    nothing = frame_of([], QUADRAT_COLUMNS), frame_of([], CHECK_COLUMNS)
    return CensusFit(census.population, census.areas[0], no_draws(cycle.rate_names, reason), *nothing)


def build_model(
    cycle: LifeCycle, census: Census, settings: ModelSettings, like: Census | None = None, detection: Floats | None = None
) -> CensusModel:
    """The model that the settings ask for. A part of a census gets the kind of model of the whole that it is `like`."""
    year_effects = settings.years_differ(int((like or census).censused.any(axis=0).sum()))
    if year_effects or census.terms:
        return YearlyModel(cycle, census, settings, year_effects, detection)
    return CensusModel(cycle, census, settings)


class _Results:
    """The reported quantities, from draws of the model's values."""

    def __init__(self, model: CensusModel, rng: np.random.Generator, growth_rng: np.random.Generator) -> None:
        self.model, self.rng, self.growth_rng = model, rng, growth_rng
        self.names, self.gaps = _estimated(model), _gaps(model)

    def rates(self, values: Floats) -> dict[str, Floats]:
        """Those that have a prior to be compared with."""
        model, named = self.model, self.model.population_rates(values)
        further = {name: values[:, model.layout.start(name)] for name in model.further}
        return {name: named[name] for name in self.names} | further | years.slopes(model, values, named)

    def everything(self, values: Floats) -> dict[str, Floats]:
        model, cycle, found = self.model, self.model.cycle, self.rates(values)
        vital = np.column_stack([found.get(name, np.zeros(len(values))) for name in cycle.rate_names])
        by_quadrat = model.quadrat_rates(values)
        found |= derived.sizes(model, by_quadrat, vital, self.rng)
        if "N" in self.gaps:
            unknown = ("N", "density", *(f"N_{stage}" for stage in np.array(cycle.stages)[~model.census.visible]))
            found = {name: draws for name, draws in found.items() if name not in unknown}
        if not model.sees_recruits:
            return found
        found |= derived.genetics(cycle, vital, found.get("N"))
        realised = growth.realised_growth_rate(model.census, years.detections(model, by_quadrat), self.growth_rng)
        if realised is not None:
            found["realised_growth_rate"] = realised
        found["stochastic_growth_rate"] = found["growth_rate"]
        if isinstance(model, YearlyModel):
            future = model.future_years(values, self.growth_rng)
            found["stochastic_growth_rate"] = growth.stochastic_growth_rate(cycle, future, len(values))
        return found


def _quadrats_table(model: CensusModel, names: list[str], values: Floats) -> pd.DataFrame:
    """Each quadrat's rates, as their mean over the years."""
    if model.sets == 1:
        return frame_of([], QUADRAT_COLUMNS)
    if isinstance(model, YearlyModel):
        by_quadrat = mean_of_years(model.quadrat_years(values, model.steps))
    else:
        by_quadrat = model.quadrat_rates(values)
    rows = [
        (quadrat, name, *band)
        for name in names
        for quadrat, band in zip(model.census.quadrats, interval(by_quadrat[name].T).T, strict=True)
    ]
    return pd.DataFrame(rows, columns=QUADRAT_COLUMNS)


def _counts_table(cycle: LifeCycle, census: Census) -> pd.DataFrame:
    """The counts of each stage and year, summed over the quadrats that made them."""
    quadrats, totals = (census.counts != UNKNOWN).sum(axis=0), np.maximum(census.counts, 0).sum(axis=0)
    rows = [
        (cycle.stages[stage], census.first_year + year, totals[year, stage], quadrats[year, stage])
        for stage, year in np.argwhere(quadrats.T)
    ]
    return pd.DataFrame(rows, columns=COUNT_COLUMNS)


def _marked_first(
    cycle: LifeCycle, census: Census, settings: ModelSettings, seed: int, threads: int
) -> tuple[CensusModel, dict[str, Floats]]:
    """The whole model, and the rates from marked plants alone. Those give it the detection that its counts take."""
    alone: dict[str, Floats] = {}
    if census.followed.any() and marked.has_other_evidence(census):
        model = build_model(cycle, marked.marked_only(census), settings, like=census)
        alone = marked.marked_draws(model, stream(seed, "census", census.population, "marked"), threads)
    detection = np.array([np.median(alone[f"detection_{stage}"]) for stage in cycle.stages]) if alone else None
    return build_model(cycle, census, settings, detection=detection), alone


def fit_census(cycle: LifeCycle, census: Census, settings: ModelSettings, seed: int, threads: int = 1) -> CensusFit:
    rng, growth_rng = stream(seed, "census", census.population), stream(seed, "census", census.population, "growth")
    try:
        model, alone = _marked_first(cycle, census, settings, seed, threads)
        if not (model.sees_survival or model.has_flowers) or not model.layout.dimensions:
            raise Unsolvable("no plant, clump or quadrat was seen in two years, and no flowers were counted")
        results = _Results(model, rng, growth_rng)
        notes = results.gaps | doubts.assumed_detection(model)
        chains, draws = fit_posterior(
            model.posterior(), results.everything, settings.sampling, rng, threads, notes, results.rates
        )
    except Unsolvable as reason:
        return unfitted(cycle, census, str(reason))
    values, found = chains.flat, {name: draws[name] for name in draws.names}
    checks = predictive_checks(model, values, rng)
    if len(census.plants) and not marked.has_other_evidence(census):
        alone = found
    beside = marked.compare(marked.comparable(model), found, alone)
    by_year = years.years_table(model, results.names, values, chains.diverging, results.gaps, growth_rng)
    summary = doubts.with_notes(model, draws.summary, beside, by_year)
    warnings = [*draws.warnings, *doubts.warnings(model, summary, checks, beside)]
    return CensusFit(
        census.population,
        census.areas[0],
        replace(draws, summary=summary, warnings=warnings),
        _quadrats_table(model, results.names, predictive.evenly(values, 1000)),
        checks,
        by_year,
        years.effects_table(model, summary),
        beside,
        outlook(model, years.varying(model, results.names), values, found, growth_rng),
        _counts_table(cycle, census),
    )
