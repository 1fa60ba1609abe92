"""The report's section on the seed bank: an overview, and a part for each population."""

from collections.abc import Sequence

import pandas as pd

from perennia.errors import counted, some
from perennia.report.numbers import estimate, number
from perennia.report.section import Section
from perennia.sampling.loo import TIED, UNRELIABLE
from perennia.sampling.posterior import NOT_CONVERGED
from perennia.sampling.raw import DIFFERS
from perennia.sampling.report import across_units, add_summary, add_warnings, predictive_figure
from perennia.seedbank import figures
from perennia.seedbank.derived import HELD
from perennia.seedbank.first_summer import INFLATED
from perennia.seedbank.fit import SeedBankFit
from perennia.seedbank.means import MEAN
from perennia.seedbank.quantities import POTS_ALONE
from perennia.seedbank.report_effects import describe_effects
from perennia.seedbank.tables import SeedBankTables, best_of, by_population, model_ranking
from perennia.tables.results import keyed, stack

_MOST_LISTED, _MOST_DIFFERING = 5, 3


def _name(fit: SeedBankFit) -> str:
    return f"{fit.survival}, {fit.germination}".replace("_", " ")


def _headlines(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows to warn about. One cause sets many rates apart from their counts, and the first few stand for all."""
    rows = summary[~summary.parameter.str.contains("_persistence")]
    differs = rows.note.str.contains(DIFFERS)
    return rows[~differs | (differs.cumsum() <= _MOST_DIFFERING)]


def describe_population(section: Section, fits: Sequence[SeedBankFit], months: Sequence[float]) -> None:
    """Shows the model that LOO ranks first."""
    best = best_of(fits)
    add_warnings(section, f"{best.population} ({_name(best)})", best.draws.warnings, _headlines(best.draws.summary))
    if not best.draws.solved:
        section.text(f"{best.population}: {best.draws.warnings[0]}.")
        return
    if best.draws.summary.note.str.contains(POTS_ALONE, regex=False).any():
        section.warnings.append(
            f"{best.population}: pots alone cannot tell seeds that died from seeds that stayed dormant. Report only"
            " `emergence`; the other rates rest on the priors."
        )
    with section.folded(f"Population {best.population}: {_name(best)}"):
        section.figure(
            "rates",
            figures.four_panels(best, months),
            "The population's typical cohort and bag, with 95% intervals, as in Figure 6 of Siegmund (2021).",
        )
        if len(best.treatments.effects):
            describe_effects(section, best.population, best.treatments)
        means = best.draws.summary.parameter.str.endswith(MEAN)
        add_summary(
            section,
            best.draws.summary[~means],
            "The typical cohort, from seed_bank/summary.tsv. g and s are conditional on viability, and those marked"
            " _persistence only on being intact.",
        )
        add_summary(
            section, best.draws.summary[means], "The mean over the cohorts that were buried, from the same file."
        )
        section.figure(
            "checks",
            predictive_figure(best.checks),
            "Posterior predictive checks by cohort and month. Their Bayesian p-values are in seed_bank/checks.tsv.",
        )
        if best.with_pots:
            section.warnings += [f"{best.population}, with its pots: {warning}." for warning in best.with_pots.warnings]
            both = stack(
                keyed(draws.summary, data=label)
                for label, draws in (("bags", best.draws), ("bags and pots", best.with_pots))
            )
            shown = ["shape", "log_rate", *(f"emergence_{age + 1}" for age in range(min(len(months), 3)))]
            section.figure(
                "pots",
                across_units(both, "data", shown),
                "The bags' posterior, and the same once it has been updated by the pots (seed_bank/with_pots.tsv). Pots"
                " show only emergence: survival and germination stay apart through the bags.",
            )
        if len(fits) > 1:
            headings = {
                "model": "Model",
                "survival": "Survival",
                "germination": "Germination",
                "rank": "Rank",
                "difference": "Difference",
                "se_difference": "SE",
                "max_pareto_k": "Largest k",
                "note": "Note",
            }
            section.table(
                model_ranking(fits).sort_values("rank"),
                headings,
                "Leave-one-bag-out ranking, from seed_bank/models.tsv.",
            )


def _said(rows: pd.DataFrame, name: str) -> str:
    return estimate(*rows.loc[name, ["median", "q025", "q975"]])


def _both(rows: pd.DataFrame, name: str) -> str:
    """A rate for the typical cohort, as a mean and in the raw counts."""
    parts = [f"{_said(rows, name)} in the typical cohort"]
    if name + MEAN in rows.index:
        parts.append(f"{_said(rows, name + MEAN)} as the {rows.note[name + MEAN].partition('; ')[0]}")
    if pd.notna(rows.raw[name]):
        parts.append(f"{number(rows.raw[name])} in the raw counts")
    return ", ".join(parts)


def _finding(fit: SeedBankFit, months: Sequence[float]) -> str:
    rows = fit.draws.summary.set_index("parameter")
    if POTS_ALONE in rows.note["g1"]:
        emerging = _both(rows, "emergence_1")
        return f"{fit.population}: the share of seeds that comes up in month {months[0]:g} is {emerging}."
    text = f"{fit.population}: the share of viable seeds that germinates in month {months[0]:g} is {_both(rows, 'g1')}."
    if "remaining" in rows.index:
        text += f" The share still intact at the last dig is {_both(rows, 'remaining')}."
    kind = rows.note["hazard_ratio"].replace("cannot be told from", "nothing but")
    text += f" Decay alone would take half of a typical cohort's seeds in {_said(rows, 'half_life')} months."
    return f"{text} Mortality shows {kind}."


def _overall(summary: pd.DataFrame) -> list[str]:
    def span(name: str, column: str = "median") -> str:
        values = summary.loc[summary.parameter == name, column].dropna()
        return f"{number(values.min())} to {number(values.max())}" if len(values) else "unknown"

    kinds = summary.note[summary.parameter == "hazard_ratio"].value_counts()
    first = (
        f"Over {summary.population.nunique()} populations, first germination is {span('g1')} in the typical cohort,"
        f" {span('g1' + MEAN)} as the mean over cohorts, and {span('g1', 'raw')} in the raw counts. The typical"
        f" cohort's half-life is {span('half_life')} months."
    )
    return [first, *(f"{counted(times, 'population')}: {kind}." for kind, times in kinds.items())]


def _populations(section: Section, best: Sequence[SeedBankFit], months: Sequence[float]) -> None:
    summary = stack(keyed(fit.draws.summary, population=fit.population) for fit in best)
    section.findings += [_finding(fit, months) for fit in best] if len(best) <= _MOST_LISTED else _overall(summary)
    if single := [fit.population for fit in best if fit.cohorts == 1]:
        section.warnings.append(
            f"{some(single)}: one cohort cannot show how cohorts differ, so the typical cohort's intervals rest on the"
            f" priors for that. The rates marked {MEAN} are those of the cohort that was buried."
        )
    for phrase, warning in (
        (
            HELD,
            (
                "A survival rate came out above 1 in some draws, and was held there, in {}. The trials and the"
                " germination counts disagree about viability; the _persistence rates do not depend on it."
            ),
        ),
        (INFLATED, "s0 is too high in {}: more seedlings came up than last year's seeds can explain."),
    ):
        found = summary.population[summary.note.str.contains(phrase)].unique()
        if len(found):
            section.warnings.append(warning.format(some(found)))
    if untested := [fit.population for fit in best if not fit.trial_months]:
        section.warnings.append(
            f"There are no viability trials for {some(untested)}, so every intact seed counts as alive there."
        )
    shown = [
        "shape",
        "half_life",
        "s0",
        "s1",
        "s2",
        *(f"g{age + 1}" for age in range(min(len(months), 4))),
        "viability_1",
    ]
    section.figure(
        "populations",
        across_units(summary, "population", shown),
        "The typical cohort: medians and 95% intervals, from each population's best model. Half-life is in months.",
    )
    section.figure(
        "counts",
        figures.beside_counts(summary, ["g1", "emergence_1", "remaining", "viability_1"]),
        "The typical cohort and the mean over cohorts, with 95% intervals, beside the raw counts.",
    )


def _ranking(section: Section, models: pd.DataFrame) -> None:
    first = models[models["rank"] == 1]
    tied = models.population[models.note.str.contains(TIED)].nunique()
    wins = [
        f"{survival} with germination {germination} in {counted(times, 'population')}".replace("_", " ")
        for (survival, germination), times in first.value_counts(["survival", "germination"]).items()
    ]
    close = f" In {counted(tied, 'population')} another model does about as well." if tied else ""
    if wins:
        section.findings.append(f"The best-ranked model is {'; '.join(wins)}.{close}")
    shaky = models.population[models.note.str.contains(f"{UNRELIABLE}|{NOT_CONVERGED}")].unique()
    if len(shaky):
        section.warnings.append(
            f"The ranking of models is unreliable in {some(shaky)}: single bags sway the fit (Pareto k), or a model did"
            " not converge. See seed_bank/models.tsv."
        )
    section.figure(
        "models",
        figures.ranking(models),
        "Leave-one-bag-out cross-validation, ± 2 standard errors of the difference. A bar that reaches 0 cannot be told"
        " from the best.",
    )


def _design(section: Section, design: pd.DataFrame) -> None:
    section.heading("What a design would recover")
    largest = design[(design.bags == design.bags.max()) & (design.parameter == "half_life")]
    said = [
        f"{row.fitted.replace('_', ' ')} is off by {number(row.rmse, 2)} months and is ranked best in {row.best:.0%}"
        for row in largest.itertuples()
    ]
    section.findings.append(
        f"In {largest.replicates.max()} simulated experiments with {design.bags.max()} bags a cohort and age, and a"
        f" true half-life of {number(largest.truth.max())} months: {'; '.join(said)}."
    )
    slopes = design[
        design.detected.notna()
        & (design.bags == design.bags.max())
        & (design.fitted == largest.fitted[largest.best.idxmax()])
    ]
    for row in slopes.itertuples():
        section.findings.append(
            f"With as many bags again under a treatment, its slope of {number(row.truth)} on"
            f" {row.parameter.removeprefix('treatment_')} is told from 0 in {row.detected:.0%} of them."
        )
    if design.unconverged.any():
        section.warnings.append(
            "Some of the short fits to simulated experiments did not converge. See `unconverged` in"
            " seed_bank/design.tsv."
        )
    section.figure(
        "design",
        figures.design_figure(design, ["shape", "g1", "s1", "half_life", "s0"]),
        "Simulated experiments, fitted with each curve. Coverage is rough unless there are many replicates. From"
        " seed_bank/design.tsv.",
    )


def describe(section: Section, fits: Sequence[SeedBankFit], tables: SeedBankTables, months: Sequence[float]) -> None:
    section.text(
        "Seeds leave the soil by decay at any time and by germination in set months. Each population's bags are fitted"
        " together, with differences between cohorts and between bags. Each rate is given twice. The typical cohort's"
        " is the middle of the population's, and its interval allows for other years. The mean, marked _mean, is that"
        " of all the seeds of the cohorts that were buried, and is the one that the raw counts estimate."
    )
    if solved := [fit for fit in map(best_of, by_population(fits)) if fit.draws.solved]:
        _populations(section, solved, months)
    if (tables.models["rank"] > 1).any():
        _ranking(section, tables.models)
    if len(tables.design):
        _design(section, tables.design)
    if fits:
        section.heading("Each population")
