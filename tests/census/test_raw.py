"""What the raw values count, and that the guards name a fit which a prior has carried away from them."""

import dataclasses

import numpy as np
import pytest

from perennia.census.fit import fit_census
from perennia.census.model import CensusModel
from perennia.census.raw import Counterparts
from perennia.census.raw_rates import rate_tallies, raw_detection
from perennia.census.report import describe
from perennia.census.simulate import Truth, simulate_census
from perennia.census.tables import census_tables
from perennia.lifecycle.trillium import EXAMPLE_LIFE, EXAMPLE_RATES, TRILLIUM
from perennia.report import style
from perennia.report.section import Section
from tests.comparing import assert_same
from tests.lives import TWO_STAGE

PLANTS = "1,1,young 1,2,adult 1,3,adult 2,1,young 2,3,adult 3,1,young 4,1,young 4,2,young 4,3,adult"


def test_shares_of_marked_plants_by_hand(read):
    model = CensusModel(TWO_STAGE, *read(TWO_STAGE, {"plants": PLANTS}))
    grow = rate_tallies(model, np.ones(2))["grow"]
    assert (grow.pooled().value, grow.mean_of_years().value) == pytest.approx((2 / 5, (1 / 4 + 1) / 2))
    assert grow.in_year(0).meaning.startswith("1 of 4 marked plants")
    assert rate_tallies(model, np.array([1, 0.96]))["grow"].in_year(0).high == pytest.approx(
        grow.in_year(0).high / 0.96
    )
    assert raw_detection(model)["detection_adult"].value == pytest.approx(2 / 3)


def test_growth_size_and_seeds_by_hand(read):
    tables = {
        "counts": "1,young,30 1,adult,10 2,young,9 2,adult,21 3,young,2 3,adult,8",
        "fecundity": "1,1,2,1,6 2,1,1,0, 1,2,3,2, 2,2,2,0,0",
    }
    census, settings = read(TWO_STAGE, tables)
    model = CensusModel(TWO_STAGE, dataclasses.replace(census, areas=np.array([10.0, 2.0])), settings)
    expected = {"growth_rate": 0.5, "N": 80 / 3 * 5, "N_adult": 65, "density": 40 / 3}
    expected |= {"flowers": 2, "fruit_set": 3 / 8, "seeds_per_fruit": 6, "seeds_per_plant": 3}
    # Survivors stay among the young, so their recruits cannot be counted: `f` is a share of the seeds, and has none.
    draws = dict.fromkeys([*expected, "f", "detection_young", "detection_adult"], np.ones(9))
    raws = Counterparts(model, draws, {}).of_summary()
    assert {name: raw.value for name, raw in raws.items()} == pytest.approx(expected)
    assert all(raw.low < raw.value < raw.high for raw in raws.values())


def test_a_prior_that_outvotes_the_marked_plants_is_named_twice(read, monkeypatch):
    truth = Truth(np.array([0.3, 0.4, 0.8, 0.5]), np.array([0.9, 0.9]), np.array([60, 60]))
    plants = simulate_census(TWO_STAGE, "A", [truth], [1, 2, 3], np.random.default_rng(1))["plants"]
    settings = {"priors": {"fates_adult": "dirichlet(100, 200)"}, "sampling": {"draws": 150, "retry": False}}
    fit = fit_census(TWO_STAGE, *read(TWO_STAGE, {"plants": plants}, **settings), 1)
    live = census_tables([fit]).summary.set_index("parameter").loc["live"]
    assert live["median"] < live.raw_low and live.raw == pytest.approx(0.8 * 0.9, abs=0.08)
    assert "differs from the raw counts" in live.note and "holds this lower" in live.note
    monkeypatch.setattr(style, "save", lambda _, stem: stem)
    section = Section("", "figures")
    describe(section, TWO_STAGE, [fit])
    said = " ".join(section.warnings)
    assert "live is fitted as" in said and "the prior and the data conflict over" in said
    assert "from the raw counts" in section.findings[0]


def test_shuffled_rows_give_the_same_census(read):
    truth = Truth(EXAMPLE_RATES, np.array([0, 0.8, 0.8, 0.9, 0.9]), EXAMPLE_LIFE.stable * 40, clumped=0.3, clumps=3)
    tables = simulate_census(TRILLIUM, "A", [truth] * 3, [1, 3, 4], np.random.default_rng(1))
    given, _ = read(TRILLIUM, tables)
    shuffled, _ = read(TRILLIUM, {name: table.sample(frac=1, random_state=1) for name, table in tables.items()})
    assert shuffled.quadrats == given.quadrats
    for name in ("plants", "plant_quadrat", "clumps", "clump_quadrat", "counts", "fecundity", "fecundity_year"):
        assert_same(getattr(shuffled, name), getattr(given, name))
