"""The sampler on a problem whose posterior is known."""

import numpy as np
import pytest

from perennia.randomness import stream
from perennia.sampling.adjusted_smc import AdjustedSampler

NOISE = np.array([0.02, 0.3, 1.0, 30.0])


class NoisyCopies:
    """Each statistic is one standard normal parameter plus noise, and twenty more are noise alone."""

    def from_prior(self, tries, rng):
        return rng.standard_normal((tries, len(NOISE)))

    def log_densities(self, points):
        return -(points**2) / 2

    def allows(self, points):
        return np.ones(len(points), bool)

    def reflect(self, points):
        return points

    def targets(self, points):
        return points, np.ones(len(NOISE))

    def simulate(self, points, rng):
        return np.hstack([points + NOISE * rng.standard_normal(points.shape), rng.standard_normal((len(points), 20))])


def test_the_posterior_is_the_exact_one_whether_the_data_say_much_or_nothing():
    seen = np.array([1.5, -1.0, 1.0, 10.0])
    sampler = AdjustedSampler(
        NoisyCopies(), np.append(seen, np.zeros(20)), 3000, 15, 1, 10**6, lambda *n: stream(1, *n)
    )
    *_, last = sampler.run()
    points, weights = last.particles.points, last.particles.weights
    mean, exact_sd = points @ weights, NOISE / np.sqrt(1 + NOISE**2)
    assert (np.abs(mean - seen / (1 + NOISE**2)) < 0.12 * exact_sd).all()
    assert np.sqrt((points - mean[:, None]) ** 2 @ weights) == pytest.approx(1.05 * exact_sd, rel=0.07)  # the allowance
