"""The `pollination` section."""

import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from perennia.settings import DISTINCT, ONE_OR_MORE, Name, Settings, Whole
from perennia.tables.spec import TableSpec

_TAKEN = ("population", "quadrat", "plant", "treatment", "unfertilised", "aborted", "seeds", "row", "intercept")


class Download(TableSpec):
    """A file of daily values from the Japan Meteorological Agency."""

    site: Name = Field(description="The site's name in the results. Several downloads may share it.")
    station: Name | None = Field(None, description="The station as the file spells it, if the file holds several.")

    @model_validator(mode="after")
    def _fixed_layout(self) -> Self:
        reshaped = self.wide or self.derive or self.where or self.constants
        if reshaped or self.columns.keys() - {"temperature", "precipitation"}:
            raise ValueError(
                "a download's layout is fixed; remove `wide`, `derive`, `where` and `constants`, and keep only"
                " `temperature` and `precipitation` under `columns`"
            )
        return self


def _downloads_or_table(value: Any) -> Any:
    """Choosing first keeps an error from being told once for each form."""
    if isinstance(value, dict) and "site" in value:
        value = [value]
    if isinstance(value, list):
        return TypeAdapter(list[Download]).validate_python(value) or None
    return value if value is None else TableSpec.model_validate(value)


class PollinationSettings(Settings):
    """Pollination treatments, flowering and weather. Give any of `fruits`, `flowering` and `weather`."""

    fruits: TableSpec | None = Field(
        None,
        description="A table of `population, quadrat, plant, treatment, unfertilised, aborted, seeds` and any"
        " covariates, with a row for each fruit.",
    )
    control: Name | None = Field(None, description="The reference treatment. Required with `fruits`.")
    covariates: Annotated[list[Name], ONE_OR_MORE, DISTINCT] = Field(
        [], max_length=50, description="Columns of `fruits` to adjust for: numbers, or words for categories."
    )
    fruit_effect: bool = Field(False, description="Adds a random effect of each fruit, which absorbs overdispersion.")
    alpha: float = Field(0.05, gt=0, lt=1, description="The significance level of letter groups and trend lines.")
    flowering: TableSpec | None = Field(None, description="A table of `population, quadrat, flower, opened, withered`.")
    bagging_dates: dict[Name, datetime.date] = Field(
        {}, description="`{population: 2021-05-17}`: the day that bags were changed, to mark on the flowering curves."
    )
    weather: Annotated[list[Download] | TableSpec | None, BeforeValidator(_downloads_or_table)] = Field(
        None,
        description="A list of `{site, path}` for Japan Meteorological Agency downloads, or one table of"
        " `site, date, temperature, [precipitation]`.",
    )
    months: Annotated[list[Annotated[Whole, Field(ge=1, le=12)]], ONE_OR_MORE, DISTINCT] = Field(
        [4, 5], min_length=1, description="The months whose mean temperature is followed over the years."
    )

    @field_validator("covariates")
    @classmethod
    def _own_names(cls, names: list[str]) -> list[str]:
        for name in names:
            if name.casefold() in _TAKEN:
                raise ValueError(
                    f"'{name}' already has a meaning here; give the covariate another name with `columns:`"
                )
        return names

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.fruits or self.flowering or self.weather):
            raise ValueError("there are no data; add `fruits`, `flowering` or `weather`")
        if self.fruits and self.control is None:
            raise ValueError("`fruits` needs `control`, the treatment that the others are compared with; add it")
        return self
