from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit

from perennia.masting.checks import statistics
from perennia.masting.outlook import forecast, response_curves, warming_sweep
from perennia.masting.rates import Rates
from perennia.masting.raw import raw_counterparts
from perennia.masting.series import ON
from perennia.masting.settings import Warming
from perennia.masting.simulate import known_rates, simulate_seeds, simulate_series, simulate_states
from perennia.masting.synchrony import SiteShares, between_species, yearly_synchrony

CHANCE = st.floats(0.001, 0.999)


def repeated(rates, draws):
    return Rates(**{name: x if name == "cycle" else np.repeat(x, draws, axis=0) for name, x in vars(rates).items()})


def survey(rates, years=20, trees=5):
    return simulate_series(rates, years, trees, np.random.default_rng(1))[0]


@given(CHANCE, CHANCE)
def test_long_run_without_cues_is_the_stationary_share(rise, stay):
    for cycle, share in ((2, rise / (rise + 1 - stay)), (3, rise / (1 + 2 * rise))):
        rates = known_rates(2, cycle, off_to_on=rise, on_to_on=stay * (cycle == 2))
        frequency, crop = rates.long_run(np.empty((7, 2, 0)))
        assert [*frequency, *crop] == pytest.approx([share, 200 * share + 4.2 * (1 - share)])


@pytest.mark.parametrize("cycle", [2, 3])
def test_long_run_with_cues_matches_simulation(cycle):
    rng, rates = np.random.default_rng(2), known_rates(2, cycle, (1.5,), (0.5,), np.array([1.0, 3.0]))
    cues, site = rng.normal(size=(4, 2, 2)), np.arange(2)
    many, years = repeated(rates, 4000), np.tile(cues, (12, 1, 1))
    states = simulate_states(many, years, site, rng)
    seeds = simulate_seeds(many, states, years, site, np.ones((48, 2)), rng)
    assert np.ravel(rates.long_run(cues)) == pytest.approx([(states[:, 24:] == ON).mean(), seeds[:, 24:].mean()], 0.02)


def test_the_cv_matches_simulation_with_its_noise_of_counting():
    rng, rates = np.random.default_rng(2), known_rates(1, 2, (1.5,), (0.5,), mean_on=6, seeds_off=1, heavy_tail=0.3)
    cues, site = rng.normal(size=(4, 1, 2)), np.arange(1)
    many, years = repeated(rates, 4000), np.tile(cues, (12, 1, 1))
    seeds = simulate_seeds(many, simulate_states(many, years, site, rng), years, site, np.ones((48, 1)), rng)[:, 24:]
    assert rates.crop_cv(cues, seeds.mean()).item() == pytest.approx(seeds.std() / seeds.mean(), 0.015)


def test_raw_counterparts_are_what_a_pencil_gives():
    seeds = np.tile([[1.0, 10.0], [99.0, 990.0]], (5, 1))
    seeds[6:, 1] = np.nan
    series = replace(survey(known_rates(2), years=10, trees=1), seeds=seeds)
    raws = {name: raw.value for name, raw in raw_counterparts(series, site_effects=True).items()}
    assert raws.pop("crop_cv") == pytest.approx(0.98 * np.sqrt((500 * 10 / 9 + 3000 * 6 / 5) / 3500))
    assert raws == pytest.approx({"mast_frequency": 0.5, "mean_on": 544.5, "mean_off": 5.5, "mean_crop": 275})
    assert raw_counterparts(series, site_effects=False)["mean_crop"].value == pytest.approx(3500 / 16)


def test_forecast_uses_the_given_climate_and_then_the_observed():
    rates = known_rates(1, transition=(1.0,), crop=(0.2,))
    series = survey(rates, trees=2)
    series = replace(series, climate=np.concatenate([series.climate, [[[9.0, 1.0]], [[np.nan, np.nan]]]]))
    last = np.tile([[1.0, 0, 0], [0, 1, 0]], (100, 1, 1))
    table = forecast(series, repeated(rates, 100), last, np.random.default_rng(1)).set_index(["tree", "year"])
    rise, usual = expit(logit(0.45) + 9), expit(logit(0.45) + series.cues()[:, 0, 0]).mean()
    assert table.p_on.tolist() == pytest.approx([rise, 0.1 * rise + (1 - rise) * usual, 0.1, 0.01 + 0.9 * usual])
    assert table.expected_seeds["2", 2020] == pytest.approx(0.1 * 200 * np.exp(0.2) + 0.9 * 4.2)
    assert table.climate["1"].tolist() == ["given", "resampled"]
    assert table.extrapolation.all()
    assert table.q025["1", 2020] > table["median"]["2", 2020]


