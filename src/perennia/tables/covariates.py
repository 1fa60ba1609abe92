"""Columns that the user names, each of which holds numbers or categories."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from perennia.tables.cleaning import Cleaning
from perennia.tables.numbers import MISSING
from perennia.tables.reader import read_table
from perennia.tables.spec import Column, TableSpec

NO_CATEGORY = MISSING - {"none"}  # grazing can well be "none"
MOST_CATEGORIES = 12
_BASELINES = ("control", "none", "no", "false", "untreated", "unburnt", "unburned")


def _holds_numbers(cells: pd.Series) -> bool:
    """A column that is mostly numbers is read as numbers, so that a slip in it is named and makes no category."""
    filled = cells[~cells.str.casefold().isin(MISSING)]
    return 2 * sum(bool(re.fullmatch(r"[+−-]?[\d.,' ]+([eE][+-]?\d+)?", cell)) for cell in filled) > len(filled)


def covariate_columns(
    spec: TableSpec, others: Sequence[Column], names: Sequence[str], categories: Sequence[str] = ()
) -> list[Column]:
    """How to read the columns `names` of a table that also has `others`. The `categories` are text in any case."""
    texts = [Column(name, may_be_empty=True) for name in names]
    cells = read_table(spec, [*others, *texts], Cleaning()).frame
    return [
        replace(column, kind="number")
        if column.name not in categories and _holds_numbers(cells[column.name])
        else column
        for column in texts
    ]


def baseline_of(levels: Sequence[str]) -> str:
    """The level that reads as a control, or else the first."""
    return next((level for level in levels if level.casefold() in _BASELINES), levels[0])
