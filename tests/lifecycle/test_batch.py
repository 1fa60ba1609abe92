import numpy as np
import pytest

from perennia.errors import Unsolvable
from perennia.inversion.prior import Prior
from perennia.lifecycle.batch import DriftKernel
from perennia.lifecycle.drift import drift, pair_matrix
from perennia.lifecycle.equilibrium import at_equilibrium
from perennia.lifecycle.trillium import TRILLIUM
from tests.comparing import assert_same
from tests.lives import CYCLES


def everything(model):
    return [model.loss_rate, *model.distinct.values()]


def from_prior(cycle, count, max_size):
    prior = Prior(cycle, max_size, published=False)
    return prior.parameters(np.random.default_rng(2).random((len(prior.sampled.groups), count)))


def life_of(cycle, parameters):
    """Birth rates that give these shares of the newborns."""
    survival, shares = cycle.matrices(parameters[:-1])
    return at_equilibrium(survival, shares / np.linalg.solve(np.eye(len(survival)) - survival, shares.sum(axis=1)))


@pytest.mark.parametrize("name", CYCLES)
def test_kernel_matches_the_plain_model(name):
    cycle, parameters = CYCLES[name], from_prior(CYCLES[name], 150, 1e8)
    results, upper, solved = DriftKernel(cycle, everything)(parameters), np.triu_indices(len(cycle.stages)), 0
    for column, result in zip(parameters.T, results.T, strict=True):
        life = life_of(cycle, column)
        try:
            plain = drift(life, column[-1])
        except Unsolvable:
            assert np.isnan(result).all()
            continue
        solved += 1
        assert result == pytest.approx([plain.loss_rate, *plain.distinct[upper]], rel=2e-9)
    assert solved > 100


def test_small_populations_get_the_dominant_eigenvalue():
    """Here the next eigenvalue is close, and inverse iteration could settle on it."""
    parameters = from_prior(TRILLIUM, 600, 300)
    losses = DriftKernel(TRILLIUM, lambda model: [model.loss_rate])(parameters)[0]
    assert 50 < np.isfinite(losses).sum() < 500
    a, b = np.triu_indices(5)
    for column, loss in zip(parameters.T[losses > 0], losses[losses > 0], strict=True):
        life = life_of(TRILLIUM, column)
        (s, r), genes = life.ancestry(), 2 * column[-1] * life.stable
        matrix = pair_matrix(s + r)
        matrix[:, a == b] += (
            s[a] * s[b] / (genes - 1) - ((a == b) / genes[a])[:, None] * (s * genes / (genes - 1) + r)[a]
        )
        assert 1 - np.linalg.eigvals(matrix).real.max() == pytest.approx(loss, rel=1e-7)


def test_threads_change_nothing():
    kernel, parameters = DriftKernel(TRILLIUM, everything), from_prior(TRILLIUM, 20_001, 1e4)
    one, three = kernel(parameters, threads=1), kernel(parameters, threads=3)
    solved = ~np.isnan(one)
    assert solved.mean() > 0.3 and (solved == ~np.isnan(three)).all()
    assert_same(one[solved], three[solved])
    assert kernel(parameters[:, :0]).shape == (16, 0)
