"""The projection's section of the report."""

from typing import Any

import numpy as np
import pandas as pd

from perennia.errors import some
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.figures import life_cycle_diagram
from perennia.lifecycle.report import assumed_mating
from perennia.projection.figures import scenario_figure, structure_figure, uncertainty_figure
from perennia.projection.fit import DOUBTED, ProjectionTables, doubtful
from perennia.projection.settings import BASELINE, ProjectionSettings
from perennia.report.numbers import estimate, number
from perennia.report.section import Section
from perennia.tables.results import file_stem

_BAND = {"median": "Median", "q025": "2.5%", "q975": "97.5%"}
_RESPONSES = {"growth_rate": "λ", "Ne": "log Ne"}
_CLEAR = 0.8
_MOST_FINDINGS = 4  # populations, beyond which the findings are left to each one's own part


def _said(row: Any, scale: float = 1, shift: float = 0, unit: str = "") -> str:
    low, middle, high = sorted(scale * (row[name] - shift) for name in _BAND)
    return number(middle) + unit if low == high else estimate(middle, low, high).replace(" (", f"{unit} (")


def _baseline(known: pd.DataFrame, stages: pd.DataFrame, years: int) -> str:
    text = f"λ is {_said(known.loc['growth_rate'])}."
    if "Ne" in known.index:
        best = stages.loc[stages.p_most_diverse.idxmax()]
        text += (
            f" At constant size Ne is {_said(known.loc['Ne'])}, and"
            f" {_said(known.loc['heterozygosity_lost'], 100, unit='%')} of heterozygosity is lost in {years} years."
            f" {'It is unclear which stage holds' if best.p_most_diverse < _CLEAR else f'Stage {best.stage} holds'} the"
            f" most diversity ({best.stage} in {best.p_most_diverse:.0%} of draws)."
        )
    return text


def _scenario(contrasts: pd.DataFrame, years: int) -> str:
    parts, rows = [], contrasts.dropna(subset="median").set_index(["parameter", "measure"])
    for name, measure, label in (
        ("growth_rate", "difference", "λ"),
        ("Ne", "ratio", "Ne"),
        ("heterozygosity_lost", "ratio", f"the {years}-year loss"),
    ):
        if (name, measure) in rows.index:
            row = rows.loc[name, measure]
            sign = 1 if row["median"] >= (measure == "ratio") else -1
            change = _said(row, 100 * sign, 1, "%") if measure == "ratio" else _said(row, sign)
            if "unchanged" not in row.note:
                parts.append(f"{label} {'rises' if sign > 0 else 'falls'} by {change}")
            elif name != "heterozygosity_lost":
                parts.append(f"{label}{' at constant size' * (name == 'Ne')} stays the same")
    return "; ".join(parts)


def _measure_next(uncertainty: pd.DataFrame) -> str:
    """Quantities that Monte Carlo error cannot part from the first are named with it."""
    parts = []
    for response, rows in uncertainty[uncertainty.kind == "posterior"].groupby("response", sort=False):
        first = rows.iloc[0]
        level = rows[first.share - rows.share < 2 * (first.se**2 + rows.se**2) ** 0.5].quantity.iloc[1:]
        parts.append(
            f"knowing {first.quantity} exactly would remove {first.share:.0%} of the variance of"
            f" {_RESPONSES[str(response)]}" + f" (about as much for {some(level, 3)})" * (len(level) > 0)
        )
    return "; ".join(parts)


def _warnings(tables: ProjectionTables, settings: ProjectionSettings, cycle: LifeCycle) -> list[str]:
    found, shrinking, counted = [], [], settings.size_stages or cycle.stages
    for scenario, rows in tables.summary.groupby("scenario", sort=False):
        rows, who = rows.set_index("parameter"), "" if scenario == BASELINE else f"under '{scenario}', "
        for name in ("growth_rate", "Ne"):
            note = rows.note[name].split(DOUBTED)[0].rstrip("; ")
            if note and note != "needs `size`" and "baseline has no answer" not in note:
                found.append(f"{who}{'' if note.startswith('not ') else f'{name} '}{note}")
                break
        if rows.q975["growth_rate"] < 1 and rows["median"]["Ne"] > 0:
            shrinking.append(f"'{scenario}'")
        emptied = [stage for stage in counted if rows.note.get(f"diversity_{stage}", "").startswith("no plant")]
        if emptied and scenario != BASELINE and settings.size:
            found.append(
                f"{who}{some(emptied)} is empty but `size` counts it, so its plants are moved to the other stages."
                " Leave it out of `size_stages` to hold those constant"
            )
    if shrinking:
        found.append(
            f"λ is below 1 under {some(shrinking)}, so the true loss would exceed that given for constant size"
        )
    doubts = doubtful(tables.sources.dropna(subset="median"))
    if len(doubts):
        found.append(
            f"it rests on {some(doubts.quantity)}, whose fits have warnings or notes: see its table of sources"
        )
    return found


