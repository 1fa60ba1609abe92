"""The guards that every fit shares: R-hat, power-scaling, and the raw counterpart of each headline."""

import numpy as np
import pandas as pd
import pytest
from arviz_stats.base import array_stats

from perennia.report.section import Section
from perennia.sampling.chains import diagnostics, summarise_draws
from perennia.sampling.power_scaling import CONFLICT, LEANS, PowerScaling
from perennia.sampling.raw import DIFFERS, disagreement, raw_ratio, raw_share
from perennia.sampling.report import add_summary, add_warnings
from tests.comparing import assert_close, assert_same, assert_same_table


def test_r_hat_and_ess_are_those_of_arviz_on_skewed_draws():
    import arviz

    draws = np.random.default_rng(1).normal(size=(4, 500))
    draws[0] *= 1.4  # only the folded R-hat sees a chain that is wider
    skewed = np.exp(2 * draws)
    ess, rhat = diagnostics(skewed)
    assert rhat == pytest.approx(arviz.rhat(skewed), rel=1e-9)
    assert ess == pytest.approx(min(arviz.ess(skewed), arviz.ess(skewed, method="tail")), rel=0.01)
    assert rhat != pytest.approx(array_stats.rhat(draws), abs=1e-4)


def test_infinite_missing_and_tiny_draws_keep_their_diagnostics():
    draws = np.random.default_rng(2).exponential(size=(4, 500))
    assert diagnostics(draws * 1e-20) == pytest.approx(diagnostics(draws), rel=1e-3)
    for odd in (np.inf, np.nan):
        ess, rhat = diagnostics(np.where(draws > 2, odd, draws))
        assert ess > 1000 and rhat < 1.01
        one_chain = np.where((draws > 0.5) & (np.arange(4) == 0)[:, None], odd, draws)
        assert diagnostics(one_chain)[1] > 1.05


def normal_fit(prior_sd, observed, rng):
    """Exact draws of a mean that was observed with an error of 1, under a normal prior about 0."""
    variance = 1 / (1 + prior_sd**-2)
    draws = rng.normal(observed * variance, np.sqrt(variance), (4, 1000))
    return draws, PowerScaling(-((draws / prior_sd) ** 2) / 2, -((draws - observed) ** 2) / 2)


@pytest.mark.parametrize(
    ("prior_sd", "observed", "note"),
    [(10, 3, ""), (1, 1, ""), (0.2, 0.5, LEANS), (1, 5, f"{CONFLICT}: the prior holds this lower than the data would")],
)
def test_power_scaling_names_a_conflict_and_no_sound_prior(prior_sd, observed, note):
    draws, scaling = normal_fit(prior_sd, observed, np.random.default_rng(3))
    found = scaling.of(draws)
    assert found.note == note
    weight = 1 / (1 + prior_sd**2)  # the prior's share of the precision
    assert found.pull == pytest.approx(-observed * weight * np.sqrt(1 - weight), abs=0.1)


def test_a_flat_prior_has_no_say_and_a_constant_no_sensitivity():
    draws = np.random.default_rng(4).normal(size=(4, 1000))
    scaling = PowerScaling(np.zeros_like(draws), -(draws**2) / 2)
    assert scaling.of(draws).prior < 0.01 < 0.05 < scaling.of(draws).likelihood
    assert np.isnan(scaling.of(np.ones_like(draws)).prior)


def test_a_chain_that_stands_still_is_no_fault():
    draws = np.random.default_rng(4).normal(size=(4, 1000))
    draws[0] = 9
    assert PowerScaling(-(draws**2), draws).of(draws).prior > 0


@pytest.mark.parametrize("units", [5, 30])
def test_raw_ranges_hold_the_truth_among_units_that_differ(units):
    rng, misses = np.random.default_rng(5), np.zeros(2)
    for _ in range(300):
        share = raw_share(rng.binomial(100, rng.beta(2, 18, units)), 100, "", "")
        mean = raw_ratio(rng.poisson(rng.gamma(2, 10, units)), 1, "", "")
        misses += bool(disagreement(0.1, share)), bool(disagreement(20, mean))
    assert misses.max() <= 9


def test_raw_values_at_the_edges():
    none = raw_share([0, 0, np.nan], [400, 517, 50], "", "")
    assert (none.value, none.low, none.high) == pytest.approx((0, 0, 1 - 0.005 ** (1 / 917)))
    assert raw_share([5], [5], "", "").high == 1
    assert raw_ratio([0, 0], 2, "", "").high == pytest.approx(-np.log(0.005) / 4)
    assert raw_share([0], [0], "", "") is None
    assert disagreement(9, raw_ratio([2.5], 1, "", "", whole=False)) == ""


def test_both_guards_reach_the_table_and_the_report():
    draws, scaling = normal_fit(1, 5, np.random.default_rng(6))
    quantities = {"g1": 0.238 + draws / 1e3, "g2": np.full(draws.shape, 0.012)}
    raw = raw_share([5, 7], [450, 467], "12 of 917 seeds", "the prior is too strong")
    fit = summarise_draws(quantities, draws > 99, {}, scaling=scaling).beside_raw({"g1": raw, "g2": raw})
    assert fit.summary.raw.tolist() == pytest.approx([12 / 917] * 2)
    assert fit.summary.note.str.contains(DIFFERS).tolist() == [True, False]
    section = Section("", "")
    add_warnings(section, "wood", fit.warnings, fit.summary)
    add_summary(section, fit.summary, "")
    assert [("12 of 917" in text, CONFLICT in text) for text in section.warnings] == [(True, False), (False, True)]
    assert {"Raw", "Sensitivity to the prior"} <= {column["text"] for column in section.blocks[0]["header"]}


@pytest.mark.parametrize("compare", [assert_close, assert_same, assert_same_table])
def test_no_comparison_passes_on_missing_values(compare):
    missing = pd.DataFrame({"a": [np.nan]})
    with pytest.raises(AssertionError):
        compare(missing, missing)
