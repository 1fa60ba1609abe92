import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from perennia.germination.layout import Layout
from perennia.germination.likelihood.forecast import Forecaster
from perennia.germination.likelihood.matching_step import thin
from perennia.germination.likelihood.matchings import all_matchings, sampled_matchings
from perennia.germination.likelihood.of_class import Likelihood, log_likelihood, sampled_estimate
from perennia.germination.likelihood.published_sampler import BATCH, ENOUGH, published_estimate, stage_count_chance
from perennia.germination.model import expected_shares, tables_at
from perennia.germination.observations import NOT_VISITED, UNSTAGED, SeedClass, SeedSet, tracked_set
from perennia.germination.search.objective import Objective, OtherClasses, contrasts
from perennia.germination.settings import FitSettings
from perennia.germination.simulate import simulate_class, simulate_tracks
from perennia.randomness import stream
from tests.comparing import assert_close
from tests.germination.reference import DEGREE_DAYS, QUICK, TRUTH, assert_gradient, seed_histories, set_outcomes

DAYS = [4, 5, 9]  # with an interval of one day, in which a new seedling can only be in stage 1
TABLES = tables_at(TRUTH.point, DEGREE_DAYS)


def value_of(*sets, truth=QUICK):
    seeds = SeedClass("a", "a", ["site"], [DEGREE_DAYS], list(sets))
    return Likelihood(seeds, 400, stream(1)).estimate(truth.point).log_likelihood


def tracked(*tracks):
    return tracked_set("a", 0, np.array(DAYS), np.array(tracks), 2)


def simulated(design, sown, days=(20, 30, 45, 60), seed=1):
    return simulate_class("a", TRUTH, DEGREE_DAYS, days, [sown], design, stream(seed)).sets[0]


def test_every_tracked_history_has_the_enumerated_chance():
    histories = seed_histories(QUICK, DAYS)
    assert sum(histories.values()) == pytest.approx(1)
    for history, chance in histories.items():
        assert value_of(tracked(history)) == pytest.approx(math.log(chance), abs=1e-10)
    assert value_of(tracked(*histories)) == pytest.approx(sum(map(math.log, histories.values())))


@pytest.mark.parametrize("track", [(1, NOT_VISITED, 2), (NOT_VISITED, 1, 0), (0, 0, NOT_VISITED), (1, UNSTAGED, 2)])
def test_what_was_not_recorded_is_summed_over(track):
    allowed = [{NOT_VISITED: {0, 1, 2}, UNSTAGED: {1, 2}}.get(stage, {stage}) for stage in track]
    histories = seed_histories(QUICK, DAYS)
    chance = sum(histories.get(history, 0) for history in itertools.product(*allowed))
    assert value_of(tracked(track)) == pytest.approx(math.log(chance), abs=1e-10)


def test_daily_simulation_gives_the_enumerated_chances():
    tracks, histories = simulate_tracks(QUICK, DEGREE_DAYS, DAYS, 100_000, stream(1)), seed_histories(QUICK, DAYS)
    seen = Counter(map(tuple, tracks.tolist()))
    assert set(seen) <= set(histories)
    assert stats.chisquare([seen[key] for key in histories], 100_000 * np.array([*histories.values()])).pvalue > 0.001
    shares = expected_shares(tables_at(QUICK.point, DEGREE_DAYS))[:, DAYS]
    assert_close(shares, [(tracks > 0).mean(0), (tracks == 1).mean(0), (tracks == 2).mean(0)], atol=0.005)


