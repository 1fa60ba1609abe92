import numpy as np
import pytest
from scipy.stats import betanbinom, nbinom

from perennia.masting.counts import BY_LOG_MEAN, LOG_P, tabulate
from perennia.masting.heavy_tail import clumping, heavy_tailed_terms, shapes
from perennia.masting.simulate import draw_counts
from tests.comparing import assert_close


def terms(seeds, mean, dispersion, tail):
    ones = np.ones(len(seeds))
    counts, _ = tabulate(np.array(seeds, dtype=float), ones, ones, np.empty((len(seeds), 0)))
    return heavy_tailed_terms(counts, mean * ones, dispersion, tail)


def test_probabilities_match_scipy_and_without_a_tail_the_negative_binomial():
    seeds = [0, 1, 2, 7, 30, 120]
    shape, power = shapes(0.5, 1 - np.log(1.25 - 1e-5) / np.log(1.5))  # SciPy needs a whole shape
    assert shape == pytest.approx(4)
    found = terms(seeds, 20.0, 0.5, 1 - np.log(1.25 - 1e-5) / np.log(1.5))[:, LOG_P]
    assert_close(found, betanbinom.logpmf(seeds, 4, power, 20 * (power - 1) / 4))
    assert_close(terms(seeds, 20.0, 0.5, 0.0)[:, LOG_P], nbinom.logpmf(seeds, 2, 2 / 22), atol=1e-3)


def test_simulated_counts_follow_the_likelihood_and_its_variance():
    seeds = np.arange(4000)
    chances = np.exp(terms(seeds, 6.0, 0.4, 0.4)[:, LOG_P])
    variance = 6 * clumping(0.4, 0.4) + 0.4 * 36
    assert_close([chances.sum(), chances @ seeds, chances @ (seeds - 6) ** 2], [1, 6, variance], rtol=1e-3)
    drawn = draw_counts(np.full(100_000, 6.0), np.array(0.4), np.array(0.4), 0, np.random.default_rng(1))
    assert_close(np.bincount(drawn)[:20] / len(drawn), chances[:20], atol=0.003)


@pytest.mark.parametrize(("dispersion", "tail"), [(0.5, 0.3), (1e-20, 0.3), (0.5, 1e-20), (0.5, 1.0)])
def test_absurd_means_stay_improbable(dispersion, tail):
    """Warm-up visits such values. Far above the count, the probability falls as a power of the mean."""
    shape, _ = shapes(dispersion, tail)
    far, farther = (terms([0, 5, 900], mean, dispersion, tail) for mean in (1e20, 1e30))
    assert (far[:, LOG_P] < -50).all()
    assert_close(farther[:, LOG_P] - far[:, LOG_P], -shape * np.log(1e10), rtol=1e-4)
    assert_close(farther[:, BY_LOG_MEAN], -shape, rtol=1e-4)
