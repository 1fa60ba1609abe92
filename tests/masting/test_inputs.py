import numpy as np
import pytest
from pydantic import ValidationError

from perennia.errors import InputError
from perennia.masting.inputs import read_series
from perennia.masting.settings import MastingSettings
from perennia.tables.cleaning import Cleaning
from tests.comparing import assert_close, assert_same

TREES = "site,tree,year,seeds\nb,1,2001,5\nb,1,2003,80\na,1,2000,0\na,1,2001,\na,1,2003,7\na,2,2002,3\n"
TRAPS = "site,trap,year,area,seeds\na,1,2000,0.5,10\na,2,2000,0.25,2\na,1,2002,0.5,4\na,2,2002,,\n"
CLIMATE = "site,year,temp\n" + "".join(
    f"{site},{year},{year - 1990 + 0.5 * (site == 'b')}\n" for site in "ab" for year in range(1999, 2005)
)
DENSITIES = "site,year,density\na,2000,0\na,2001,0.5\na,2002,310.25\na,2003,\nb,2000,40\nb,2003,700\n"
CUE = {"column": "temp", "lag": 1}


@pytest.fixture
def read(tmp_path):
    def run(cleaning=None, **keys):
        for name in {"trees", "traps", "climate"} & set(keys):
            (path := tmp_path / f"{name}.csv").write_text(keys[name])
            keys[name] = str(path)
        return read_series(MastingSettings(**keys), cleaning or Cleaning())

    return run


def test_ragged_series_fill_one_grid(read):
    (series,) = read(
        trees=TREES, climate=CLIMATE, transition_cues=[CUE], crop_cues=[CUE | {"lag": 0}], forecast_years=2
    )
    assert (series.species, series.sites, series.trees) == ("all", ["a", "b"], ["1", "2", "1"])
    assert np.nan_to_num(series.seeds.T, nan=-1).tolist() == [[0, -1, -1, 7], [-1, -1, 3, -1], [-1, 5, -1, 80]]
    assert series.climate[:, 1, 0].tolist() == [9.5, 10.5, 11.5, 12.5, 13.5, 14.5]
    assert np.nan_to_num(series.climate[:, 0, 1]).tolist() == [10, 11, 12, 13, 14, 0]
    assert series.cues()[:, 0, 0].tolist() == [-1.75, -0.75, 0.25, 1.25]


def test_a_lost_trap_takes_its_area_with_it(read):
    (series,) = read(traps=TRAPS)
    assert np.nan_to_num(series.density.ravel(), nan=-1).tolist() == [16, -1, 8]


def test_densities_are_measured_in_steps_of_their_sites_smallest(read):
    (series,) = read(traps=DENSITIES)
    assert series.densities and series.counted.sum() == 5
    assert_close(series.density[series.counted], [0, 40, 0.5, 310.25, 700])
    assert_close(series.seeds[series.counted], [0, 10, 1, 620.5, 175])  # b has no zero, so its steps are finer


def test_steps_neither_blur_large_crops_nor_follow_rounding_error(read):
    (series,) = read(traps="site,year,density\na,2000,0\na,2001,300\nb,2000,1e-17\nb,2001,300\n")
    assert_close(series.seeds.round(), [[0, 0], [50, 1e6]])


def test_a_stands_density_is_the_mean_of_its_traps_whatever_the_order_of_rows(read):
    rows = [f"a,{trap},{2000 + year},{(trap * year) ** 1.7 / 3}" for trap in range(1, 6) for year in range(4)]
    (one,), (other,) = (read(traps="\n".join(["site,trap,year,density", *order])) for order in (rows, rows[::-1]))
    assert_same(one.seeds, other.seeds)
    assert_same(one.area, other.area)
    assert one.density[1, 0] == pytest.approx(np.mean(np.arange(1, 6) ** 1.7) / 3)


def test_fractional_seeds_are_densities_and_say_so(read):
    rows = [f"a,1,{2000 + year},2,{seeds}" for year, seeds in enumerate([1.5, 0, 80.2, 0.3, 19.999999998])]
    (series,) = read(traps="\n".join(["site,trap,year,area,seeds", *rows]))
    assert series.densities and "fitted as a density" in series.notes[0]
    assert_close(series.density.ravel(), [0.75, 0, 40.1, 0.15, 10], rtol=1e-13)
    (counts,) = read(traps=TRAPS.replace(",10", ",19.999999998"))
    assert not counts.densities and counts.seeds[0, 0] == 22


