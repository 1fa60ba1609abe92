from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import betaln, expit, logit, logsumexp
from scipy.stats import nbinom

from perennia.masting.comparison import markov_predictions, regression_predictions
from perennia.masting.conventional import Regression, follows_a_count
from perennia.masting.likelihood import filter_states
from perennia.masting.markov import Filtered, backward, draw_paths, forward, forward_in_logs
from perennia.masting.model import MastingModel
from perennia.masting.series import OFF, ON, RESTING
from perennia.masting.settings import FitSettings
from perennia.masting.simulate import known_rates, simulate_series
from perennia.masting.states import infer_states

KINDS = [(2, False, False), (3, False, False), (2, True, False), (3, True, False), (2, False, True), (3, False, True)]


def small(cycle, traps, huge, years=6):
    """A model, and values away from its optimum. Huge counts in a row break a three-year cycle by thousands of nats."""
    rng = np.random.default_rng(cycle + 2 * traps)
    rates = known_rates(2, cycle, (0.8, -0.5), (0.3,), mean_on=30, seeds_off=3)
    series, _ = simulate_series(rates, years, 2, rng, traps, missed=0.3)
    if huge:
        series.seeds[:5, 0] = [40_000, 55_000, 30_000, 90_000, 0]
    settings = FitSettings(cycle=cycle, priors={"seeds_off": "gamma(9, 3)", "dispersion_on": "gamma(4, 20)"})
    model = MastingModel(series, settings)
    return model, model.layout.prior_draws(1, rng)[0]


def log_count(count, mean, dispersion, zeros=0.0, tail=0.0):
    if tail:
        r, a = 1 / ((1 + dispersion) ** (1 - tail) - 1 + 1e-5), 2 + 1 / ((1 + dispersion) ** tail - 1 + 1e-5)
        b = mean * (a - 1) / r
        log_p = betaln(a + r, b + count) - betaln(a, b) - betaln(r, count + 1) - np.log(r + count)
    else:
        log_p = nbinom.logpmf(count, 1 / dispersion, 1 / (1 + dispersion * mean))
    log_p += np.log1p(-zeros)
    return np.logaddexp(np.log(zeros), log_p) if count == 0 and zeros else log_p


def every_path(model, values, unit, series=None):
    """All paths of one unit, and the log probability of each together with the counts."""
    series, r = series or model.series, model.rates(values[None])
    site, years = series.site[unit], len(series.seeds)
    cues = series.climate[:years, site] - series.climate[:years].mean(axis=(0, 1))
    steps, emissions, stay = np.zeros((years, 3, 3)), np.zeros((years, 3)), r.on_to_on.item()
    for t in range(years):
        rise = expit(logit(r.off_to_on.item()) + cues[t] @ r.transition[0])
        steps[t] = [[1 - rise, rise, 0], [1 - stay, stay, 0] if model.cycle == 2 else [0, 0, 1], [1, 0, 0]]
        if not np.isnan(count := series.seeds[t, unit]):
            scale = series.area[t, unit] * r.levels[0, site]
            mean, tail = scale * r.seeds_off.item(), r.heavy_tail.item()
            emissions[t] = log_count(count, mean, r.dispersion_off.item(), r.extra_zeros.item(), tail)
            mean = scale * r.mean_on.item() * np.exp(cues[t] @ r.crop[0])
            emissions[t, ON] = log_count(count, mean, r.dispersion_on.item(), tail=tail)
    paths, t = np.array(list(product(range(model.cycle), repeat=years))), np.arange(years)
    with np.errstate(divide="ignore"):
        log_p = np.log(r.first_state[0, paths[:, 0]]) + np.log(steps[t[1:], paths[:, :-1], paths[:, 1:]]).sum(axis=1)
    return paths, log_p + emissions[t, paths].sum(axis=1)


@pytest.mark.parametrize("kind", KINDS)
def test_likelihood_and_states_match_enumeration(kind):
    model, values = small(*kind)
    total, filtered, rise, _, _ = filter_states(values, model.data)
    p_on, expected = backward(model.data.grid, rise, filtered)[0], 0
    for unit in range(len(model.series.site)):
        paths, log_p = every_path(model, values, unit)
        expected += logsumexp(log_p)
        assert p_on[:, unit] == pytest.approx(np.exp(log_p - logsumexp(log_p)) @ (paths == ON), abs=1e-9)
    assert total == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("cycle", [2, 3])
