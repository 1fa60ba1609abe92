"""What the report says about viability, in any analysis's section."""

import numpy as np
import pandas as pd

from perennia.report.numbers import number
from perennia.report.section import Section
from perennia.viability.figures import MOST_BANDS, viability_figure
from perennia.viability.settings import ViabilitySettings

_MILESTONES = (10, 20, 50, 100, 200, 500)
_MOST_CURVES = 8
_RUNAWAY = 100  # the growth, as a factor, beyond which a model without crowding cannot be believed


def _percent(share: float) -> str:
    """A simulation shows neither certainty nor impossibility."""
    if share < 0.01:
        return "under 1%"
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def risk_sentence(rows: pd.DataFrame, settings: ViabilitySettings) -> str:
    """The main result of one unit, without a capital or a full stop. Empty if it was not simulated."""
    rows = rows.dropna(subset="p_extinct")
    if rows.empty:
        return ""
    last, limit = rows.iloc[-1], f"{settings.threshold:,g}"
    text = f"the chance of falling below {limit} plants within {last.year:.0f} years is {_percent(last.p_extinct)}"
    if rows.p_extinct.iloc[0] >= 0.5:
        return f"the count is probably below {limit} plants already"
    if last.p_extinct >= 0.5:
        return f"{text}, and passes one half in year {rows.year[rows.p_extinct >= 0.5].iloc[0]:.0f}"
    if np.isnan(last.heterozygosity_left):
        return text
    return f"{text}, and a population that lasts keeps {_percent(last.heterozygosity_left)} of its heterozygosity"


def method_text(settings: ViabilitySettings) -> str:
    chance = "Each plant's fate and offspring are a matter of chance."
    if not settings.demographic:
        chance = "Chance in each plant's fate is left out, which understates the risk to a small population."
    crowding = (
        "Nothing limits growth" if settings.ceiling is None else f"The count is held to {number(settings.ceiling)}"
    )
    return (
        f"A future is extinct from the first year in which fewer than {settings.threshold:,g} plants are counted."
        f" {chance} {crowding}, and there is no immigration, inbreeding depression or trend in the rates."
    )


def _milestones(rows: pd.DataFrame) -> pd.DataFrame:
    shown = rows[rows.year.isin([0, *_MILESTONES, rows.year.max()])]
    return shown.assign(p_extinct=100 * shown.p_extinct, heterozygosity_left=100 * shown.heterozygosity_left)


def add_viability(
    section: Section, rows: pd.DataFrame, settings: ViabilitySettings, stem: str, by: str | None = None
) -> None:
    """The figure and table of one population or model. The column `by` tells its scenarios or sizes apart."""
    rows = rows.dropna(subset="p_extinct")
    if rows.empty:
        return
    tables = {str(name): own for name, own in rows.groupby(by, sort=False)} if by else {"": rows}
    caption = (
        f"{rows.runs.iloc[0]:,.0f} simulated futures, counting {rows.counted.iloc[0]}. Left: the median count and the"
        " range of 95% of futures. Middle: the risk of extinction. Right: the expected heterozygosity of all stages"
        " together, in the futures where any plant lives."
    )
    if len(tables) > MOST_BANDS:
        caption += f" Ranges are drawn only for {next(iter(tables))}, and the table has the others."
    if len(tables) > _MOST_CURVES:
        caption += f" The first {_MOST_CURVES} are drawn."
    drawn = dict(list(tables.items())[:_MOST_CURVES])
    section.figure(f"{stem}_viability", viability_figure(drawn, settings.threshold), caption)
    headings = {"year": "Year", "p_extinct": "Extinct, %", "median": "Median count", "q025": "2.5%", "q975": "97.5%"}
    headings = ({by: by.capitalize()} if by else {}) | headings | {"heterozygosity_left": "Heterozygosity left, %"}
    caption = f"From viability.tsv. {method_text(settings)}"
    growth = max(own["median"].iloc[-1] / max(own["median"].iloc[0], 1) for own in tables.values())
    if growth > _RUNAWAY:
        caption += " No real population grows so far: read only the early years, or set `viability.ceiling`."
    section.table(_milestones(rows), headings, caption)


def describe_viability(
    section: Section, rows: pd.DataFrame, settings: ViabilitySettings, name: str, stem: str, doubt: str = ""
) -> None:
    """One population's finding, warning, figure and table.

    `stem` begins the figure's file name, and `doubt` follows the finding.
    """
    if sentence := risk_sentence(rows, settings):
        section.findings.append(f"{name}: {sentence}.{doubt}")
    section.warnings += [f"{name}, viability: {note}." for note in rows.note.unique() if note]
    add_viability(section, rows, settings, stem)
