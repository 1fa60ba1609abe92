"""The report's section on the census: an overview, and a part for each population."""

from collections.abc import Sequence

import numpy as np

from perennia.census.figures import area_figure, posterior_figure
from perennia.census.fit import CensusFit
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.figures import life_cycle_diagram
from perennia.lifecycle.report import assumed_mating
from perennia.report.numbers import estimate, number
from perennia.report.section import Section
from perennia.sampling.report import across_units, add_summary, add_warnings, predictive_figure
from perennia.tables.results import file_stem, keyed, stack


def _one_population(section: Section, cycle: LifeCycle, fit: CensusFit, opened: bool) -> None:
    summary, stem = fit.draws.summary, file_stem(fit.population)
    spreads = summary.parameter.str.contains("^sd_|_dispersion$") & ~summary.parameter.isin(cycle.rate_names)
    add_warnings(section, fit.population, fit.draws.warnings, summary[~spreads])
    if not fit.draws.solved:
        section.text(f"{fit.population}: {fit.draws.warnings[0]}.")
        return
    known = summary.dropna(subset="median").set_index("parameter")
    headline = {
        label: name for label, name in {"λ": "growth_rate", "N": "N", "Ne": "Ne"}.items() if name in known.index
    }
    said = [
        f"{label} is {estimate(*known.loc[name, ['median', 'q025', 'q975']])}"
        for label, name in (headline or {name: name for name in known.index[:4]}).items()
    ]
    section.findings.append(f"{fit.population}: {'; '.join(said)}.")
    with section.folded(f"Population {fit.population}", opened):
        labels = {name: f"{name} {number(known['mean'].get(name, np.nan), 2)}" for name in cycle.rate_names}
        survival = {link: labels[name] for name, link in zip(cycle.survival, cycle.survival_links, strict=True)}
        section.figure(
            f"{stem}_life_cycle",
            life_cycle_diagram(cycle.stages, survival, cycle.birth_labels(labels)),
            "Posterior means, as in Figure 3.5 of Tsuzuki (2023).",
        )
        add_summary(
            section,
            summary,
            "From census/summary.tsv. growth_rate is λ before reproduction is scaled to a constant size.",
        )
        if len(fit.quadrats):
            section.figure(
                f"{stem}_quadrats",
                across_units(fit.quadrats, "quadrat", cycle.rate_names),
                "Each quadrat's rates, with 95% intervals.",
            )
        if len(fit.checks):
            section.figure(
                f"{stem}_checks",
                predictive_figure(fit.checks),
                "Posterior predictive checks. Points far outside their bars mean that rates vary between years or"
                " plants more than the model allows.",
            )


def describe(section: Section, cycle: LifeCycle, fits: Sequence[CensusFit]) -> None:
    section.text(
        "One integrated model for each population joins the histories of single plants, clumps, stage counts and"
        " fecundity. It allows for plants that are missed and years without a census, and takes the rates to be the"
        " same every year."
    )
    solved = [fit for fit in fits if fit.draws.solved]
    shown = [*cycle.rate_names, "growth_rate", "N", "Ne"]
    summary = stack(keyed(fit.draws.summary, population=fit.population) for fit in fits)
    if summary[summary.parameter == "Ne"]["median"].count():
        section.text(assumed_mating(cycle))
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
    for position, fit in enumerate(fits):
        _one_population(section, cycle, fit, opened=position == 0)
