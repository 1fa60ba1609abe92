"""How the config points at a table, and how an analysis says which columns it needs."""

import codecs
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from perennia.limits import MOST_UNITS
from perennia.settings import ONE_OR_MORE, Name, Settings

DateOrder = Literal["day-first", "month-first", "year-first"]


class Wide(Settings):
    """Turns one column for each year or seed into one row for each."""

    columns: Name = Field(description="A glob that matches the columns to melt, such as `Seed_*`.")
    names_to: Name = Field(description="The new column that holds their names.")
    values_to: Name = Field(description="The new column that holds their cells.")


def _known_encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError(f"'{name}' is no known encoding; try utf-8, cp1252, cp1250 or cp932") from None


Encoding = Annotated[Name, AfterValidator(_known_encoding)]


class TableSpec(Settings):
    """A path, or a mapping with these keys. They apply in the order listed."""

    path: Name = Field(description="The file, relative to the study.")
    sheet: Name | None = Field(None, description="The sheet of a workbook. Needed only if several could be meant.")
    encoding: Encoding | None = Field(None, description="The text encoding, such as `cp1250`. Detected if not given.")
    wide: Wide | None = Field(None, description="Columns to melt into rows.")
    where: dict[Name, Annotated[list[str | None], ONE_OR_MORE]] = Field(
        {}, description="Keeps the rows with these values: `{the file's column: [values]}`."
    )
    columns: dict[Name, Annotated[list[Name], ONE_OR_MORE, Field(min_length=1)]] = Field(
        {}, description="`{our name: the file's name}`. A list of columns is joined with `_`."
    )
    constants: dict[Name, str] = Field({}, description="`{our name: value}`, the same in every row.")
    recode: dict[Name, dict[str, str | None]] = Field(
        {}, description="`{our name: {old value: new value}}`. `null` empties the cell."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where the file leaves it open.")
    dates: DateOrder | None = Field(None, description="The order within a date, where the file leaves it open.")

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "whole", "date"] = "text"
    optional: bool = False  # the file may lack the column
    may_be_empty: bool = False
    low: float = float("-inf")
    high: float = float("inf")
    most_names: int | None = None  # the limit on different labels


POPULATION = Column("population", most_names=MOST_UNITS)
