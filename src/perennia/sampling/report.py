"""The parts of a report that all Bayesian fits share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from perennia.errors import some
from perennia.report.section import Section
from perennia.report.style import INK, RED, SKY, label_ticks, legend, log_scale, panels, ranges
from perennia.sampling import raw
from perennia.sampling.posterior import NOT_INFORMED
from perennia.sampling.power_scaling import CONFLICT

HEADINGS = {
    "parameter": "Parameter",
    "median": "Median",
    "q025": "2.5%",
    "q975": "97.5%",
    **raw.HEADINGS,
    "prior_sensitivity": "Sensitivity to the prior",
    "ess": "ESS",
    "rhat": "R-hat",
    "note": "Note",
}
_MOST_LABELS = 16


def add_warnings(section: Section, who: str, warnings: Sequence[str], summary: pd.DataFrame) -> None:
    """A fit's own warnings, and those that the notes of its summary hold."""
    section.warnings += [f"{who}: {warning}." for warning in [*raw.raw_warnings(summary), *warnings]]
    if len(torn := summary.parameter[summary.note.str.contains(CONFLICT)]):
        section.warnings.append(
            f"{who}: {CONFLICT} over {some(torn, 12)}, so the estimates lie between the two. Unless you trust the"
            " prior, widen it under `priors`."
        )
    if len(blind := summary.parameter[summary.note.str.contains(NOT_INFORMED)]):
        section.warnings.append(
            f"{who}: {some(blind, 12)} {'is' if len(blind) == 1 else 'are'} {NOT_INFORMED}, and only"
            f" show{'s' * (len(blind) == 1)} the prior."
        )


def add_summary(section: Section, summary: pd.DataFrame, caption: str) -> None:
    shown = summary.reindex(columns=list(HEADINGS))
    shown = shown.assign(
        ess=shown.ess.round(),
        rhat=shown.rhat.map("{:.3f}".format, na_action="ignore"),
        prior_sensitivity=shown.prior_sensitivity.round(2),
    )
    section.table(shown, HEADINGS, caption)


def predictive_figure(checks: pd.DataFrame) -> Figure:
    """A panel for each kind of statistic."""
    groups = list(checks.groupby("check", sort=False))
    figure, axes = panels(len(groups), 2, 4.8, 2.5)
    for panel, (name, rows) in zip(axes, groups, strict=True):
        at = np.arange(len(rows))
        ranges(
            panel,
            at,
            rows.q025,
            rows["median"],
            rows.q975,
            color=SKY,
            marker="_",
            markersize=8,
            label="simulated from the fit, 95%",
        )
        panel.plot(at, rows.observed, "o", color=INK, markersize=3.5, label="observed")
        if rows.extreme.any():
            panel.plot(
                at[rows.extreme == 1],
                rows.observed[rows.extreme == 1],
                "o",
                color=RED,
                markersize=5,
                label="beyond the model",
            )
        step = -(-len(rows) // _MOST_LABELS)
        label_ticks(panel, "x", [label if n % step == 0 else "" for n, label in enumerate(rows.label)])
        panel.set_title(name)
        panel.set_ylim(bottom=0 if rows.q025.min() >= 0 else None)
    legend(figure)
    return figure


def across_units(summary: pd.DataFrame, key: str, parameters: Sequence[str]) -> Figure:
    """Medians and 95% intervals, a panel for each parameter and a row for each unit."""
    known = summary.dropna(subset="median")
    units = pd.Index(known[key].unique())
    shown = [name for name in parameters if name in set(known.parameter)]
    figure, axes = panels(len(shown), 5, 2.0, 0.9 + 0.2 * len(units), sharey=True)
    for panel, name in zip(axes, shown, strict=True):
        rows = known[known.parameter == name]
        ranges(panel, units.get_indexer(rows[key]), rows.q025, rows["median"], rows.q975, vertical=False)
        panel.set_xlabel(name)
        panel.locator_params(axis="x", nbins=3)
        if rows.q025.min() > 0 and rows.q975.max() > max(1.5, 20 * rows.q025.min()):
            log_scale(panel, "x")
    label_ticks(axes[0], "y", units.tolist())
    return figure
