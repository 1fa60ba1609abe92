import numpy as np
import pytest
from scipy.stats import linregress, t

from perennia.sampling.regression import fit_line

YEARS = np.arange(1990.0, 2002)


def test_a_line_matches_scipy():
    y = 0.03 * YEARS + np.random.default_rng(1).normal(size=12)
    line, plain, factor = fit_line(YEARS, y), linregress(YEARS, y), t.ppf(0.975, 10)
    assert (line.slope, line.slope_se, line.p) == pytest.approx((plain.slope, plain.stderr, plain.pvalue))
    assert line.r_squared == pytest.approx(plain.rvalue**2)
    assert [float(value) for value in line.at(0)] == pytest.approx([plain.intercept, plain.intercept_stderr])
    assert line.slope_interval == pytest.approx(plain.slope + factor * plain.stderr * np.array([-1, 1]))
    band = np.ravel(line.band(np.zeros(1)))
    assert band == pytest.approx(plain.intercept + factor * plain.intercept_stderr * np.array([0, -1, 1]))


def test_points_without_scatter_give_a_plain_answer():
    assert fit_line(YEARS, np.full(12, 7.3)).p == 1
    assert fit_line([0, 1, 2], [0, 2, 4]).p < 1e-9
