from typing import NamedTuple

import numpy as np
import pytest
from scipy import special, stats

from perennia.compiled import dual, lane_math
from perennia.compiled.jit import kernel
from perennia.compiled.lanes import WIDTH, load, store
from perennia.compiled.special import digamma, negative_binomial
from perennia.errors import Unsolvable
from perennia.sampling.chains import posterior_table, summarise_draws
from perennia.sampling.density import Posterior
from perennia.sampling.loo import leave_one_out, rank_models
from perennia.sampling.nuts import fit_posterior, sample
from perennia.sampling.parameters import Layout, Parameter
from perennia.sampling.predictive import compare, misfit
from perennia.sampling.priors import Sampling, check_priors, parse_prior
from tests.comparing import assert_same

PARAMETERS = [
    Parameter("rate", "unit", "beta(2, 3)"),
    Parameter("real", "real", "normal(1, 2)", 2),
    Parameter("cut", "unit", "normal(0.9, 0.3)"),
    Parameter("fates", "simplex", "dirichlet(1, 2, 4)", 3),
    Parameter("absent", "real", "normal(0, 1)", 0),
    *(
        Parameter(prior, "positive", prior)
        for prior in (
            "half_normal(2)",
            "half_cauchy(1)",
            "lognormal(1, 0.5)",
            "gamma(2, 3)",
            "exponential(4)",
            "uniform(2, 5)",
        )
    ),
]


class Counts(NamedTuple):
    hits: np.ndarray
    trials: int
    weight: float


def binomial(values, slopes, data):
    hits = data.hits.sum()
    slopes[0] += hits / values[0] - (data.trials - hits) / (1 - values[0])
    return data.weight * (hits * np.log(values[0]) + (data.trials - hits) * np.log1p(-values[0]))


def posterior(weight=1.0):
    return Posterior(Layout(PARAMETERS), binomial, Counts(np.array([[3, 9], [4, 9]])[:, :1].copy(), 40, weight))


def test_the_gradient_matches_finite_differences():
    density = posterior()
    point = np.random.default_rng(1).normal(size=density.layout.dimensions)
    steps = 1e-6 * np.eye(len(point))
    assert density(point)[1] == pytest.approx(
        [(density(point + h)[0] - density(point - h)[0]) / 2e-6 for h in steps], abs=1e-6
    )


def test_nuts_gives_the_conjugate_posterior_and_every_prior():
    density = posterior()
    names = lambda values: {f"v{n}": column for n, column in enumerate(values.T)}  # noqa: E731
    chains, draws = fit_posterior(density, names, Sampling(draws=1500), np.random.default_rng(1))
    assert stats.kstest(chains.flat[::3, 0], stats.beta(9, 36).cdf).statistic < 0.04
    for ours, prior in zip(
        chains.flat.T[1:], density.layout.prior_draws(20_000, np.random.default_rng(2)).T[1:], strict=True
    ):
        assert stats.ks_2samp(ours, prior).statistic < 0.04
    assert draws.mixed and (draws.summary.note == "not informed by the data").tolist() == [False] + [True] * 12


def test_threads_change_nothing():
    one, two = (
        sample(posterior(), Sampling(draws=100, warmup=100), np.random.default_rng(1), threads) for threads in (1, 2)
    )
    assert_same(one.values, two.values)


def test_impossible_data_are_reported():
    with pytest.raises(Unsolvable, match="impossible"):
        sample(posterior(np.nan), Sampling(), np.random.default_rng(1))


def test_chains_that_disagree_or_diverge_mark_every_row():
    rng = np.random.default_rng(1)
    good = rng.normal(size=(4, 500))
    quantities = {
        "good": good,
        "stuck": good + np.arange(4)[:, None],
        "endless": np.where(good > 0.5, np.inf, good),
        "fixed": good * 0,
    }
    table = posterior_table(
        summarise_draws(quantities, good > 3, {}, {"absent": "needs more data"}), site="A"
    ).set_index("parameter")
    assert (
        table.note.str.contains("not converged: .* for stuck\\.").all() and table.note.str.contains("divergence").all()
    )
    assert (
        table.q975["endless"] == np.inf and abs(table["median"]["endless"]) < 0.1 and np.isnan(table["mean"]["absent"])
    )


