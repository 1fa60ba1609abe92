"""The `census` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from perennia.lifecycle.cycle import LifeCycle
from perennia.sampling.priors import BayesianSettings, Support, check_priors, parse_prior
from perennia.tables.spec import TableSpec

FECUNDITY: dict[str, tuple[Support, str]] = {
    "extra_flowers": ("positive", "lognormal(0, 2.5)"),
    "fruit_set": ("unit", "uniform(0, 1)"),
    "seeds_per_fruit": ("positive", "lognormal(3, 3)"),
    "flowers_dispersion": ("positive", "half_normal(1)"),
    "seeds_dispersion": ("positive", "half_normal(1)"),
}
VARYING = ("survival", "detection", "fecundity")
_BY_STAGE = ("detection_", "fates_", "clump_entry_", "log_h_")


class ModelSettings(BayesianSettings):
    """What one population's fit depends on, besides its data."""

    pooling: Literal["partial", "none", "complete"] = Field(
        "partial", description="Of quadrats' rates. The dissertation has `none`."
    )
    detection: Literal["estimated", "perfect"] = Field("estimated", description="Whether a living plant can be missed.")
    double_counting: bool = Field(
        False,
        description=(
            "Treat stage counts as new evidence on plants that are also followed, as the dissertation does. It"
            " overstates precision."
        ),
    )


class CensusSettings(ModelSettings):
    """Vital rates and population size from a field census. Needs `life_cycle`. Any subset of the tables works."""

    plants: TableSpec | None = Field(None, description="A table of `population, quadrat, plant, year, stage`.")
    clumps: TableSpec | None = Field(None, description="A table of `population, quadrat, clump, year, stage, count`.")
    counts: TableSpec | None = Field(None, description="A table of `population, quadrat, year, stage, count`.")
    fecundity: TableSpec | None = Field(
        None, description="A table of `population, quadrat, plant, year, flowers, fruits, [seeds]`."
    )
    sites: TableSpec | None = Field(
        None, description="A table of `population, area, [quadrat_area]`, in m². Quadrats are 1 m² if not given."
    )

    @model_validator(mode="after")
    def _some_data(self) -> Self:
        if not (self.plants or self.clumps or self.counts or self.fecundity):
            raise ValueError("give at least one of the tables plants, clumps, counts and fecundity")
        return self

    def check_against(self, cycle: LifeCycle) -> None:
        """The priors' names follow from the life cycle."""
        supports: dict[str, Support] = {name: support for name, (support, _) in FECUNDITY.items()}
        supports |= dict.fromkeys((f"sd_{group}" for group in VARYING), "positive")
        supports |= {"recovery": "unit", "clump_entry": "positive", "seed_fates": "simplex"}
        own = [*supports, "flowers", "seeds_per_plant"]
        if taken := [name for name in cycle.rate_names if name in own or name.startswith(_BY_STAGE)]:
            raise ValueError(f"the census model has its own '{taken[0]}'; rename that step of the life cycle")
        supports |= dict.fromkeys(cycle.reproduction, "positive")
        sizes = {"seed_fates": len(cycle.sexual) + 1}
        for stage in cycle.stages:
            supports |= {f"fates_{stage}": "simplex", f"detection_{stage}": "unit"}
            sizes[f"fates_{stage}"] = 1 + sum(source == stage for source, _ in cycle.survival.values())
        check_priors(self.priors, supports)
        for name, text in self.priors.items():
            if name in sizes and len(parse_prior(text).arguments) not in (1, sizes[name]):
                raise ValueError(
                    f"priors.{name}: give one concentration, or {sizes[name]}: one for each step as listed, then death"
                )
