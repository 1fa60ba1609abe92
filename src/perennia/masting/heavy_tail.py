"""The beta negative binomial, for the crop of a whole stand.

A stand's catch is the year's crop times the luck of its traps. Such a product has more very large values, and fewer
very small ones, than a negative binomial of the same variance, and those are the values whose state is in doubt. Here
the `tail`, from 0 to 1, is the share of log(1 + dispersion) that comes from an inverse gamma factor. At 0 the counts
are negative binomial, and near 0.5 large ones are about lognormal. The variance is clumping·mean + dispersion·mean².
"""

import math

import numpy as np

from perennia.arrays import Floats
from perennia.compiled.jit import kernel
from perennia.masting.counts import BY_DISPERSION, BY_LOG_MEAN, BY_TAIL, LOG_P, Counts

_LEAST_TAIL = 1e-5  # keeps the gamma functions' arguments small enough for their differences to be accurate


def shapes(dispersion: Floats, tail: Floats) -> tuple[Floats, Floats]:
    """The shapes of the gamma factor and of the inverse gamma factor. The second is the power of the upper tail."""
    spread = np.log1p(dispersion)
    return 1 / np.expm1((1 - tail) * spread), 2 + 1 / (np.expm1(tail * spread) + _LEAST_TAIL)


def clumping(dispersion: Floats, tail: Floats) -> Floats:
    """The variance of very small counts, as a multiple of the Poisson's."""
    spread = np.log1p(dispersion)
    return np.asarray(1 - np.expm1(tail * spread) / np.expm1((tail - 1) * spread))


@kernel
def _log_gamma(x: float) -> tuple[float, float]:
    """The log gamma function and its slope, by Stirling's series. Sharing the logarithm makes the pair cheap."""
    product, by_x = 1.0, 0.0
    while 0 < x < 8:
        product, by_x, x = product * x, by_x * x + product, x + 1
    log_x, inverse = math.log(x), 1 / x
    r = inverse * inverse
    value = (x - 0.5) * log_x - x + 0.5 * math.log(2 * math.pi)
    value += inverse * (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r * (1 / 1188)))))
    slope = log_x - 0.5 * inverse - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r * (1 / 132)))))
    if by_x > 0:
        return value - math.log(product), slope - by_x / product
    return value, slope


@kernel
def heavy_tailed_terms(counts: Counts, means: Floats, dispersion: float, tail: float) -> Floats:
    """As `count_terms`. In the usual notation, `shape`, `power` and `size` are r, α and β."""
    spread = math.log1p(dispersion)
    heavy = math.expm1(tail * spread)
    shape, power = 1 / math.expm1((1 - tail) * spread), 2 + 1 / (heavy + _LEAST_TAIL)
    of_shape, of_power, of_both = _log_gamma(shape), _log_gamma(power), _log_gamma(shape + power)
    terms, mean, size = np.zeros((len(means), 5)), np.nan, 0.0
    of_size, of_sum = (0.0, 0.0), (0.0, 0.0)
    for p, d in enumerate(counts.level):
        if means[p] != mean:
            mean, size = means[p], means[p] * (power - 1) / shape
            of_size, of_sum = _log_gamma(size), _log_gamma(size + power)
        count = counts.distinct[d]
        with_shape = _log_gamma(count + shape) if count > 0 else of_shape
        with_size = _log_gamma(count + size) if count > 0 else of_size
        of_all = _log_gamma(count + shape + size + power)
        log_p = (with_shape[0] - of_shape[0] - counts.log_factorial[d]) + (of_both[0] - of_power[0])
        terms[p, LOG_P] = log_p + (with_size[0] - of_size[0]) + (of_sum[0] - of_all[0])
        by_mean = size * ((with_size[1] - of_size[1]) + (of_sum[1] - of_all[1]))
        by_shape = with_shape[1] - of_shape[1] + of_both[1] - of_all[1] - by_mean / shape
        by_power = of_both[1] - of_power[1] + of_sum[1] - of_all[1] + by_mean / (power - 1)
        # These are the slopes along the two parts of the spread.
        by_light, by_heavy = -by_shape * shape * (shape + 1), -by_power * (power - 2) ** 2 * (1 + heavy)
        terms[p, BY_LOG_MEAN] = by_mean
        terms[p, BY_DISPERSION] = ((1 - tail) * by_light + tail * by_heavy) / (1 + dispersion)
        terms[p, BY_TAIL] = spread * (by_heavy - by_light)
    return terms
