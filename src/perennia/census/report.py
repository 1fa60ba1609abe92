"""The report's section on the census: a part for each population, and an overview."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from perennia.census.checks import CLUMPS, COUNTS, SEEN_AGAIN, TRANSITIONS
from perennia.census.figures import area_figure, counts_figure, posterior_figure, years_figure
from perennia.census.fit import CensusFit
from perennia.census.misfit import OUTSIDE
from perennia.census.settings import YEARLY
from perennia.errors import counted
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.figures import life_cycle_diagram
from perennia.lifecycle.report import assumed_mating, warn_of_cautions
from perennia.report.numbers import estimate, number
from perennia.report.section import Section
from perennia.sampling.posterior import NOT_INFORMED
from perennia.sampling.report import HEADINGS, across_units, add_summary, add_warnings, predictive_figure
from perennia.tables.results import file_stem, keyed, stack
from perennia.viability.report import describe_viability
from perennia.viability.settings import ViabilitySettings

Futures = tuple[pd.DataFrame, ViabilitySettings]  # the rows of viability.tsv, and the settings that gave them
_HEADLINE = {"λ": "growth_rate", "N, as the mean over the years,": "N", "Ne": "Ne"}
_BESIDE_MARKED = {
    "parameter": "Rate",
    "median": "All tables",
    "q025": "2.5%",
    "q975": "97.5%",
    "marked_median": "Marked plants alone",
    "marked_q025": "2.5%",
    "marked_q975": "97.5%",
    "verdict": "Verdict",
    "note": "Note",
}


def _value(row: pd.Series) -> str:
    return number(row["median"]) if row.q025 == row.q975 else estimate(row["median"], row.q025, row.q975)


def _first_and_last(counts: pd.DataFrame) -> str:
    """The raw counts, against which a reader can hold the fitted growth rates."""
    totals = counts.groupby("year").agg({"count": "sum", "quadrats": "max"}).iloc[[0, -1]]
    places = [f" ({counted(n, 'quadrat')})" * (totals.quadrats.nunique() > 1) for n in totals.quadrats]
    ends = [f"{n:,} in {year}{place}" for year, n, place in zip(totals.index, totals["count"], places, strict=True)]
    return f"the plants counted went from {ends[0]} to {ends[1]}"


def _findings(fit: CensusFit) -> list[str]:
    known = fit.draws.summary.dropna(subset="median").set_index("parameter")
    headline = {label: name for label, name in _HEADLINE.items() if name in known.index}
    informed = known.index[~known.note.str.contains(NOT_INFORMED) & (known.q025 < known.q975)]
    said = [
        f"{label} is {_value(known.loc[name])}"
        for label, name in (headline or {name: name for name in informed[:4]}).items()
    ] or ["the data say little about any rate"]
    doubt = " The fit has warnings, so read those first." if fit.draws.warnings else ""
    findings = [f"{fit.population}: {'; '.join(said)}.{doubt}"]
    if "realised_growth_rate" in known.index:
        text = (
            f"{fit.population}: {_first_and_last(fit.counts)}. Allowing for those missed, their number"
            f" changed by a factor of {_value(known.loc['realised_growth_rate'])} a year"
        )
        if fit.outlook.varying:
            text += f"; over many such years it would be {_value(known.loc['stochastic_growth_rate'])}"
        findings.append(f"{text}.")
    return findings


def _counts(section: Section, fit: CensusFit, stem: str) -> None:
    if fit.counts.empty:
        return
    caption = (
        f"Counts of {fit.counts.counted.iloc[0]}, summed over the quadrats. The band holds 95% of the counts simulated"
        " from the fit, starting at the first census."
    )
    if fit.counts.quadrats.nunique() > 1:
        caption += " The number of quadrats counted differs among years, which also moves these sums."
    section.figure(f"{stem}_counts", counts_figure(fit.counts, fit.counts.counted.iloc[0]), caption)


def _rates(section: Section, cycle: LifeCycle, fit: CensusFit, stem: str) -> None:
    summary, means = fit.draws.summary, fit.draws.summary.set_index("parameter")["mean"]
    labels = {name: f"{name} {number(means.get(name, np.nan), 2)}" for name in cycle.rate_names}
    survival = {link: labels[name] for name, link in zip(cycle.survival, cycle.survival_links, strict=True)}
    section.figure(
        f"{stem}_life_cycle",
        life_cycle_diagram(cycle.stages, survival, cycle.birth_labels(labels)),
        "Posterior means, as in Figure 3.5 of Tsuzuki (2023).",
    )
    kind = "Rates are means over the years studied." if fit.outlook.varying else "Rates are the same every year."
    add_summary(
        section,
        summary,
        f"From census/summary.tsv. {kind} growth_rate is their λ, before reproduction is scaled to a constant size.",
    )
    if fit.outlook.varying and len(fit.years):
        section.figure(
            f"{stem}_years",
            years_figure(fit.years, summary, ["realised_growth_rate", "growth_rate", *cycle.rate_names]),
            "From census/years.tsv: the step from each year to the next, with 95% intervals. The grey line is the"
            " summary's value. growth_rate is λ if all years were like that one.",
        )
    section.table(
        fit.effects,
        {"response": "Acts on", **HEADINGS, "parameter": "Covariate"},
        "From census/effects.tsv. A year's value acts on the step to the next year.",
    )
    if len(fit.quadrats):
        section.figure(
            f"{stem}_quadrats",
            across_units(fit.quadrats, "quadrat", cycle.rate_names),
            "Each quadrat's rates, with 95% intervals.",
        )


def _checks(section: Section, fit: CensusFit, stem: str) -> None:
    if (fit.marked["median"] != fit.marked.marked_median).any():
        section.table(
            fit.marked.assign(verdict=np.where(fit.marked.conflict == 1, "conflict", "agree")),
            _BESIDE_MARKED,
            "From census/marked.tsv. In a conflict, the other tables have moved a rate out of the interval that"
            " marked plants give, and further than chance would.",
        )
    checks = fit.checks
    outside = checks[checks.check == OUTSIDE]
    section.table(
        outside.assign(
            values=outside.label.map(checks.check.value_counts()),
            verdict=np.where(outside.extreme == 1, "poor fit", "as by chance"),
        ),
        {"label": "Check", "values": "Values", "observed": "Outside", "q975": "Most by chance", "verdict": "Verdict"},
        "From census/checks.tsv: the yearly values outside their predicted 95% range, beside the 97.5% point of that"
        " number in data simulated from the fit.",
    )
    if checks.extreme[(checks.check == TRANSITIONS) | (checks.label == TRANSITIONS)].any():
        moves = checks[checks.check == TRANSITIONS].rename(columns={"observed": "count"})
        section.figure(
            f"{stem}_transitions",
            counts_figure(moves, "marked plants"),
            "Where marked plants went, by their year of arrival, beside the range that the fit predicts.",
        )
    drawn_first = next((check for check in (COUNTS, SEEN_AGAIN, CLUMPS) if check in set(checks.check)), "")
    others = checks[~checks.check.isin([OUTSIDE, TRANSITIONS, drawn_first])]
    if len(others):
        section.figure(
            f"{stem}_checks",
            predictive_figure(others),
            "Further predictive checks. Points far outside their bars mean that rates vary between years or plants"
            " more than the model allows.",
        )


def _viability(section: Section, fit: CensusFit, futures: Futures, stem: str) -> None:
    table, settings = futures
    rows = table[table.population == fit.population]
    if rows.p_extinct.count():
        describe_viability(section, rows, settings, fit.population, stem)
    else:
        section.text(f"The risk of extinction was {rows.note.iloc[0]}.")


def _one_population(section: Section, cycle: LifeCycle, fit: CensusFit, futures: Futures | None, opened: bool) -> None:
    summary, stem = fit.draws.summary, file_stem(fit.population)
    minor = summary.parameter.str.contains("^sd_|_dispersion$") | summary.parameter.isin(list(YEARLY))
    add_warnings(
        section, fit.population, fit.draws.warnings, summary[~minor | summary.parameter.isin(cycle.rate_names)]
    )
    if not fit.draws.solved:
        section.text(f"{fit.population}: {fit.draws.warnings[0]}.")
        return
    section.findings += _findings(fit)
    with section.folded(f"Population {fit.population}", opened):
        _counts(section, fit, stem)
        _rates(section, cycle, fit, stem)
        _checks(section, fit, stem)
        if futures:
            _viability(section, fit, futures, stem)


def describe(section: Section, cycle: LifeCycle, fits: Sequence[CensusFit], futures: Futures | None = None) -> None:
    section.text(
        "One integrated model for each population joins the histories of single plants, clumps, stage counts and"
        " fecundity. It allows for plants that are missed and years without a census."
    )
    solved = [fit for fit in fits if fit.draws.solved]
    shown = [*cycle.rate_names, "growth_rate", "N", "Ne"]
    summary = stack(keyed(fit.draws.summary, population=fit.population) for fit in fits)
    if summary[summary.parameter == "Ne"]["median"].count():
        section.text(assumed_mating(cycle))
        warn_of_cautions(section, summary[summary.parameter == "Ne"])
    for position, fit in enumerate(fits):
        _one_population(section, cycle, fit, futures, opened=position == 0)
    if summary[summary.parameter.isin(shown)]["median"].count():
        section.figure(
            "posteriors",
            posterior_figure(solved, shown),
            "Posterior distributions, as in Figure 3.6 of Tsuzuki (2023).",
        )
    areas = {fit.population: fit.area for fit in solved if np.isfinite(fit.area)}
    if len(set(areas.values())) > 1 and summary[summary.parameter.isin(shown)]["median"].count():
        section.figure(
            "rates_and_area",
            area_figure(summary, areas, shown),
            "Medians and 95% intervals against the site's area, as in Figure 3.7.",
        )
