"""One look for every figure."""

import logging
import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from fontTools import subset
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from perennia.report.numbers import number
from perennia.tables.results import whole_file

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#B8A800",
)
GREY, INK = "#9A9A9A", "#222222"
_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW, INK)
_MARKERS = "os^Dv"
_UNLABELLED = re.compile(r"|_nolegend_|_(child|container)\d+")  # matplotlib's own placeholders
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Hiragino Sans", "Yu Gothic", "Arial Unicode MS")

mpl.rcParams.update(
    {
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in font_manager.get_font_names())],
        "font.size": 9,
        "axes.titlesize": 9.5,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
        "text.parse_math": False,  # a name with dollar signs stays a name
        "pdf.fonttype": 42,
    }
)
logging.getLogger("fontTools").setLevel(logging.ERROR)
# A PDF places each glyph itself, so it has no use for a font's rules of layout. Trimming those to the glyphs in use
# takes a third of a figure's time, and matplotlib has no setting to drop them.
getattr(subset.Options, "_drop_tables_default", []).extend(["GSUB", "GPOS", "GDEF", "MATH", "kern"])


def colour(position: int) -> str:
    return _COLOURS[position % len(_COLOURS)]


def marks(position: int) -> dict[str, Any]:
    """A colour, with a new marker each time that the colours repeat."""
    return {"color": colour(position), "marker": _MARKERS[position // len(_COLOURS) % len(_MARKERS)]}


def panels(
    count: int, columns: int = 3, width: float = 3.0, height: float = 2.4, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(width * columns, 4.8), height * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def shortened(label: str, most: int) -> str:
    """On one line, and without its middle if it is long: names that begin alike usually differ at the end."""
    label = " ".join(label.split())
    return label if len(label) <= most else f"{label[: most - most // 3 - 1]}…{label[-(most // 3) :]}"


def legend(figure: Figure, columns: int = 5) -> None:
    """One legend for all panels, above them. matplotlib's own would leave out a name that starts with `_`."""
    entries: dict[str, Any] = {
        label: artist
        for axes in figure.axes
        for artist in (
            *(a for a in axes.get_children() if isinstance(a, Line2D | Patch | Collection)),
            *axes.containers,
        )
        if not _UNLABELLED.fullmatch(label := str(artist.get_label() or ""))
    }
    if entries:
        labels = [shortened(label, 56) for label in entries]
        figure.legend(list(entries.values()), labels, loc="outside upper center", ncols=min(columns, len(entries)))


def log_scale(axes: Axes, which: str) -> None:
    """A logarithmic axis with plain numbers. Call it once the data are drawn."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axis.get_view_interval())
    most = max(3, round(axes.bbox.width / 60)) if which == "x" else 6
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    choices = [[step * 10.0**power for power in powers for step in steps] for steps in ((1, 2, 5), (1, 3), (1,))]
    inside = [[tick for tick in ticks if low <= tick <= high] for ticks in choices]
    ticks = next(
        (ticks for ticks in inside if len(ticks) <= most), inside[-1][:: math.ceil(len(inside[-1]) / most) or 1]
    )
    axis.set_major_locator(FixedLocator(ticks) if len(inside[0]) > 2 and len(ticks) > 1 else MaxNLocator(3))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_locator(NullLocator())


def label_ticks(axes: Axes, which: str, labels: Sequence[str]) -> None:
    """Names at 0, 1, 2…, slanted where they would collide, and from the top down on a vertical axis."""
    short = [shortened(label, 28) for label in labels]
    if which == "y":
        axes.set_yticks(range(len(short)), short)
        axes.set_ylim(len(short) - 0.5, -0.5)
    else:
        crowded = max(map(len, short), default=0) * len(short) > 30
        axes.set_xticks(
            range(len(short)), short, rotation=50 * crowded, ha="right" if crowded else "center", rotation_mode="anchor"
        )
        axes.set_xlim(-0.5, len(short) - 0.5)


def ranges(axes: Axes, at: Any, low: Any, middle: Any, high: Any, vertical: bool = True, **style: Any) -> None:
    """Points with interval bars."""
    style = {"color": BLUE, "marker": "o", "markersize": 4.5, "linestyle": "none", **style}
    (axes.vlines if vertical else axes.hlines)(at, low, high, color=style["color"], linewidth=1.3)
    axes.plot(*((at, middle) if vertical else (middle, at)), **style)


def observed_ranges(axes: Axes, at: Any, observed: Any, se: Any) -> None:
    ranges(axes, at, observed - 2 * se, observed, observed + 2 * se, color=INK, label="observed ± 2 SE")


def diagonal(axes: Axes) -> None:
    """The line of equality, without changing the view."""
    low, high = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot([low, high], [low, high], color=RED, linewidth=0.8, zorder=0, scalex=False, scaley=False)


def save(figure: Figure, stem: Path) -> Path:
    """Write the PNG and the PDF, and return the PNG's path."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables and the page still hold the name
        for suffix, metadata in ((".png", {}), (".pdf", {"CreationDate": None})):
            with whole_file(f"{stem}{suffix}") as partial:
                figure.savefig(partial, dpi=130, metadata=metadata)
            figure.set_layout_engine("none")  # the layout is settled, and working it out again doubles the time
    return Path(f"{stem}.png")