def test_the_config_can_set_any_prior():
    assert str(Layout(PARAMETERS, {"rate": "Half-Normal( 0.1 )"}).priors["rate"]) == "half_normal(0.1)"
    for text, message in (
        ("norml(0, 1)", "Did you mean 'normal'"),
        ("normal(0, -1)", "positive scales"),
        ("beta(1)", "beta\\(a, b\\)"),
        ("3", "not a prior"),
    ):
        with pytest.raises(ValueError, match=message):
            parse_prior(text)
    for priors, message in (
        ({"rat": "beta(1, 1)"}, "Did you mean 'rate'"),
        ({"rate": "uniform(2, 3)"}, "leaves no value"),
        ({"rate": "dirichlet(1)"}, "nothing else"),
    ):
        with pytest.raises(ValueError, match=message):
            check_priors(priors, {"rate": "unit"})


def test_loo_matches_the_exact_answer_for_a_normal_mean():
    rng = np.random.default_rng(1)
    y = rng.normal(size=30)
    found = leave_one_out(stats.norm.logpdf(y, rng.normal(y.mean(), 30**-0.5, (4000, 1))))
    assert found.elpd.tolist() == pytest.approx(stats.norm.logpdf(y, (y.sum() - y) / 29, np.sqrt(1 + 1 / 29)), abs=0.03)
    ranked = rank_models(
        [found.assign(elpd=found.elpd - 1), found, found.assign(elpd=found.elpd - 0.01, pareto_k=0.9), found[:0]]
    )
    assert ranked["rank"][:3].tolist() == [3, 1, 2] and ranked.difference[0] == pytest.approx(-30)
    assert ranked.note.tolist() == [
        "",
        "",
        "cannot be told from the best; unreliable: 30 units have a Pareto k above 0.7",
        "not ranked",
    ]


def test_only_a_statistic_far_beyond_its_replicates_is_a_misfit():
    checks = compare("count", ["usual", "wild"], np.array([11, 40]), np.random.default_rng(1).poisson(10, (400, 2)))
    assert checks.p.tolist() == pytest.approx([0.36, 0], abs=0.06) and misfit(checks)[0].endswith("count (wild)")


@pytest.mark.parametrize("x", [1e-3, 0.7, 9.99, 1e6])
def test_special_functions(x):
    assert digamma(x) == pytest.approx(special.digamma(x), rel=1e-11)
    assert negative_binomial(3.0, 2.0, x)[0] == pytest.approx(stats.nbinom.logpmf(3, x, x / (x + 2)), abs=1e-7)


@kernel
def exp_and_log(cells):
    store(cells, 1, lane_math.exp(load(cells, 0)))
    store(cells, 2, lane_math.log(load(cells, 1)))


def test_exp_and_log_on_lanes():
    cells = np.zeros((3, WIDTH))
    cells[0] = np.append(np.linspace(-690, 690, WIDTH - 20), np.linspace(-1, 1, 20))
    exp_and_log(cells)
    assert cells[1] == pytest.approx(np.exp(cells[0]), rel=2e-15, abs=0) and cells[2] == pytest.approx(
        np.log(cells[1]), rel=2e-15, abs=2e-16
    )


@kernel
def with_duals(a, b):
    x, y = dual.with_lane(dual.constant(a), 1, 1.0), dual.with_lane(dual.constant(b), 2, 1.0)
    result = dual.exp(x / y) * (2 - y) + dual.lgamma(x * 3) - 1 / dual.log(x + y)
    return dual.value(result), dual.lane(result, 1), dual.lane(result, 2)


def test_dual_numbers_give_exact_derivatives():
    def plain(x, y):
        return np.exp(x / y) * (2 - y) + special.loggamma(x * 3) - 1 / np.log(x + y)

    assert with_duals(0.7, 1.3) == pytest.approx(
        [plain(0.7, 1.3), plain(0.7 + 1e-20j, 1.3).imag * 1e20, plain(0.7, 1.3 + 1e-20j).imag * 1e20]
    )


def test_each_draw_has_its_own_log_prior_and_likelihood():
    chains = sample(posterior(), Sampling(draws=100, warmup=100), np.random.default_rng(1))
    rate = chains.values[..., 0]
    assert chains.log_likelihood == pytest.approx(7 * np.log(rate) + 33 * np.log1p(-rate), abs=1e-6)
    layout = Layout([PARAMETERS[0], Parameter("scores", "real", "normal(0, 1)", 2, latent=True)])
    chains = sample(
        Posterior(layout, binomial, posterior().data), Sampling(draws=100, warmup=100), np.random.default_rng(1)
    )
    assert np.ptp(chains.log_prior - stats.beta(2, 3).logpdf(chains.values[..., 0])) < 1e-9
