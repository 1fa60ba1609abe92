"""The dissertation's form of generation time, and the path of H through the years."""

import numpy as np
import pytest

from perennia.lifecycle.drift import drift
from perennia.lifecycle.mating import RANDOM_MATING, Mating
from perennia.lifecycle.path import heterozygosity_path
from perennia.lifecycle.published import published_generation_times
from perennia.lifecycle.traits import published_generation_time
from tests.comparing import assert_close
from tests.lives import CYCLES, RUNNERS, TANGLED, TWO_STAGE, random_rates


@pytest.mark.parametrize("cycle", CYCLES.values(), ids=CYCLES)
def test_many_generation_times_match_the_sum_over_ages(cycle):
    rng = np.random.default_rng(1)
    rates = np.array([random_rates(cycle, rng) for _ in range(20)])
    if cycle is TWO_STAGE:
        rates[:, 2] = 1 - np.geomspace(1e-3, 0.999, 20)  # adults that live from one year to a thousand
    plain = [published_generation_time(cycle.equilibrium(row)) for row in rates]
    assert_close(published_generation_times(cycle.equilibrium(rates)), plain, rtol=1e-9)


@pytest.mark.parametrize(
    ("cycle", "mating"), [(TANGLED, RANDOM_MATING), (RUNNERS, Mating(selfing=0.5, fecundity_cv=1))]
)
def test_the_path_starts_at_a_half_and_settles_to_the_long_run(cycle, mating):
    life = cycle.equilibrium(random_rates(cycle, np.random.default_rng(2)))
    path, settled = heterozygosity_path(life, 500, 3000, mating), drift(life, 500, mating)
    assert_close(path[0], 0.5)
    assert_close(path[-1] / path[-2], settled.eta, rtol=1e-9)
    assert_close(path[-1] / path[-1, 0, 0], settled.heterozygosity / settled.heterozygosity[0, 0], rtol=1e-9)
