"""How the config points at a table, and how an analysis says which columns it needs."""

import codecs
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from perennia.limits import MOST_UNITS
from perennia.settings import ONE_OR_MORE, Name, Settings
from perennia.tables.formulas import ColumnFormula
from perennia.tables.patterns import VALUE, Pattern

DateOrder = Literal["day-first", "month-first", "year-first"]


def _recipe(recipe: Any) -> Any:
    """Checked here as a whole, so that a fault gets one message and not one for each form that it could take."""
    texts = list(recipe.values()) if isinstance(recipe, dict) else [recipe]
    if not texts or not all(isinstance(text, str | int | float) for text in texts):
        raise ValueError(
            'write a formula, or {label: "condition"}. Put quotation marks round a formula that holds a comma'
        )
    for text in texts:
        ColumnFormula(str(text))
    return recipe


class Wide(Settings):
    """Turns the columns of each year or seed into a row for each."""

    pattern: Name | None = Field(
        None, description='The form of the headings to melt, such as `"{value}.{year}"`. Each name becomes a column.'
    )
    columns: Name | None = Field(None, description="Or a glob that matches the columns to melt, such as `Seed_*`.")
    names_to: Name | None = Field(None, description="Without a `pattern`, the new column that holds their names.")
    values_to: Name | None = Field(None, description="The new column that holds their cells, unless `{value}` does.")

    @field_validator("pattern", mode="before")
    @classmethod
    def _quoted(cls, pattern: Any) -> Any:
        if isinstance(pattern, dict):
            raise ValueError('put quotation marks round the pattern, as in "{year}"')
        return pattern

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.pattern:
            if not (self.columns and self.names_to and self.values_to):
                raise ValueError("give a `pattern`, or all of `columns`, `names_to` and `values_to`")
        elif self.names_to:
            raise ValueError("the `pattern` names the new columns; remove `names_to`")
        elif (VALUE in Pattern(self.pattern).names) == bool(self.values_to):
            raise ValueError("name the cells' column once: either by `{value}` in the pattern, or by `values_to`")
        return self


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
    object: Name | None = Field(None, description="The object in an R data file, such as `plants` or `years$A85`.")
    encoding: Encoding | None = Field(None, description="The text encoding, such as `cp1250`. Detected if not given.")
    wide: Wide | None = Field(None, description="Columns to melt into rows.")
    derive: dict[Name, Annotated[str | dict[Name, str], BeforeValidator(_recipe)]] = Field(
        {}, description="New columns: `{name: formula}`, or `{name: {label: condition}}` for the first that holds."
    )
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
