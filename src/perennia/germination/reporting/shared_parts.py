"""What the report says alike of a laboratory test and of the daily model."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from perennia.errors import counted, some
from perennia.germination.estimates.fit_checks import TOO_FEW_VISITS
from perennia.germination.estimates.profile_rows import NOT_CONVERGED, NOT_IDENTIFIED
from perennia.germination.reading.kinds_of_count import MAY_BE_CUMULATIVE, MAY_BE_NEW
from perennia.report.numbers import number
from perennia.report.section import Section
from perennia.sampling.raw import DIFFERS, raw_warnings

NOTED = "† marks a value whose note in germination/{}.tsv qualifies it."
_NO_FINDING = "|".join([NOT_CONVERGED, TOO_FEW_VISITS, MAY_BE_NEW, MAY_BE_CUMULATIVE])


def listed_classes(names: pd.Series) -> str:
    return f"{counted(names.nunique(), 'class', 'classes')}: {some(names.unique())}"


def _with_interval(row: Any) -> str:
    return f"{number(row.estimate)} ({number(row.low)} to {number(row.high)}){' †' if row.note else ''}"


def _cell(row: Any) -> str:
    if math.isnan(row.estimate):
        if "not reached" in row.note:
            return "not reached"
        return NOT_IDENTIFIED if NOT_IDENTIFIED in row.note else ""
    if math.isnan(row.low):
        return f"{number(row.estimate)} (fixed)"
    if row.note.startswith("at the boundary") and NOT_IDENTIFIED in row.note:
        return NOT_IDENTIFIED
    return _with_interval(row)


def _cell_with_raw(row: Any) -> str:
    parts = [_cell(row), "" if math.isnan(row.raw) else f"raw {number(row.raw)}"]
    return "; ".join(filter(None, parts))


def class_table(section: Section, estimates: pd.DataFrame, headings: Mapping[str, str], caption: str) -> None:
    """A row for each class, and a column for each parameter in `headings`."""
    cells = estimates.assign(cell=[_cell_with_raw(row) for row in estimates.itertuples()])
    wide = cells.pivot(index="class", columns="parameter", values="cell").reindex(columns=list(headings), fill_value="")
    section.table(wide.reset_index(), {"class": "Class", **headings}, caption)


def contrast_table(section: Section, contrasts: pd.DataFrame, headings: Mapping[str, str]) -> None:
    cells = contrasts.assign(cell=[_cell_with_raw(row) for row in contrasts.itertuples()])
    wide = cells.pivot(index=["versus", "class"], columns="parameter", values="cell").reset_index()
    shown = {name: heading for name, heading in headings.items() if name in wide}
    caption = f"Differences with 95% intervals, each for its own pair alone. {NOTED.format('contrasts')}"
    section.table(wide, {"class": "Class", "versus": "Minus", **shown}, caption)


def usable(rows: pd.DataFrame, parameter: str) -> pd.DataFrame:
    """The rows of this parameter that may be quoted as findings."""
    rows = rows[rows.parameter == parameter].dropna(subset=["estimate", "low"])
    return rows[~rows.note.str.contains(_NO_FINDING)]


def quoted(row: pd.Series) -> str:
    """An estimate as a finding gives it, with its interval and its raw counterpart."""
    raw = "" if math.isnan(row.raw) else f"; raw {number(row.raw)}"
    return f"{number(row.estimate)} (95% interval {number(row.low)} to {number(row.high)}{raw})"


def add_range_finding(section: Section, estimates: pd.DataFrame, parameter: str, title: str) -> None:
    """The classes with the least and the greatest value, each beside its raw counterpart."""
    rows = usable(estimates, parameter).sort_values("estimate", kind="stable")
    ends = [f"{quoted(row)} in {row['class']}" for _, row in rows.iloc[[0, -1][: len(rows)]].iterrows()]
    if ends:
        span = f"from {ends[0]} to {ends[1]}" if len(ends) > 1 else ends[0]
        section.findings.append(f"{title}: {span}.")


def add_class_warnings(section: Section, table: pd.DataFrame, warnings: Mapping[str, str]) -> None:
    """Each warning whose key is in a `note` of the table, with the classes in place of its braces."""
    for mark, warning in warnings.items():
        among = table.note.str.contains(mark, regex=False)
        if among.any():
            section.warnings.append(warning.format(listed_classes(table["class"][among])))


def add_raw_warnings(section: Section, estimates: pd.DataFrame) -> None:
    """One warning for each parameter that differs from the raw counts, with its first class in full."""
    differing = estimates[estimates.note.str.contains(DIFFERS)]
    for _, rows in differing.groupby("parameter", sort=False):
        warning = f"In {rows['class'].iloc[0]}, {raw_warnings(rows, 'estimate')[0]}."
        if len(rows) > 1:
            warning += f" It also differs in {listed_classes(rows['class'][1:])}."
        section.warnings.append(warning)
