"""Phrases that several parts of the genotypes' report share."""

import pandas as pd

from perennia.errors import some
from perennia.genotypes.figures import group_labels
from perennia.report.numbers import number


def first_only(shown: int, count: int) -> str:
    return f" The first {shown} of {count:,} are shown." if count > shown else ""


def named(population: str) -> str:
    """A population that goes by a number, as Genepop's do, must not be read as a result."""
    return f"population {population}" if population.isdigit() else population


def populations_of(table: pd.DataFrame) -> str:
    return some(map(named, table.population.unique()))


def _group_names(table: pd.DataFrame) -> list[str]:
    return group_labels(table.assign(population=table.population.map(named)))


def groups_of(table: pd.DataFrame) -> str:
    """'wood seed, wood adult and 3 more'."""
    return some(dict.fromkeys(_group_names(table)))


def with_estimates(table: pd.DataFrame, middle: str, low: str, high: str, digits: int = 2) -> str:
    """'0.2 (0.1 to 0.3) in wood adult' for each row, from the greatest down."""
    table = table.sort_values(middle, ascending=False, kind="stable")
    rows = zip(_group_names(table), table[middle], table[low], table[high], strict=True)
    return some(
        f"{number(value, digits)} ({number(least, digits)} to {number(most, digits)}) in {name}"
        for name, value, least, most in rows
    )