def test_paths_are_drawn_with_their_posterior_probabilities(cycle):
    model, values = small(cycle, False, False, years=4)
    model.series.seeds[1:3, 0] = np.nan
    filtered, rng = filter_states(values, model.arrange(model.series))[1], np.random.default_rng(1)
    drawn = np.array([draw_paths(cycle, filtered, rng.random((4, 4)))[:, 0] for _ in range(6000)])
    paths, log_p = every_path(model, values, 0)
    shares = (drawn[:, None] == paths).all(axis=2).mean(axis=0)
    assert shares == pytest.approx(np.exp(log_p - logsumexp(log_p)), abs=0.02)
    assert shares[np.isinf(log_p)].sum() == 0
    assert (shares > 0.02).sum() > 1


@pytest.mark.parametrize("cycle", [2, 3])
def test_both_forward_passes_agree(cycle):
    grid, rng = small(cycle, False, False)[0].data.grid, np.random.default_rng(2)
    rise, emissions = rng.random((6, 2)), rng.random((grid.pattern.max() + 1, 2))
    first = np.tile((np.arange(3) < cycle) / cycle, (4, 1))
    plain, in_logs = (Filtered(np.zeros((6, 4, 2)), np.zeros((6, 4)), first.copy()) for _ in range(2))
    total = forward(grid, rise, 0.2, emissions, plain)
    assert forward_in_logs(grid, rise, 0.2, np.log(emissions), in_logs) == pytest.approx(total)
    for one, other in zip(plain, in_logs, strict=True):
        assert one == pytest.approx(other)


def assert_gradient(posterior, values):
    point = posterior.layout.unconstrained(values)
    steps = 1e-5 * np.eye(len(point))
    numeric = [(posterior(point + step)[0] - posterior(point - step)[0]) / 2e-5 for step in steps]
    assert posterior(point)[1] == pytest.approx(numeric, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_gradient_matches_finite_differences(kind):
    model, values = small(*kind, years=12)
    assert_gradient(model.posterior(), values)


@pytest.mark.parametrize("cycle", [2, 3])
def test_a_thousand_years_of_huge_counts_stay_finite(cycle):
    rng = np.random.default_rng(3)
    rates = known_rates(1, cycle, (1.0,), mean_on=50_000, seeds_off=5, dispersion_on=0.02)
    series, states = simulate_series(rates, 1000, 2, rng)
    model = MastingModel(series, FitSettings(cycle=cycle, priors={"seeds_off": "gamma(5, 1)"}))
    values, posterior = model.layout.prior_draws(20, rng), model.posterior()
    for draw in values:
        density, gradient = posterior(model.layout.unconstrained(draw))
        assert np.isfinite([density, *gradient]).all()
    p_on = infer_states(model, values, rng).p_on
    assert ((p_on > 0.5) == (states == ON))[series.counted].mean() > 0.99
    assert set(np.unique(states)) == {OFF, ON, RESTING} - ({RESTING} if cycle == 2 else set())


@pytest.mark.parametrize("kind", KINDS[:4])
def test_a_prediction_uses_earlier_counts_alone(kind):
    model, values = small(*kind)
    series, scored = model.series, np.zeros(model.series.seeds.shape, dtype=bool)
    series.seeds[3, 0], scored[3, 0] = 7, True
    ((log_p, expected),) = markov_predictions(model, values[None], series, scored)
    with_it, without = (logsumexp(every_path(model, values, 0, series.before(end))[1]) for end in (4, 3))
    assert log_p == pytest.approx([with_it - without])
    changed = replace(series, seeds=np.where(np.arange(6)[:, None] >= 3, 500.0, series.seeds))
    assert next(markov_predictions(model, values[None], changed, scored))[1] == pytest.approx(expected)


@pytest.mark.parametrize("traps", [False, True])
def test_conventional_model_matches_scipy(traps):
    like, _ = small(2, traps, False, years=12)
    model, series = Regression(like), like.series
    values, used = model.layout.prior_draws(1, np.random.default_rng(4))[0], follows_a_count(series)
    mean, dispersion, zeros, zeros_slope, crop_slope = values[:5]
    levels = like.offsets * (2 * values[8:][like.share] if traps else 1)
    log_p, expected = [], []
    for t, unit in np.argwhere(used):
        site = series.site[unit]
        last = np.log1p(series.density[t - 1, unit] * model.usual_area / like.offsets[site])
        last = (last - model.centre) / model.spread
        density = mean * levels[site] * np.exp(crop_slope * last + series.cues()[t, site] / like.spreads @ values[5:8])
        chance = expit(logit(zeros) + zeros_slope * last)
        log_p.append(log_count(series.seeds[t, unit], density * series.area[t, unit], dispersion, chance))
        expected.append(density * (1 - chance))
    (found,) = regression_predictions(model, values[None], series, used)
    assert np.array(found) == pytest.approx(np.array([log_p, expected]))
    assert_gradient(model.posterior(), values)
