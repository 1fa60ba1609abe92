"""The `matrices` section."""

from typing import Annotated

from pydantic import Field

from perennia.settings import DISTINCT, ONE_OR_MORE, CensusSize, Name, Settings
from perennia.tables.spec import TableSpec


class MatrixSettings(Settings):
    """Gene drift and life-history traits from your own stage matrices."""

    table: TableSpec = Field(description="A table of `model, from, to, survival, reproduction, [clonal]`.")
    mating: TableSpec | None = Field(
        None, description="A table of `model, [selfing], [fecundity_cv], [yearly_fecundity_cv]`. What it omits is 0."
    )
    sizes: Annotated[list[CensusSize], ONE_OR_MORE, DISTINCT] = Field(
        min_length=1, max_length=100, description="Census sizes, counting every stage."
    )
    sensitivity: Annotated[Annotated[list[Name], DISTINCT, Field(max_length=100)] | None, ONE_OR_MORE] = Field(
        None, description="The models to draw and sweep. The first three that can be solved if not given."
    )
