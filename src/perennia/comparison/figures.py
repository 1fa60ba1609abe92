"""Figures that set the census beside the genotypes."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from perennia.comparison.tables import BANDS, MEASURES, PUBLISHED_BANDS
from perennia.lifecycle.figures import size_intervals
from perennia.report.style import (
    BLUE,
    GREY,
    RED,
    colour,
    diagonal,
    label_ticks,
    legend,
    log_scale,
    observed_ranges,
    panels,
    ranges,
    shortened,
)
from perennia.sampling.posterior import NO_UPPER_BOUND, POOR_FIT

SOURCES = ("sampling-aware", "published", "linkage disequilibrium", "census")
_LABELS = {"he": "He", "ho": "Ho", "allelic_richness": "allelic richness", "N": "N", "density": "plants a m²"}


def stage_figure(table: pd.DataFrame) -> Figure:
    groups = list(table.groupby("population", sort=False))
    figure, axes = panels(len(groups), 3, 3.2, 2.6)
    for panel, (name, rows) in zip(axes, groups, strict=True):
        at = np.arange(len(rows))
        observed_ranges(panel, at - 0.1, rows.observed, rows.se)
        ranges(panel, at + 0.1, rows.q025, rows["median"], rows.q975, color=GREY, label="expected from the census, 95%")
        label_ticks(panel, "x", rows.stage.tolist())
        panel.set(title=name, ylabel="centred log H")
    legend(figure)
    return figure


def diversity_figure(table: pd.DataFrame, correlations: pd.DataFrame) -> Figure:
    figure, axes = panels(6, 3, 3.2, 2.3)
    for panel, (x, y) in zip(axes, product(("N", "density"), MEASURES), strict=True):
        panel.plot(table[x], table[y], "o", color=BLUE)
        for row in table.head(15).itertuples():
            panel.annotate(
                row.population[:10], (getattr(row, x), getattr(row, y)), (3, 3), textcoords="offset points", fontsize=7
            )
        test = correlations.set_index(["x", "y"]).loc[f"log_{x}", y]
        panel.set(
            xlabel=_LABELS[x],
            ylabel=_LABELS[y],
            title="" if np.isnan(test.r) else f"r = {test.r:.2f}, p = {test.p:.2g}",
        )
        log_scale(panel, "x")
        panel.margins(0.2)
    return figure


def rate_figure(table: pd.DataFrame) -> Figure:
    groups = list(table.groupby("parameter", sort=False))
    figure, axes = panels(len(groups), 4, 2.4, 2.1)
    for panel, (name, both) in zip(axes, groups, strict=True):
        for method, rows in both.groupby("method"):
            tone = colour(SOURCES.index(method))
            ranges(
                panel,
                rows.census_median,
                rows.genetic_q025,
                rows.genetic_median,
                rows.genetic_q975,
                color=tone,
                label=method,
            )
            panel.hlines(rows.genetic_median, rows.census_q025, rows.census_q975, color=tone, linewidth=1.3)
        low, high = both[["census_q025", "genetic_q025"]].min().min(), both[["census_q975", "genetic_q975"]].max().max()
        limits = (0, 1) if high <= 1 else (low / 1.3, high * 1.3)
        panel.set(title=name, xlim=limits, ylim=limits)
        if high > 1:
            log_scale(panel, "x")
            log_scale(panel, "y")
        diagonal(panel)
    figure.supxlabel("from the census", fontsize=9)
    figure.supylabel("from the genotypes", fontsize=9)
    legend(figure)
    return figure


def against_ld(table: pd.DataFrame) -> pd.DataFrame:
    """Each estimate in the published form, with its population's LD Ne in the `BANDS`. A poor inversion is left out."""
    ld = table[table.source == "linkage disequilibrium"][["population", *BANDS]]
    sound = table[(table.source == "census") | ~table.note.str.contains(POOR_FIT)]
    return sound.dropna(subset="published_median").drop(columns=BANDS).merge(ld)


def ld_figure(pairs: pd.DataFrame, correlations: pd.DataFrame) -> Figure:
    """From `against_ld`. An arrowhead stands for no upper bound, and an open point at the edge for an infinite Ne."""
    values = pairs[[*BANDS, *PUBLISHED_BANDS]].astype(float)
    values["published_q975"] = values.published_q975.mask(pairs.note.str.contains(NO_UPPER_BOUND), np.inf)
    finite = values.to_numpy()[np.isfinite(values.to_numpy())]
    least, edge = finite.min() / 2, 2 * finite.max()
    figure, (axes,) = panels(1, width=6, height=4.4)
    for source, rows in values.clip(upper=edge).groupby(pairs.source):
        tone, x, y = colour(SOURCES.index(source)), rows["median"], rows.published_median
        ranges(axes, x, rows.published_q025, y, rows.published_q975, color=tone, label=source)
        axes.hlines(y, rows.q025, rows.q975, color=tone, linewidth=0.6)
        axes.plot(rows.q975.where(rows.q975 == edge), y, ">", color=tone, markersize=4)
        axes.plot(x, rows.published_q975.where(rows.published_q975 == edge), "^", color=tone, markersize=4)
        axes.plot(x.where((x == edge) | (y == edge)), y, "o", color=tone, markerfacecolor="white", markersize=6)
        if source == "census":
            for name, across, up in list(zip(pairs.population[rows.index], x, y, strict=True))[:15]:
                axes.annotate(shortened(name, 12), (across, up), (4, 4), textcoords="offset points", fontsize=7)
    axes.plot([least, edge], [least, edge], color=RED, linewidth=0.8, zorder=0)
    test = correlations.set_index(["x", "y"]).loc["log_ld_ne", "log_Ne_published"]
    axes.set(
        xlim=(least, 1.4 * edge),
        ylim=(least, 1.4 * edge),
        xlabel="Ne from linkage disequilibrium",
        ylabel="Ne from the rates, in the published form",
        title=""
        if np.isnan(test.r)
        else f"census: r = {test.r:.2f}, p = {test.p:.2g}, in {test.populations} populations",
    )
    log_scale(axes, "x")
    log_scale(axes, "y")
    legend(figure)
    return figure


def size_figure(table: pd.DataFrame) -> Figure:
    names = pd.Index(table.population.unique())
    figure, (axes,) = panels(1, width=7.5, height=0.9 + 0.7 * len(names))
    rows = table.assign(
        low=table.q025, middle=table["median"], high=table.q975.mask(table.note.str.contains(NO_UPPER_BOUND), np.inf)
    )
    rows["at"] = names.get_indexer(rows.population) + 0.17 * (rows.source.map(SOURCES.index) - 1.5)
    size_intervals(axes, names.tolist(), [(source, rows[rows.source == source]) for source in SOURCES])
    legend(figure)
    return figure
