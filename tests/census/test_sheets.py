"""Slips in census sheets, and the table of covariates."""

import numpy as np
import pandas as pd
import pytest

from perennia.census.data import NOT_SEEN
from perennia.census.inputs import read_census
from perennia.census.settings import CensusSettings
from perennia.errors import InputError
from perennia.lifecycle.cycle import LifeCycle
from perennia.tables.cleaning import Cleaning
from tests.lives import TWO_STAGE

THREE_YEARS = "1,2001,young 1,2002,adult 1,2004,adult"


def warnings_of(read, tables, **settings):
    cleaning = Cleaning()
    read(TWO_STAGE, tables, cleaning, **settings)
    return " ".join(cleaning.frame().query("action == 'warning'").reason)


@pytest.mark.parametrize(("young", "expected"), [("young", NOT_SEEN), ("NA", 0)])
def test_a_wide_sheet_gives_its_years_and_na_is_not_seen_unless_it_is_a_stage(tmp_path, young, expected):
    cycle = LifeCycle(
        stages=[young, "adult"],
        survival={"grow": (young, "adult"), "live": ("adult", "adult")},
        reproduction={"f": ("adult", young)},
    )
    (tmp_path / "p.csv").write_text("plant,stage_2007,stage_2008\na,NA,adult\n")
    plants = {
        "path": str(tmp_path / "p.csv"),
        "wide": {"columns": "stage_*", "names_to": "year", "values_to": "stage"},
        "constants": {"population": "A", "quadrat": "q"},
    }
    (census,) = read_census(CensusSettings(plants=plants), cycle, Cleaning())
    assert census.first_year == 2007 and census.plants.tolist() == [[expected, 1]]


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"plants": "007,1,young 7,2,adult"}, "'007' and '7'"),
        ({"plants": "B07,1,young B7,2,adult"}, "'B07' and 'B7'"),
        ({"plants": "3.10,1,young 3.1,2,adult"}, "'3.10' and '3.1'"),
        ({"clumps": "01,1,young,2 1,2,adult,1"}, "pair of clump labels"),
        ({"plants": "1,1,adult 2,1,adult 1,2, 2,2,NA"}, "no plant has a stage in 2,"),
        ({"counts": "1,young,2 1,adult,3 2,young,"}, "every count is empty in 2 "),
        ({"plants": "1,1,adult", "counts": "1,adult,1 2,adult,0"}, "every count is 0 in quadrat q (2)"),
    ],
)
def test_likely_slips_are_named(read, tables, said):
    assert said in warnings_of(read, tables)


@pytest.mark.parametrize(
    "plants", ["3.1,1,young 3.10,1,young 3.1,2,adult", "10,1,young 1,2,adult", "1,1,adult 2,1,adult 1,2, 2,2,dead"]
)
def test_sound_records_get_no_warning(read, plants):
    assert warnings_of(read, {"plants": plants}) == ""


def test_quadrats_that_lost_their_zeros_in_another_table_are_named(read):
    plants = pd.DataFrame({"population": "A", "quadrat": "01", "plant": 1, "year": [1, 2], "stage": "adult"})
    counts = plants.drop(columns="plant").assign(quadrat="1", count=1)
    assert "pair of quadrat labels" in warnings_of(read, {"plants": plants, "counts": counts})


def covariates(**columns):
    return {"plants": THREE_YEARS, "covariates": pd.DataFrame({"population": "A", **columns})}


def test_numbers_are_scaled_and_categories_stand_against_the_control(read):
    tables = covariates(year=[2001, 2002, 2003], rain=[10, 20, 60], grazing=["sheep", "none", "cattle"])
    rain, sheep, cattle = read(TWO_STAGE, tables, effects={"survival": ["rain", "grazing"]})[0].terms
    assert rain.values[0, :3] * rain.scale == pytest.approx([-20, -10, 30])
    assert (sheep.name, cattle.name, cattle.meaning) == ("grazing=sheep", "grazing=cattle", "against grazing=none")
    assert np.ptp(cattle.values) == pytest.approx(1) and cattle.values[0].argmax() == 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {"year": [2001, 2002, 2004], "rain": [1, 2, 3]},
            "no value of 'rain' for population A in 2003.* Add the values",
        ),
        ({"year": [2001, 2002, 2003], "rain": [1, "NA", 3]}, "no value of 'rain' for population A in 2002"),
        ({"year": [2001, 2002, 2003], "rain": ["wet", "", "dry"]}, "no value of 'rain' for population A in 2002"),
        ({"year": [2001, 2002, 2003], "rain": [1, "2 mm", 3]}, "row 3, column 'rain': '2 mm'"),
        ({"year": [2001, 2002, 2003], "rian": [1, 2, 3]}, "'rain'"),
    ],
)
def test_a_faulty_covariate_gets_one_message(read, columns, message):
    with pytest.raises(InputError, match=message) as caught:
        read(TWO_STAGE, covariates(**columns), effects={"survival": "rain", "fecundity": "rain"})
    assert str(caught.value).count("covariates") == 1


def test_two_values_for_one_year_are_refused(read):
    with pytest.raises(InputError, match="rows 3, 4"):
        read(TWO_STAGE, covariates(year=[2001, 2002, 2002], rain=[1, 2, 3]), effects={"survival": "rain"})


def test_a_covariate_that_never_varies_gets_no_slope(read):
    tables = covariates(year=[2001, 2002, 2003], rain=5)
    assert "'rain' never varies" in warnings_of(read, tables, effects={"survival": "rain"})
