import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.special import expit

from perennia.errors import InputError
from perennia.serotiny import surveys
from perennia.serotiny.design import design_points
from perennia.serotiny.inputs import read_serotiny
from perennia.serotiny.parameters import Parameters
from perennia.serotiny.settings import SerotinySettings
from perennia.tables.cleaning import Cleaning
from tests.comparing import assert_same_table

CHANGED = {
    **{"thinning_intercept": 13.0, "thinning_slope": -1.1, "immigration": 5.0, "seedling_slope": 7.0},
    **{"nonserotinous_intercept": 0.5, "nonserotinous_slope": 0.01, "serotinous_intercept": -1.0},
    **{"serotinous_slope": 0.03, "brown_intercept": 1.5, "brown_slope": 0.02},
}
TRUTH = Parameters(**CHANGED, brown_years=1)


def tables(sites=3):
    rng = np.random.default_rng(1)
    return {
        "stands": surveys.simulate_stands(TRUTH, 40, rng),
        "seedlings": surveys.simulate_seedlings(TRUTH, 60, rng),
        "cones": surveys.simulate_cones(TRUTH, sites, 12, rng),
        "observed": pd.DataFrame({"fire_interval": [160, 300], "squirrel_density": 0.5, "serotiny": 0.2}),
    }


@pytest.fixture
def read(tmp_path):
    def read(frames, **keys):
        for name, frame in frames.items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
        settings = SerotinySettings(**{name: str(tmp_path / f"{name}.csv") for name in frames}, **keys)
        return settings, read_serotiny(SerotinySettings(**settings.model_dump(mode="json")), Cleaning())

    return read


def test_known_parameters_are_recovered_and_feed_the_simulation(read):
    frames = tables(sites=50)
    settings, field = read(frames, sensitivity={"sobol_samples": 0})
    chosen, errors = field.calibration.in_force, field.calibration.parameters.set_index("parameter").se
    for name, value in CHANGED.items():
        assert abs(getattr(chosen, name) - value) < 3 * errors[name] < abs(value), name
    effects = field.calibration.cone_model.set_index("term").estimate
    truth = [surveys.PER_CM * frames["cones"].dbh.std(), surveys.SD_TREE, surveys.SD_SITE]
    assert effects[["dbh", "sd_tree", "sd_site"]].tolist() == pytest.approx(truth, abs=0.08)
    middle = frames["cones"].drop_duplicates(["site", "tree"]).distance.median()
    assert 1 - chosen.serotinous_predation == pytest.approx(
        expit(-1 + 0.03 * middle) * expit(1.5 + 0.02 * middle), abs=0.03
    )
    design = design_points(settings, field, 1)
    assert set(design.query("purpose == 'grid'").immigration) == {chosen.immigration}
    assert set(design.query("parameter == 'immigration' and steps == 1").immigration) == {
        chosen.immigration + errors.immigration
    }


def test_the_order_of_rows_changes_nothing(read):
    frames = tables()
    plain, turned = read(frames)[1], read({name: frame[::-1] for name, frame in frames.items()})[1]
    assert plain.calibration.chosen == turned.calibration.chosen
    assert_same_table(plain.sites.drop(columns="row"), turned.sites.drop(columns="row"))


def test_cone_survival_is_held_against_the_raw_share(read):
    cones = tables(sites=6)["cones"]
    survival = read({"cones": cones})[1].calibration.cone_survival.set_index("cone_type")
    totals = cones.groupby("cone_type")[["survived", "cones"]].sum()
    assert survival.raw.to_dict() == pytest.approx((totals.survived / totals.cones).to_dict())
    assert survival.fitted.tolist() == pytest.approx(survival.raw.tolist(), abs=0.02) and set(survival.note) == {""}
    laden = cones.tree % 3 == 0  # squirrels strip the trees with most cones
    cones.loc[laden, ["cones", "survived"]] = 400, 20
    notes = read({"cones": cones})[1].calibration.cone_survival.note
    assert notes.str.contains("differs from the raw counts").tolist() == [True] * 3
    unlike = cones.assign(cones=40, survived=np.where(laden, 10, 39))
    assert "the simulation uses the typical tree" in read({"cones": unlike})[1].calibration.cone_survival.note[0]


def test_the_config_comes_before_a_fit_and_a_fit_before_the_default(read):
    frames = tables()
    given = {"thinning_slope": Parameters().thinning_slope}
    calibration = read({name: frames[name] for name in ("stands", "cones")}, parameters=given)[1].calibration
    rows = calibration.parameters.set_index("parameter")
    assert calibration.in_force.thinning_slope == given["thinning_slope"]
    assert "replaces the fitted -1.1" in rows.note.thinning_slope
    assert rows.source.thinning_intercept == "your stands" and rows.source.serotinous_predation.startswith("Talluto")


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("observed", {"serotiny": 45}, "row 2, column 'serotiny': '45' is above 1"),
        ("observed", {"squirrel_density": 40}, "row 2, column 'squirrel_density': '40' is too high: above 15.8"),
        ("seedlings", {"density": 0}, "row 2, column 'density': '0' has no logarithm"),
        ("stands", {"age": 50}, "two values of 'age'"),
        ("stands", {"density": lambda rows: rows.age}, "stands.csv: the data give thinning_slope = 1, which should be"),
        ("cones", {"survived": 999}, "row 2, column 'survived': '999' is more than there were cones"),
        ("cones", {"cone_type": "open"}, "row 2, column 'cone_type': 'open' is no cone type"),
        ("cones", {"cone_type": "Serotinous"}, "there are no nonserotinous cones"),
        ("cones", {"distance": 20}, "two distances or more"),
        ("cones", {"survived": lambda rows: rows.survived * (rows.cone_type != "brown")}, "brown cones has no usable"),
    ],
)
def test_bad_data_are_named(read, name, changes, message):
    with pytest.raises(InputError, match=message):
        read({name: tables()[name].assign(**changes)})


@pytest.mark.parametrize(
    ("section", "name"),
    [
        ({"parameters": {"mortality": 1}}, "parameters.mortality"),
        ({"parameters": {"growth_rate": -0.1}}, "parameters.growth_rate"),
        ({"parameters": {"seeding_age": 40}}, "`seeding_age` is above"),
        ({"fire_intervals": [0.5]}, "fire_intervals"),
        ({"squirrel_densities": [-1]}, "squirrel_densities"),
        ({"sensitivity": {"sobol_samples": 100}}, "sensitivity.sobol_samples"),
    ],
)
def test_impossible_settings_are_refused_by_name(section, name):
    with pytest.raises(ValidationError, match=name):
        SerotinySettings(**section)


def test_a_density_beyond_the_midden_curve_is_refused(read):
    with pytest.raises(InputError, match=r"20 in serotiny\.squirrel_densities is too high"):
        read({}, squirrel_densities=[0, 20])


def test_defaults_that_do_not_suit_the_data_are_not_used_silently(read):
    with pytest.raises(InputError, match="brown_years needs a curve"):
        read({}, parameters={"brown_years": 2})
    sparse = tables()["stands"].assign(density=lambda rows: rows.density / 10)
    assert read({"stands": sparse})[1].calibration.parameters.note.str.contains("sparser than min_capacity").sum() == 1