def test_warming_raises_temperatures_alone_and_is_marked():
    rates = known_rates(3, transition=(1.0,), crop=(-0.3,))
    series, many = survey(rates), repeated(rates, 30)
    sweep = warming_sweep(series, many, Warming(columns=["temp0"], degrees=[0, 20]), np.random.default_rng(1))
    rows = sweep.set_index(["warming", "measure"])
    assert rows["median"][0, "mean_crop"] == pytest.approx(rates.long_run(series.cues())[1].item())
    assert rows["median"][20, "mast_frequency"] == pytest.approx(1 / 1.9)
    assert rows["median"][20, "mean_crop"] > 100
    assert rows.change_median[20, "synchrony_between"] < -0.05
    assert (sweep.extrapolation == (sweep.warming > 0)).all()
    assert (sweep.share_beyond_observed == sweep.extrapolation).all()
    assert (sweep.note.str.contains("extrapolation") == sweep.extrapolation).all()
    rainy = replace(series, terms=[replace(term, column="rain") for term in series.terms])
    assert "warming.columns" in warming_sweep(rainy, many, Warming(), np.random.default_rng(1)).note.item()


def test_which_columns_pass_for_temperatures():
    names = ["summer temp", "tmax_jul_aug", "Temperature", "temp_diff", "attempts", "temp_sum", "frost_days", "temp_F"]
    assert [name for name in names if Warming().raises(name)] == names[:3]


def test_response_curves_are_in_the_cues_own_units():
    rates = known_rates(1, transition=(1.0,), crop=(0.2,))
    series = survey(rates)
    curves = response_curves(replace(series, climate=series.climate + 20), rates)
    rise, crop = (curves[curves.response == name] for name in ("off_to_on", "mean_on"))
    assert rise["median"].to_numpy() == pytest.approx(expit(logit(0.45) + rise.value - 20))
    assert crop["median"].to_numpy() == pytest.approx(200 * np.exp(0.2 * (crop.value - 20)))


def test_synchrony_within_and_between_stands():
    within, between = yearly_synchrony(np.array([[1.0, 0.0], [0.25, 0.25], [1.0, 0.5]]))
    assert (within.tolist(), between.tolist()) == ([1, 0.75, 0.75], [0.5, 0.75, 0.75])


def test_species_are_matched_by_year_and_site():
    on = (np.random.default_rng(1).random((1, 12, 3)) < 0.5).astype(float)
    seen = np.ones((12, 3), dtype=bool)
    one = SiteShares("one", ["a", "b", "c"], 2000, on, seen)
    same = SiteShares("same", ["b", "c"], 2003, on[:, 3:, 1:], seen[3:, 1:])
    opposite = replace(one, species="opposite", on=1 - on, converged=False)
    later = replace(one, species="later", first_year=2050)
    pairs = (
        between_species([one, same, opposite, later]).query("species_a == 'one'").set_index(["species_b", "measure"])
    )
    assert pairs["median"]["same"][["agreement", "correlation"]].tolist() == pytest.approx([1, 1])
    assert pairs.site_years["same", "agreement"] == 18
    assert pairs["median"]["opposite"].drop("chance_agreement").tolist() == pytest.approx([0, -1, -1])
    assert pairs.note["opposite"].str.contains("not converged").all()
    assert pairs["median"]["later"].isna().all()


def test_check_statistics_on_trees_that_alternate_together():
    seeds = np.tile([[0.0], [100.0]], (10, 4))
    series = replace(survey(known_rates(2), trees=2), seeds=seeds)
    found = {label: x.item() for check in statistics(series, seeds[None]).values() for label, x in check.items()}
    named = [found[label] for label in ("0", "site 1", "lag 1", "lag 2", "same site", "other sites")]
    assert named == pytest.approx([40, 50, -1, 1, 1, 1])
    assert sum(statistics(series, seeds[None])["Histogram of counts"].values()) == 80