def _details(section: Section, cycle: LifeCycle, tables: ProjectionTables, stem: str, years: int) -> None:
    summary = tables.summary
    if summary["median"].notna().any():
        labels = {"growth_rate": "λ", "generation_time": "generation time, years", "Ne": "Ne"}
        section.figure(
            f"{stem}_scenarios",
            scenario_figure(
                summary, tables.contrasts, labels | {"heterozygosity_lost": f"% of H lost in {years} years"}
            ),
            "Medians and 95% intervals. A change is taken within each draw, so it can be certain even where the"
            " intervals above it overlap.",
        )
    if summary[summary.parameter.str.startswith("stable_")]["median"].notna().any():
        section.figure(
            f"{stem}_structure",
            structure_figure(cycle, summary),
            "The % change in λ for a 1% rise in each rate, the stable stage distribution, and heterozygosity by stage.",
        )
    if len(posteriors := tables.uncertainty[tables.uncertainty.kind == "posterior"]):
        section.figure(
            f"{stem}_uncertainty",
            uncertainty_figure(posteriors, _RESPONSES),
            "What to measure next: the variance that would go, on average, if one quantity were known exactly, with two"
            " Monte Carlo errors. Quantities from one fit are correlated, so their shares overlap.",
        )
    main = summary[~summary.parameter.str.match("(rate|elasticity|stable|diversity)_")]
    section.table(
        main.assign(note=main.note.str.replace(f"(; )?{DOUBTED}.*", "", regex=True)),
        {"scenario": "Scenario", "parameter": "Result", **_BAND, "note": "Note"},
        "From projection/summary.tsv, which also has every rate, elasticity and stage.",
    )
    section.table(
        tables.sources,
        {"quantity": "Source", "unit": "Fit", **_BAND, "note": "Note", "warnings": "The fit's warnings"},
        "The posteriors that went in.",
    )


def _mating(cycle: LifeCycle, settings: ProjectionSettings) -> dict[str, float | str]:
    """The baseline's mating: a number where it is fixed, and otherwise its formula."""
    formulas = {key: settings.formulas[name] for key, name in cycle.mating_names.items() if name in settings.rates}
    return {key: one.text if one.quantities else float(one(lambda _: np.empty(0))) for key, one in formulas.items()}


def describe(section: Section, cycle: LifeCycle, settings: ProjectionSettings, tables: ProjectionTables) -> None:
    counted = some(settings.size_stages or ["all stages"], 20)
    held = f"The size counts the plants of {counted}, and is the same in every scenario that does not change it."
    section.text(
        "Each draw takes one set of values from each analysis, and treats the analyses as independent. Rates are the"
        " same every year and at any density. λ is that of the rates as given. Ne and the loss of heterozygosity are"
        " those of a population at constant size, with reproduction scaled to λ = 1, so a change to all reproduction"
        f" alike does not move them. {held * bool(settings.size)}"
    )
    settings = settings.with_mating(cycle)
    if settings.size:
        section.text(f"In the baseline: {assumed_mating(cycle, _mating(cycle, settings))}")
    survival = dict(zip(cycle.survival_links, cycle.survival, strict=True))
    diagram = life_cycle_diagram(cycle.stages, survival, cycle.birth_labels())
    section.figure("life_cycle", diagram, "The life cycle that is projected. Births are orange.")
    formulas = [(BASELINE, name, one.text) for name, one in settings.formulas.items()]
    formulas += [(name, key, text) for name, changes in settings.scenarios.items() for key, text in changes.items()]
    with section.folded("The formulas"):
        headings = {"scenario": "Scenario", "rate": "Rate", "formula": "Formula"}
        section.table(pd.DataFrame(formulas, columns=list(headings)), headings, "")
    populations = tables.summary.population.unique()
    for name in populations:
        own = ProjectionTables(*(table[table.population == name] for table in vars(tables).values()))
        known = own.summary[own.summary.scenario == BASELINE].dropna(subset="median").set_index("parameter")
        findings = []
        if "growth_rate" in known.index:
            findings.append(f"{name}: {_baseline(known, own.stages[own.stages.scenario == BASELINE], settings.years)}")
        for scenario, rows in own.contrasts.groupby("scenario", sort=False):
            findings += [f"{name}, with '{scenario}': {text}." for text in [_scenario(rows, settings.years)] if text]
        findings += [f"{name}, to measure next: {text}." for text in [_measure_next(own.uncertainty)] if text]
        section.findings += findings[: None if len(populations) <= _MOST_FINDINGS else 1]
        section.warnings += [f"{name}: {warning}." for warning in _warnings(own, settings, cycle)]
        with section.folded(name, opened=len(populations) <= _MOST_FINDINGS):
            for finding in findings * (len(populations) > _MOST_FINDINGS):
                section.text(finding)
            _details(section, cycle, own, file_stem(name), settings.years)