def test_counts_come_before_a_density_that_the_config_does_not_name(read, tmp_path):
    both = "site,trap,year,area,seeds,density,unit\na,1,2000,2,10,7.5,m2\na,1,2001,2,4,0.5,ha\n"
    assert read(traps=both)[0].density.ravel().tolist() == [5, 2]
    named = {"path": str(tmp_path / "traps.csv"), "columns": {"density": "density"}}
    (series,) = read_series(MastingSettings(traps=named), Cleaning())
    assert_close(series.density.ravel(), [7.5, 0.5])
    assert "differ in `unit` (ha" in series.notes[0]


def test_a_species_in_both_tables_is_fitted_twice(read):
    assert [series.species for series in read(trees=TREES, traps=TRAPS)] == ["all", "all (traps)"]


def test_sites_without_seeds_and_trees_without_counts_are_left_out_with_a_note(read):
    (series,) = read(cleaning := Cleaning(), trees=TREES + "c,1,2001,0\nc,1,2002,0\nb,9,2001,\n")
    assert (series.sites, len(series.trees)) == (["a", "b"], 3)
    assert series.notes == ["left out where it never seeds: c", "trees without any count are left out: b 9"]
    assert len(cleaning.entries) == 2


def test_climate_may_be_missing_before_a_site_was_counted(read):
    late = TREES.replace("b,1,2001", "b,1,2002")
    (series,) = read(trees=late, climate=CLIMATE.replace("b,2000,10.5\n", ""), transition_cues=[CUE])
    assert "held at its site's mean in 1 site-year" in series.notes[0]
    assert series.cues()[1, 1] + series.centres() == pytest.approx(np.mean([9.5, 11.5, 12.5]))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"trees": TREES + "a,2,2003,-1\n"}, "trees.csv, row 8, column 'seeds': '-1' is below 0"),
        ({"trees": TREES + "a,2,2003,2.5\n"}, "row 8, column 'seeds': '2.5' is not a whole number"),
        ({"trees": TREES + "a,2,2002,4\n"}, r"repeated with other values \(rows 7, 8\)"),
        ({"trees": TREES + "a,2,202,4\n"}, "row 8, column 'year': '202' is more than 50 years from the rest"),
        ({"traps": TRAPS + "a,3,2000,0,1\n"}, "traps.csv, row 6, column 'area'"),
        ({"traps": TRAPS + "a,3,2000,,1\n"}, "traps.csv, row 6, column 'area'"),
        ({"traps": TRAPS + "a,3,2000,1,2.5\n"}, "traps.csv, row 6, column 'seeds': '2.5' is not a whole number"),
        ({"traps": DENSITIES + "a,2004,-1\n"}, "traps.csv, row 8, column 'density': '-1' is below 0"),
        ({"traps": DENSITIES + "a,2002,3\n"}, r"repeated with other values \(rows 4, 8\)"),
        ({"traps": DENSITIES.replace("density", "seeds")}, "no column 'area'.*or else `density`"),
        ({"climate": CLIMATE.replace("a,2001,11.0", "a,2001,")}, "climate.csv, row 4, column 'temp'.*crop of 2002"),
        ({"climate": CLIMATE.replace("a,2001,11.0\n", "")}, "no row gives 'temp' at a in 2001.*Add the row"),
        ({"climate": CLIMATE.replace("a,2001,11.0", "a,2001,-9999")}, "row 4.*code for a missing value"),
        ({"climate": CLIMATE.replace("b,", "B,")}, "no row for the site 'b'.*Did you mean 'B'"),
        ({"climate": CLIMATE.replace("temp", "rain")}, "no column 'temp'"),
    ],
)
def test_bad_input_is_named(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**{"trees": TREES, "climate": CLIMATE, "transition_cues": [CUE]} | tables)


def test_one_column_at_two_lags_has_two_names():
    settings = MastingSettings(trees="t", climate="c", transition_cues=[CUE, CUE | {"lag": 2}], crop_cues=[CUE])
    assert [term.name for term in settings.terms] == ["transition_temp_lag1", "transition_temp_lag2", "crop_temp"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"trees": None}, "at least one of the tables"),
        ({"climate": None}, "cues need the table"),
        ({"crop_cues": []}, "has no effect"),
        ({"crop_cues": [CUE, CUE]}, "twice"),
        ({"cycle": 4}, "less than or equal to 3"),
        ({"warming": {"columns": ["tmp"]}}, "Did you mean 'temp'"),
        ({"priors": {"crop_temp": "gamma(1, 1)"}}, "a slope takes"),
        ({"priors": {"on_to_on": "beta(1, 1)"}, "cycle": 3}, "no parameter 'on_to_on'"),
        ({"priors": {"first_state": "dirichlet(1, 1, 1)"}}, "one concentration, or 2"),
    ],
)
def test_bad_settings_are_explained(keys, message):
    with pytest.raises(ValidationError, match=message):
        MastingSettings(**{"trees": "t", "climate": "c", "crop_cues": [CUE]} | keys)
