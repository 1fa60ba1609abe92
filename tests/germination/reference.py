"""The model written out plainly: every day of germination, every day of death and every sequence of stages."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
from scipy import optimize, stats

from perennia.germination.model import Parameters
from tests.comparing import assert_close

TRUTH = Parameters(0.7, 0.04, 220, 2.0, 0.03, 0.03, (10, 45, 100), (80, 250, 500))
QUICK = Parameters(0.8, 0.1, 40, 12.0, 0.25, 0.02, (10, 60), (150, 700))
DEGREE_DAYS = 5.0 * np.arange(91)


def gamma_density(mode, variance):
    shape = optimize.brentq(lambda k: (k - 1) * math.sqrt(variance / k) - mode, 1, 1e6, xtol=1e-14)
    return stats.gamma(shape, scale=math.sqrt(variance / shape)).pdf


def seed_histories(truth, days):
    """{the stage at each visit: chance}."""
    sizes = truth.delta * np.arange(1, days[-1] + 1)
    weights = np.array([gamma_density(*pair)(sizes) for pair in zip(truth.modes, truth.variances, strict=True)])
    by_age = [{1: 1.0}, *(dict(enumerate(column / column.sum(), 1)) for column in weights.T)]
    chances, dormant = defaultdict(float), truth.g
    for born in range(1, days[-1] + 1):
        wakes = 1 / (1 + math.exp(-truth.gamma * (DEGREE_DAYS[born] - truth.h_bar)))
        living, dormant = dormant * wakes, dormant * (1 - wakes)
        for died in range(born + 1, days[-1] + 2):
            hazard = truth.alpha * math.exp(-truth.beta * truth.delta * (died - born)) if died <= days[-1] else 1
            options = [by_age[day - born].items() if born <= day < died else [(0, 1.0)] for day in days]
            for picks in itertools.product(*options):
                chances[tuple(stage for stage, _ in picks)] += living * hazard * math.prod(p for _, p in picks)
            living *= 1 - hazard
    chances[(0,) * len(days)] += 1 - truth.g + dormant
    return dict(chances)


def set_outcomes(truth, days, sown, staged):
    """{counts: chance} for a set, whose stages were recorded at the visits marked in `staged`."""
    outcomes, histories = defaultdict(float), seed_histories(truth, days)
    for seeds in itertools.combinations_with_replacement(histories, sown):
        orders = math.factorial(sown) / math.prod(map(math.factorial, Counter(seeds).values()))
        counts = [[0] * (1 + len(truth.modes)) for _ in days]
        for history in seeds:
            for visit, stage in enumerate(history):
                counts[visit][stage * staged[visit]] += stage > 0
        outcomes[tuple(map(tuple, counts))] += orders * math.prod(histories[history] for history in seeds)
    return dict(outcomes)


def assert_gradient(function, x, free):
    steps = 1e-6 * np.eye(len(x))[free]
    differences = [(function(x + step)[0] - function(x - step)[0]) / 2e-6 for step in steps]
    assert_close(function(x)[1][free], differences, rtol=1e-4, atol=1e-5)
