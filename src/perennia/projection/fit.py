"""The baseline and the scenarios of each population, and their tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from perennia.arrays import Floats
from perennia.errors import Unsolvable, some
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.mating import WHOLLY_CLONAL
from perennia.projection.formulas import OWN, Quantity
from perennia.projection.influence import variance_share
from perennia.projection.inputs import SOURCE_COLUMNS, Taken, check_quantities, choose_populations, take_draws
from perennia.projection.model import DRIFT, GROWTH, Outcome, project_rates, result_names
from perennia.projection.settings import BASELINE, SIZE, ProjectionSettings
from perennia.sampling import posterior
from perennia.sampling.offers import Offer, offer
from perennia.tables.results import frame_of, join_notes, keyed

COMPARED = ["growth_rate", "generation_time", "Ne", "heterozygosity_lost"]
DOUBTED = "a source has a warning"
_COLUMNS = {
    "summary": ["scenario", *posterior.COLUMNS],
    "contrasts": ["scenario", "parameter", "measure", "mean", "sd", "q025", "median", "q975", "p_higher", "note"],
    "stages": ["scenario", "stage", "p_most_diverse", "note"],
    "uncertainty": ["response", "kind", "quantity", "share", "se", "note"],
}
Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class ProjectionTables:
    """Each is named as its file."""

    summary: pd.DataFrame
    contrasts: pd.DataFrame
    stages: pd.DataFrame
    uncertainty: pd.DataFrame
    sources: pd.DataFrame


@dataclass(frozen=True)
class Projection:
    population: str
    tables: ProjectionTables
    draws: list[Offer]  # of each scenario that has an answer, paired row by row


def doubtful(sources: pd.DataFrame) -> pd.DataFrame:
    """The rows of `sources.tsv` whose fit or quantity has a warning."""
    return sources[sources.doubted.astype(bool)]


def _rates(settings: ProjectionSettings, taken: Taken, scenario: str) -> dict[str, Floats]:
    """A scenario first replaces posteriors, wherever they are used, and then rates."""
    if lacking := [taken.lacking[one] for one in settings.posteriors(scenario) if one in taken.lacking]:
        raise Unsolvable(lacking[0])

    def with_rates(values: Mapping[Quantity, Floats]) -> dict[Quantity, Floats]:
        return {**values, **{Quantity(OWN, name): one(values.__getitem__) for name, one in settings.formulas.items()}}

    values, changes = with_rates(taken.values), settings.changes(scenario)
    for own in (False, True):
        changed = {one: formula(values.__getitem__) for one, formula in changes.items() if (one.source == OWN) == own}
        values = values | changed if own else with_rates(values | changed)
    return {name: np.broadcast_to(values[Quantity(OWN, name)], settings.draws) for name in settings.formulas}


def _summary(cycle: LifeCycle, settings: ProjectionSettings, outcome: Outcome, sources: pd.DataFrame) -> Rows:
    """ESS and R-hat are the worst of the posteriors that went in."""
    doubts = doubtful(sources).quantity
    shared = f"{DOUBTED}: see {some(doubts, 3)} in sources.tsv" * (len(doubts) > 0)
    quality = {"ess": np.fmin(sources.ess.min(), settings.draws), "rhat": sources.rhat.max()}
    rows = []
    for name in result_names(cycle):
        values = outcome.values[name]
        if name.removeprefix("diversity_") in outcome.empty and name.startswith("diversity_"):
            rows.append({"parameter": name, "note": "no plant reaches this stage"})
        elif settings.size is None and (name in DRIFT or name.startswith("diversity_")):
            rows.append({"parameter": name, "note": "needs `size`"})
        else:
            note = join_notes(*outcome.gaps * int(np.isnan(values).any()), shared)
            if outcome.wholly_clonal and name in ("eta", "loss_rate", "Ne", "heterozygosity_lost"):
                note = join_notes(WHOLLY_CLONAL, note)
            row = posterior.summary_row(name, values, f"in {settings.years} years" * (name == "heterozygosity_lost"))
            rows.append(row | (quality if "median" in row else {}) | {"note": join_notes(row["note"], note)})
    return rows


def _contrasts(changed: Outcome, baseline: Outcome) -> Rows:
    rows = []
    for name in COMPARED:
        after, before = changed.values[name], baseline.values[name]
        with np.errstate(invalid="ignore", divide="ignore"):
            same = np.abs(after / before - 1) < 1e-7  # what is left of rounding in the drift model
            measures = {"difference": np.where(same, 0, after - before), "ratio": np.where(same, 1, after / before)}
        for measure, values in measures.items():
            row = posterior.summary_row(name, values, "unchanged" * int(same.all())) | {"measure": measure}
            known = measures["difference"][~np.isnan(values)]
            rows.append(row | ({"p_higher": np.mean(known > 0)} if "median" in row else {}))
    return rows


def _most_diverse(cycle: LifeCycle, outcome: Outcome) -> Rows:
    """Stages that tie share the draw."""
    diversity = np.array([outcome.values[f"diversity_{stage}"] for stage in cycle.stages])
    solved = np.nan_to_num(diversity[:, ~np.isnan(outcome.values["Ne"])])
    if 2 * solved.shape[1] < diversity.shape[1]:
        return [{"stage": stage, "note": "drift has no answer"} for stage in cycle.stages]
    highest = solved >= solved.max(axis=0) * (1 - 1e-12)
    chances = (highest / highest.sum(axis=0)).mean(axis=1)
    return [{"stage": stage, "p_most_diverse": chance} for stage, chance in zip(cycle.stages, chances, strict=True)]


def _uncertainty(settings: ProjectionSettings, taken: Taken, baseline: Outcome) -> Rows:
    quantities = [("rate", name, values) for name, values in _rates(settings, taken, BASELINE).items()]
    quantities += [("posterior", str(one), taken.values[one]) for one in settings.posteriors()]
    rows = []
    for response, result in (("growth_rate", baseline.values["growth_rate"]), ("Ne", np.log(baseline.values["Ne"]))):
        found = [(kind, name, *variance_share(values, result)) for kind, name, values in quantities]
        rows += [
            {"response": response, "kind": kind, "quantity": name, "share": share, "se": error}
            for kind, name, share, error in sorted((one for one in found if one[2] >= 0), key=lambda one: -one[2])
        ]
    return rows


def _project(cycle: LifeCycle, settings: ProjectionSettings, taken: Taken, population: str) -> Projection:
    rows: dict[str, Rows] = {name: [] for name in _COLUMNS}
    outcomes: dict[str, Outcome] = {}
    for scenario in (BASELINE, *settings.scenarios):
        try:
            if scenario != BASELINE and BASELINE not in outcomes:
                raise Unsolvable("the baseline has no answer")
            rates = _rates(settings, taken, scenario)
            vital = np.column_stack([rates[name] for name in cycle.rate_names])
            mating = np.column_stack([rates.get(name, np.zeros(len(vital))) for name in cycle.mating_names.values()])
            outcome = project_rates(cycle, vital, rates.get(SIZE), settings.size_stages or (), settings.years, mating)
        except Unsolvable as reason:
            failed = {"note": f"not projected: {reason}"}
            found = {
                "summary": [{"parameter": name, **failed} for name in (*GROWTH, *DRIFT)],
                "contrasts": [{"parameter": name, "measure": "difference", **failed} for name in COMPARED],
                "stages": [{"stage": stage, **failed} for stage in cycle.stages],
            }
        else:
            outcomes[scenario] = outcome
            used = taken.table[taken.table.quantity.isin(map(str, settings.posteriors(scenario)))]
            found = {
                "summary": _summary(cycle, settings, outcome, used),
                "contrasts": _contrasts(outcome, outcomes[BASELINE]),
                "stages": _most_diverse(cycle, outcome),
            }
            flag = DOUBTED * (len(doubtful(used)) > 0)
            found["uncertainty"] = _uncertainty(settings, taken, outcome) if scenario == BASELINE else []
            for row in (*found["contrasts"], *found["stages"], *found["uncertainty"]):
                row["note"] = join_notes(row.get("note", ""), flag)
        for name, listed in found.items():
            if name != "contrasts" or scenario != BASELINE:
                rows[name] += [row | {"scenario": scenario} for row in listed]
    tables = {name: frame_of(rows[name], columns) for name, columns in _COLUMNS.items()}
    tables["sources"] = taken.table[SOURCE_COLUMNS]
    return Projection(
        population,
        ProjectionTables(**{name: keyed(table, population=population) for name, table in tables.items()}),
        [
            offer({"population": population, "scenario": scenario}, outcome.values, warnings=outcome.gaps)
            for scenario, outcome in outcomes.items()
        ],
    )


def project(
    cycle: LifeCycle, settings: ProjectionSettings, offers: Mapping[str, Sequence[Offer]], seed: int = 1
) -> list[Projection]:
    """One projection for each population. `offers` holds the units of each analysis that the settings name."""
    settings.check_against(cycle, offers)
    settings = settings.with_mating(cycle)
    populations = choose_populations(settings, {name: [one.unit for one in units] for name, units in offers.items()})
    check_quantities(settings, offers)
    return [_project(cycle, settings, take_draws(settings, offers, name, seed), name) for name in populations]
