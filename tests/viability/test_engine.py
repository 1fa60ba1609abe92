import numpy as np
import pytest
from pydantic import ValidationError

from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.drift import drift
from perennia.randomness import stream
from perennia.study.config import Study
from perennia.viability.assess import assess_cycle
from perennia.viability.growth import stochastic_growth_rate
from perennia.viability.settings import ViabilitySettings
from perennia.viability.steps import steps_of_cycle
from tests.viability.reference import plain_futures, worst_count_fit

ANNUAL = LifeCycle(stages=["plant"], reproduction={"f": ("plant", "plant")})
STEPS = {
    "stages": ["young", "adult"],
    "survival": {"wait": ("young", "young"), "grow": ("young", "adult"), "stay": ("adult", "adult")},
    "reproduction": {"seed": ("adult", "young"), "shoot": ("adult", "adult")},
}
RATES = np.array([0.2, 0.3, 0.7, 0.6, 0.05])
MATINGS = [
    {},
    {"clonal": "shoot", "mating": {"selfing": 0.6}},
    {"mating": {"fecundity_cv": 1, "yearly_fecundity_cv": 0.7}},
]


def futures(cycle, rates, start, **settings):
    rates = np.array(rates, float, ndmin=3)
    starts = np.tile(np.array(start, float), (len(rates), 1))
    return assess_cycle(cycle, rates, starts, ViabilitySettings(**{"runs": 200} | settings), stream(1, "test"))


def test_without_chance_the_counts_are_powers_of_the_matrix():
    cycle = LifeCycle(**STEPS)
    table = futures(cycle, RATES, [50, 20], demographic=False, years=60, count_stages="adult")
    adults = np.array([np.linalg.matrix_power(np.add(*cycle.matrices(RATES)), t)[1] @ [50, 20] for t in range(61)])
    assert table.q025.to_numpy() == pytest.approx(adults) == table.q975.to_numpy()
    assert table.p_extinct.tolist() == np.maximum.accumulate(adults < 10).tolist()
    assert 0 < table.p_extinct.sum() < 60


def test_extinction_is_that_of_a_branching_process():
    chance = [0.0]
    for _ in range(15):
        chance.append(np.exp(1.1 * (chance[-1] - 1)))
    table = futures(ANNUAL, [1.1], [3], threshold=1, years=15, runs=20_000)
    assert table.p_extinct.to_numpy() == pytest.approx(np.array(chance) ** 3, abs=0.012)


def test_counts_follow_their_distributions():
    assert worst_count_fit(50_000) > 1e-4


def test_a_future_keeps_its_draw_but_not_its_year():
    settings = {"demographic": False, "years": 10, "threshold": 1, "runs": 4000}
    uncertain = futures(ANNUAL, [[[0.5]], [[2.0]]], [1000], **settings)
    variable = futures(ANNUAL, [[[0.5], [2.0]]], [1000], **settings)
    assert uncertain.p_extinct[10] == 0.5
    assert variable.p_extinct[10] == pytest.approx(2**-10, abs=0.002)
    assert variable["median"][10] == pytest.approx(1000)


def test_rates_of_one_year_stay_together():
    """Survival and births make up for each other, so the count never moves."""
    cycle = LifeCycle(stages=["a"], survival={"s": ("a", "a")}, reproduction={"f": ("a", "a")})
    table = futures(cycle, [[0.9, 0.1], [0.2, 0.8]], [50], demographic=False, years=20)
    assert table[["q025", "q975"]].to_numpy() == pytest.approx(50)


def test_a_future_that_recovers_still_counts_as_extinct():
    survival = {"g": ("seed", "plant"), "wait": ("seed", "seed")}
    cycle = LifeCycle(stages=["seed", "plant"], survival=survival, reproduction={"f": ("plant", "seed")})
    table = futures(cycle, [0.5, 0.1, 4], [0, 20], count_stages="plant", demographic=False, years=2)
    assert (table.p_extinct.tolist(), table["median"].tolist()) == ([0, 1, 1], [20, 0, 40])


@pytest.mark.parametrize("mating", MATINGS)
def test_a_constant_population_loses_heterozygosity_as_the_drift_model_says(mating):
    cycle = LifeCycle(**STEPS, **mating)
    life = cycle.equilibrium(RATES)
    rates = np.append(RATES[:3], RATES[3:] * life.reproduction[0, 1] / RATES[3])
    left = futures(cycle, rates, 400 * life.stable, demographic=False).heterozygosity_left
    assert 1 - left[100] / left[99] == pytest.approx(drift(life, 400, cycle.mating).loss_rate, rel=1e-3)


@pytest.mark.parametrize("mating", MATINGS)
def test_the_engine_agrees_with_a_loop_over_plants(mating):
    cycle = LifeCycle(**STEPS, **mating)
    rates = RATES * np.array([[1, 1, 0.8, 0.5, 3], [1, 1, 1.2, 2, 3]])[None] * np.array([0.95, 1.05])[:, None, None]
    counts, left = plain_futures(cycle, rates, [8, 8], 8, 300, stream(2, "plain"))
    table = futures(cycle, rates, [8, 8], years=8, runs=5000)
    assert table.p_extinct[8] == pytest.approx((counts.min(axis=1) < 10).mean(), abs=0.08)
    assert (counts[:, 8] < table["median"][8]).mean() == pytest.approx(0.49, abs=0.09)
    assert table.heterozygosity_left[8] == pytest.approx(np.nanmean(left[:, 8]), abs=0.025)


def test_numbers_stay_finite_and_a_ceiling_holds_them():
    table = futures(ANNUAL, [1e6], [10])
    assert table["median"][5] == pytest.approx(1e31, rel=0.01)
    assert table.q975[100] == pytest.approx(1e100)
    assert "held at 1e+100" in table.note[0]
    held = futures(ANNUAL, [3], [50], ceiling=50, demographic=False)
    assert held["median"].to_numpy() == pytest.approx(50)
    assert held.heterozygosity_left[100] == pytest.approx((1 - 1 / 100) ** 100)


def test_what_cannot_be_trusted_is_noted():
    cycle = LifeCycle(**STEPS)
    assert "100% of futures start under the threshold" in futures(cycle, RATES, [2, 2], years=1).note[0]
    table = futures(cycle, RATES, [2, 2], years=1, count_stages="other")
    assert table.counted[0] == "young, adult" and "names none of these stages" in table.note[0]
    assert futures(cycle, RATES * np.nan, [2, 2]).note.tolist() == ["not simulated: some rates have no value"]


def test_the_stochastic_growth_rate_of_an_annual_is_the_geometric_mean():
    rates = np.array([[[0.5], [3.0]], [[0.0], [9.0]]])
    assert stochastic_growth_rate(steps_of_cycle(ANNUAL), rates, 500, stream(1)) == pytest.approx([1.5**0.5, 0])


@pytest.mark.parametrize(
    ("viability", "message"),
    [
        ({"count_stages": "adults"}, "there is no stage 'adults'. Did you mean 'adult'"),
        ({"start": 50}, "give the plants of each stage by name"),
        ({"start": {"adult": 0}}, "holds no plant"),
        ({"ceiling": 5}, "must lie above the `threshold`"),
        ({"runs": "1e6"}, "`runs` × `years`"),
    ],
)
def test_impossible_settings_are_refused(viability, message):
    with pytest.raises(ValidationError, match=message):
        Study(
            life_cycle=STEPS,
            projection={"rates": dict.fromkeys([*STEPS["survival"], "seed", "shoot"], "0.1")},
            viability=viability,
        )
