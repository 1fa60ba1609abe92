"""The census's figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from perennia.census.fit import CensusFit
from perennia.report.style import BLUE, GREY, INK, RED, SKY, colour, legend, log_scale, panels, ranges, shortened

_MOST_PANELS = 20


def _mark_years(panel: Axes) -> None:
    panel.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))


def counts_figure(counts: pd.DataFrame, label: str) -> Figure:
    """A panel for each `stage`, with its `count` by year and the predicted range. `label` says what was counted."""
    largest = counts.groupby("stage")["count"].sum().nlargest(_MOST_PANELS).index
    groups = list(counts[counts.stage.isin(largest)].groupby("stage", sort=False))
    figure, axes = panels(len(groups), 4, 2.6 if len(groups) > 3 else 3.2, 2.2, sharex=True)
    for panel, (stage, rows) in zip(axes, groups, strict=True):
        outside = rows[(rows["count"] < rows.q025) | (rows["count"] > rows.q975)]
        panel.fill_between(rows.year, rows.q025, rows.q975, color=SKY, alpha=0.35, linewidth=0, label="fitted, 95%")
        panel.plot(rows.year, rows["median"], color=BLUE, linewidth=1, label="fitted, median")
        panel.plot(rows.year, rows["count"], "o", color=INK, markersize=3.5, label="counted", clip_on=False)
        if len(outside):
            panel.plot(outside.year, outside["count"], "o", color=RED, markersize=5, label="outside", clip_on=False)
        panel.set_title(shortened(str(stage), 32))
        panel.set_ylim(0, 1.05 * max(min(rows.q975.max(), 4 * rows["count"].max()), rows["count"].max(), 1))
        panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        panel.tick_params(labelbottom=True)
        _mark_years(panel)
    figure.supylabel(label, fontsize=9)
    legend(figure)
    return figure


def years_figure(years: pd.DataFrame, summary: pd.DataFrame, names: Sequence[str]) -> Figure:
    """Each year's rates, with a line at the summary's value."""
    known, means = years.dropna(subset="median"), summary.set_index("parameter")["median"]
    shown = [name for name in names if name in set(known.parameter)][:_MOST_PANELS]
    figure, axes = panels(len(shown), 4, 2.45, 1.7, sharex=True)
    for panel, name in zip(axes, shown, strict=True):
        rows = known[known.parameter == name]
        ranges(panel, rows.year, rows.q025, rows["median"], rows.q975, markersize=3)
        panel.axhline(means.get(name, np.nan), color=GREY, linewidth=0.8, zorder=0)
        panel.set_title(shortened(name, 32))
        panel.tick_params(labelbottom=True)
        if rows.q025.min() > 0 and rows.q975.max() > max(1.5, 20 * rows.q025.min()):
            log_scale(panel, "y")
        _mark_years(panel)
    return figure


def posterior_figure(fits: Sequence[CensusFit], names: Sequence[str]) -> Figure:
    shown = [name for name in names if any(name in fit.draws.names for fit in fits)]
    figure, axes = panels(len(shown), 5, 1.95, 1.55)
    for panel, name in zip(axes, shown, strict=True):
        drawn = [
            (n, fit.population, fit.draws[name][np.isfinite(fit.draws[name])])
            for n, fit in enumerate(fits)
            if name in fit.draws.names
        ]
        low, high = np.quantile(np.concatenate([[1e-3], *(values for *_, values in drawn)]), [0.002, 0.998])
        wide = low > 0 and high > max(1.5, 10 * low)
        edges = (np.geomspace if wide else np.linspace)(low, high * 1.001, 35).tolist()
        for n, population, values in drawn:
            panel.hist(
                values,
                edges,
                weights=np.ones_like(values) / max(len(values), 1),
                histtype="step",
                color=colour(n),
                label=population,
            )
        panel.set(xlabel=name, yticks=[])
        panel.spines["left"].set_visible(False)
        panel.locator_params(axis="x", nbins=3)
        if wide:
            log_scale(panel, "x")
    legend(figure, 8)
    return figure


def area_figure(summary: pd.DataFrame, areas: dict[str, float], names: Sequence[str]) -> Figure:
    rows = (
        summary[summary.parameter.isin(names)]
        .assign(area=lambda rows: rows.population.map(areas))
        .dropna(subset=["area", "median"])
    )
    groups = list(rows.groupby("parameter", sort=False))
    figure, axes = panels(len(groups), 5, 1.95, 1.7)
    for panel, (name, own) in zip(axes, groups, strict=True):
        ranges(panel, own.area, own.q025, own["median"], own.q975)
        panel.set_title(name)
        log_scale(panel, "x")
    figure.supxlabel("area of the site (m²)", fontsize=9)
    return figure
