"""Rates near 0 or 1, the mean beside the typical cohort, and the two guards."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from perennia.report.section import Section
from perennia.sampling.power_scaling import CONFLICT, PowerScaling
from perennia.sampling.raw import DIFFERS
from perennia.sampling.report import add_warnings
from perennia.seedbank.data import Experiments
from perennia.seedbank.fit import fit_seed_bank
from perennia.seedbank.model import SeedBankModel
from perennia.seedbank.repeats import design_effect
from perennia.seedbank.settings import Design, ModelSettings
from perennia.seedbank.simulate import Condition, simulate_cohorts, simulate_trials, truth_of
from perennia.seedbank.viability import Trials
from tests.comparing import assert_close

MONTHS = np.array([6.0])


def settings_of(**keys):
    return ModelSettings(germination_months=[6], sampling={"draws": 200, "warmup": 120, "retry": False}, **keys)


def buried(bags=10, seed_by_seed=True, **truth):
    design, rng = Design(**{"survival": "exponential", "cohorts": 1} | truth), np.random.default_rng(3)
    return simulate_cohorts(*truth_of(design, settings_of()), MONTHS, design, [Condition()] * bags, rng, seed_by_seed)


def rare():
    bags = buried(germination=0.01, log_rate=-4, cohort_sd=0).bags
    return Experiments("A", bags, trials=simulate_trials(bags, {12: 0.99}, np.random.default_rng(1)))


def fitted(experiments, **keys):
    return fit_seed_bank(experiments, "exponential", "by_age", settings_of(**keys), 1).draws.summary


def test_one_cohort_gives_rates_near_0_and_1_and_no_guard_fires():
    rows = fitted(rare()).set_index("parameter")
    for name, rare_side in (("g1", 0.01), ("s1_persistence", 0.003), ("viability_1", 0.01)):
        for shares in rows.loc[[name, f"{name}_mean"], ["median", "raw"]].to_numpy():
            assert_close(np.log(np.minimum(shares, 1 - shares)), np.log([rare_side] * 2), atol=1.2, err_msg=name)
        assert rows.note[name].startswith("typical cohort") and rows.note[f"{name}_mean"].startswith("mean over 1 ")
    assert not rows.note.str.contains(f"{DIFFERS}|{CONFLICT}").any()


def test_bags_that_lost_every_seed_say_so():
    rows = fitted(Experiments("A", rare().bags.assign(intact=0, seedlings=0))).set_index("parameter")
    assert rows.q975["s1_mean"] < 0.01 and "not informed" in rows.note["g1"]


def test_the_published_priors_pull_a_rare_rate_up_and_both_guards_say_so(tmp_path):
    summary, section = fitted(rare(), default_priors="published"), Section("", str(tmp_path))
    rows = summary.set_index("parameter")
    assert rows["median"]["g1"] > 5 * rows.raw["g1"] and "`published` priors" in rows.note["g1"]
    assert f"{CONFLICT}: the prior holds this higher" in rows.note["g1"]
    assert f"{CONFLICT}: the prior holds this lower" in rows.note["viability_1"]
    add_warnings(section, "A", [], summary)
    assert "g1 is fitted as" in section.warnings[0] and any(CONFLICT in warning for warning in section.warnings)


def test_the_mean_follows_the_cohorts_where_they_differ_and_beta_bags_give_their_rates():
    chances = [0.01, 0.02, 0.02, 0.3]
    cohorts = [buried(6, germination=chance, cohort_sd=0, scatter=0.05).bags for chance in chances]
    bags = pd.concat([own.assign(cohort=year) for year, own in enumerate(cohorts)], ignore_index=True)
    rows = fitted(Experiments("A", bags), bag_variation="beta").set_index("parameter")
    assert_close(rows["median"][["g1_mean", "s1_mean"]], [np.mean(chances), np.exp(-1 / 6)], atol=0.025)
    assert rows["median"]["g1"] == pytest.approx(expit(logit(chances).mean()), rel=0.4)


def test_viabilitys_sensitivity_is_what_refitting_under_a_stronger_prior_shows():
    trials = pd.DataFrame(
        {"cohort": [1, 1, 2, 2], "bag": list("abab"), "month": 12, "tested": 10, "germinated": [9, 8, 9, 10]}
    )
    trials = trials.assign(stain_tested=10 - trials.germinated, stained=0)

    def draw(power):
        """A normal density to a power is one with its SD over the power's root."""
        sd = power**-0.5
        priors = dict.fromkeys(["trial_germination", "trial_stain"], f"normal(0, {sd})")
        priors |= dict.fromkeys(["trial_cohort_sd", "trial_bag_sd"], f"half_normal({sd})")
        return Trials(trials, priors).draw(6000, np.random.default_rng(1))

    drawn = [draw(power) for power in (1, 1 / 2, 2)]
    viable, weaker, stronger = (logit(one.typical.falling[:, 0]) for one in drawn)
    refitted, prior = (stronger.mean() - weaker.mean()) / (2 * np.log(2)), drawn[0].densities.prior
    assert np.cov(viable, prior)[0, 1] == pytest.approx(refitted, rel=0.25)
    assert PowerScaling(prior[None], None).of(viable[None]).prior > 0.05


@pytest.mark.parametrize(("seed_by_seed", "expected"), [(False, 1), (True, 1.8)])
def test_digs_of_one_bag_count_for_less_only_if_they_are_alike(seed_by_seed, expected):
    bags = buried(60, seed_by_seed, germination=0.02, log_rate=0.5, bag_sd=0.6).bags
    model = SeedBankModel(Experiments("A", bags), "exponential", "by_age", settings_of(), with_pots=False)
    values = model.values(model.posterior().layout.prior_draws(20, np.random.default_rng(1)))
    assert design_effect(model, values) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bag_variation": "beta", "survival_effect": "bag"}, "remove `survival_effect: bag`"),
        ({"bag_variation": "beta", "priors": {"pot_sd": "half_normal(2)"}}, "set priors.pot_scatter"),
        ({"priors": {"survival_scatter": "half_normal(2)"}}, "needs `bag_variation: beta`"),
    ],
)
def test_settings_that_would_do_nothing_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        settings_of(**keys)
