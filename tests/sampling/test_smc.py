from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from perennia.randomness import stream
from perennia.sampling.posterior import interval, resample, shift_from_prior, summarise
from perennia.sampling.simplices import StickPrior
from perennia.sampling.smc import BudgetSpent, Sampler, kernel_factor, proposal_density
from perennia.sampling.tolerances import DownToNoise, Particles, Tolerance, falling_percentiles
from tests.comparing import assert_same


def run(groups, distance, schedule, size=3000, budget=10**8, threads=1):
    return list(
        Sampler(StickPrior(np.array(groups)), distance, size, budget, lambda *names: stream(1, *names), threads).run(
            schedule
        )
    )


def test_reaches_the_exact_posterior_of_a_normal_measurement():
    last = run([0, 1], lambda points: ((points[0] - 0.4) / 0.01) ** 2, DownToNoise(15, 1))[-1]
    informed, free = (summarise(values, last.particles.weights) for values in last.particles.points)
    assert last.tolerance == 1
    assert (informed["mean"], informed["sd"]) == pytest.approx((0.4, 0.01), abs=6e-4)
    assert (free["q025"], free["median"], free["q975"]) == pytest.approx((0.025, 0.5, 0.975), abs=0.025)


def test_the_noise_is_reached_however_few_generations_are_allowed():
    generations = run([0], lambda points: ((points[0] - 0.4) / 0.001) ** 2, DownToNoise(2, 1), size=300)
    assert [generation.number for generation in generations] == [0, 1, 2] and generations[-1].tolerance == 1


def test_weights_keep_a_prior_that_is_not_flat():
    """Uniform on what is left has means ½ and ¼. Leaving the density out would give ⅓ and ⅓."""
    last = run([0, 0], lambda points: np.zeros(points.shape[1]), lambda n, _: Tolerance(1) if n < 3 else None, 8000)[-1]
    assert last.particles.points @ last.particles.weights == pytest.approx([0.5, 0.25], abs=0.025)
    assert last.particles.points.sum(axis=0).max() < 1


def test_percentile_schedule_gives_the_prior_inside_its_last_tolerance():
    generations = run([0], lambda points: np.abs(points[0] - 0.5), falling_percentiles(3))
    last = generations[-1]
    assert last.tolerance == pytest.approx(np.quantile(generations[-2].particles.distances, 0.3 * 0.95**2))
    flat = np.linspace(0.5 - last.tolerance, 0.5 + last.tolerance, 5000)
    assert shift_from_prior(last.particles.points[0], last.particles.weights, flat) < 0.04


def test_threads_change_nothing():
    one, three = (
        run([0, 0, 2], lambda p: np.abs(p[0] - p[2]), falling_percentiles(3), 500, threads=n)[-1] for n in (1, 3)
    )
    assert_same(one.particles.points, three.particles.points)
    assert_same(one.particles.weights, three.particles.weights)


def test_a_collapse_stops_at_the_budget():
    with pytest.raises(BudgetSpent, match=r"^0 of .* generation 1"):
        run([0], lambda points: points[0], lambda *_: Tolerance(-1), 100, budget=50_000)


def test_proposal_density_matches_a_sum_of_normals():
    rng = np.random.default_rng(1)
    parents = Particles(rng.random((3, 400)) * [[1], [0.01], [100]], rng.dirichlet(np.ones(400)), np.zeros(400))
    points, factor = parents.points[:, :350] * 1.1, kernel_factor(parents)
    kernel = stats.multivariate_normal(cov=2 * np.cov(parents.points, aweights=parents.weights, bias=True))
    plain = np.array([kernel.pdf(point - parents.points.T) @ parents.weights for point in points.T])
    with ThreadPoolExecutor(2) as pool:
        assert proposal_density(points, parents, factor, pool) == pytest.approx(
            plain / kernel.pdf(np.zeros(3)), rel=1e-7
        )


def test_weighted_summaries():
    values, weights = np.array([1.0, 2, 3]), np.array([0.01, 0.19, 0.8])
    assert interval(values, weights).tolist() == [2, 3, 3]
    assert np.bincount(resample(weights, 100, np.random.default_rng(0))).tolist() == [1, 19, 80]
    assert shift_from_prior(values, weights, values + 5) == pytest.approx(1)
    assert shift_from_prior(np.ones(3), weights, np.ones(4)) == pytest.approx(0)