@pytest.mark.parametrize(("sown", "staged"), [(3, (1, 1, 1)), (4, (0, 0, 0)), (3, (1, 0, 1))])
def test_untracked_sets_have_the_enumerated_chance(sown, staged):
    outcomes, tables = set_outcomes(QUICK, DAYS, sown, staged), tables_at(QUICK.point, DEGREE_DAYS)
    for counts, chance in list(outcomes.items())[:: 1 + len(outcomes) // 150]:
        matchings = all_matchings(SeedSet("a", 0, sown, np.array(DAYS), np.array(counts)))
        assert log_likelihood(matchings, tables) == pytest.approx(math.log(chance), abs=1e-9)


def test_equal_sets_each_count():
    one = simulated("stages", 6)
    assert value_of(one, one, one, truth=TRUTH) == pytest.approx(3 * value_of(one, truth=TRUTH))


def test_one_visit_to_a_hundred_seeds_is_multinomial():
    shares = expected_shares(TABLES)[1:, 60]
    chance = stats.multinomial.logpmf([9, 40, 3, 48], 100, [*shares, 1 - shares.sum()])
    assert value_of(SeedSet("a", 0, 100, np.array([60]), np.array([[0, 9, 40, 3]])), truth=TRUTH) == pytest.approx(
        chance
    )


def test_a_death_without_mortality_has_no_chance():
    assert value_of(tracked((1, 1, 0)), truth=replace(QUICK, alpha=0)) == -math.inf
    falling = SeedSet("a", 0, 5, np.array(DAYS), np.array([[2], [2], [1]]))
    assert value_of(falling, truth=replace(QUICK, alpha=0)) == -math.inf


def test_thinning_keeps_each_state_with_its_stated_chance():
    logs, levels = np.log([50, 30, 4, 3, 2, 2, 1, 0.5, 0.5]), (np.arange(1300) + 0.5) / 1300
    kept = np.tile(logs, (len(levels), 1))
    for row, level in zip(kept, levels, strict=True):
        thin(row, 4, level)
    assert ((kept > 0).sum(axis=1) == 4).all()
    expected = [1, 1, *(np.exp(logs[2:]) * 2 / 13)]
    assert_close(kept.max(axis=0), expected)
    assert_close((kept > 0).mean(axis=0), expected, atol=1e-3)


def test_a_sample_is_unbiased_even_away_from_its_guide():
    seeds, rng = simulated("stages", 10), stream(2)
    other = tables_at(replace(TRUTH, alpha=0.05, delta=2.3).point, DEGREE_DAYS)
    guide, exact = Forecaster(seeds, TABLES), log_likelihood(all_matchings(seeds), other)
    ratios = np.exp([log_likelihood(sampled_matchings(seeds, guide, 3, rng), other) - exact for _ in range(300)])
    assert 0.002 < stats.sem(ratios) < 0.05
    assert ratios.mean() == pytest.approx(1, abs=3.5 * stats.sem(ratios))


def test_a_set_of_a_hundred_agrees_with_its_exact_sum():
    seeds = simulated("stages", 100, (26, 36, 48))
    assert all_matchings(seeds) is None
    exact, estimate = (
        log_likelihood(all_matchings(seeds, 5_000_000), TABLES),
        sampled_estimate(seeds, TABLES, 100, stream(1)),
    )
    assert 0 < estimate.error < 0.05
    assert estimate.log_likelihood == pytest.approx(exact, abs=4 * estimate.error)


@pytest.mark.parametrize(
    ("design", "sown", "fixed"),
    [("tracked", 40, {}), ("totals", 10, {}), ("stages", 8, {"beta": 0.02}), ("stages", 60, {"modes": [9, 40, 90]})],
)
def test_gradients_match_differences(design, sown, fixed):
    seeds = simulate_class("a", TRUTH, DEGREE_DAYS, [20, 30, 45, 60], [sown] * 2, design, stream(3))
    layout, rng = Layout(seeds, FitSettings(fixed=fixed, reference_stage=2)), stream(4)
    centre = contrasts(TRUTH.point.curves)
    others = OtherClasses(centre, rng.normal(size=6), np.diag(rng.random(6)), 2.2) if seeds.stages else None
    objective = Objective(layout, Likelihood(seeds, 50, rng), others)
    stages = (np.array(values)[: seeds.stages] for values in (TRUTH.modes, (500, 900, 2000)))
    assert_gradient(objective, layout.place(TRUTH.point.rates, *stages), objective.low < objective.high)


def test_stage_counts_given_ages_sum_over_every_order():
    ages, counts = np.array([0, 9, 15, 22, 38]), np.array([0, 2, 2, 1])
    orders = set(itertools.permutations(np.repeat(range(4), counts)))
    expected = sum(TABLES.stages[order, ages].prod() for order in map(list, orders))
    assert stage_count_chance(counts, ages, TABLES.stages, np.empty(18)) == pytest.approx(expected)


@pytest.mark.parametrize("design", ["totals", "stages"])
def test_the_published_sampler_agrees_with_the_exact_sum(design):
    tables = tables_at(replace(TRUTH, alpha=0.08).point, DEGREE_DAYS)
    for seed in range(3):
        seeds = simulated(design, 8, seed=seed)
        (value, error), effective, draws = published_estimate(seeds, tables, 50, stream(seed))
        assert effective > ENOUGH
        assert draws % BATCH == 0
        assert value == pytest.approx(log_likelihood(all_matchings(seeds), tables), abs=4 * error)
