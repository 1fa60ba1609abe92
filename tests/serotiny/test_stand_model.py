import math
from itertools import islice

import numpy as np
import pandas as pd
import pytest

from perennia.serotiny.batches import batch_of
from perennia.serotiny.fires import CHUNK, fire_draws, histories, yearly_hazard
from perennia.serotiny.model import UNFINISHED, grow, plain_shares, rules_of
from perennia.serotiny.parameters import Parameters
from perennia.serotiny.regular import fitness_tables, trajectory_table
from perennia.serotiny.settings import SerotinySettings
from perennia.serotiny.simulate import run_shares, simulate_batch

PAPER = Parameters()


@pytest.mark.parametrize("age", [0, 9, 10, 29, 30, 500])
def test_a_sparse_stand_fills_by_its_ages_rule(age):
    capacity = max(1200, math.exp(14.63611 - 1.39351 * math.log(max(age, 1))))
    trees = 0.995 * capacity / 2
    open_cones = 1 / (1 + math.exp(0.5743626 - 0.0334646 * 58.58318)) / (1 - 0.16433759)
    recruits = trees * math.expm1(0.05 * (1 - trees / capacity)) * open_cones
    local = recruits * trees / capacity if 10 <= age < 30 else 0
    others = recruits if age >= 30 else min(recruits - local, math.exp(6.556999))
    grown = grow(rules_of(PAPER, 1.0, 1000), capacity / 8, 3 * capacity / 8, age)
    assert grown == pytest.approx(((trees + local) / 4, 3 * (trees + local) / 4 + others))


def test_regular_fires_and_the_seedlings_that_follow():
    table = trajectory_table(PAPER, [150], [0], 400)
    assert table.year[table.age == 0].tolist() == [1, 152, 303]
    seedlings = math.exp(6.556999 + 8.869651 * 0.25 / (1 - 0.2902534))
    assert table.iloc[0, 4:].tolist() == pytest.approx([seedlings - math.exp(6.556999), math.exp(6.556999)])


def test_replacement_keeps_a_mature_stands_size():
    table = trajectory_table(Parameters(mature_stands="replacement"), [1000], [1], 100)
    assert np.ptp(table.serotinous + table.nonserotinous) < 1e-9
    assert table.serotinous[99] / table.serotinous[0] == pytest.approx(0.995**99)


@pytest.mark.parametrize(("interval", "years"), [(150, 101), (300, 201)])
def test_fitness_is_the_odds_ratio_over_one_generation(interval, years):
    end = trajectory_table(PAPER, [interval], [0.5], years).iloc[-1]
    row = fitness_tables(PAPER, [interval], [0.5])[0].iloc[0]
    assert end.age == 100 and row.relative_fitness == pytest.approx(end.serotinous / end.nonserotinous / (0.25 / 0.75))
    assert ("burns at once" in row.note) == (interval < 200)


def test_the_threshold_is_near_the_papers_350_years():
    thresholds = fitness_tables(PAPER, [100], [0, 0.5, 1, 2])[1]
    assert thresholds.fire_interval[:3].tolist() == pytest.approx([354.7, 316.2, 279.1], abs=0.06)
    lasting = Parameters(mortality=0, mature_stands="replacement")
    assert fitness_tables(lasting, [100], [0])[1].note[0].endswith("every interval up to 10,000 years")


def test_fitness_can_be_growth_from_fire_to_fire():
    fitness, thresholds = fitness_tables(PAPER, [150, 1e6], [0, 2], "fire_to_fire")
    before, end = math.exp(14.63611) * 200**-1.39351, trajectory_table(PAPER, [150], [0], 151).iloc[-1]
    growth = [end.serotinous / (0.25 * before), end.nonserotinous / (0.75 * before)]
    assert fitness.iloc[0, 2:5].tolist() == pytest.approx([growth[0] / growth[1], *growth])
    assert "10,000 years only" in fitness.note[2] and thresholds.note[1] == "serotiny is favoured at no interval"
    even = thresholds.fire_interval[0]
    below, above = fitness_tables(PAPER, [math.floor(even), math.ceil(even)], [0], "fire_to_fire")[0].relative_fitness
    assert below > 1 > above and round(even) == 406


def random_parameters(rng):
    return Parameters(
        growth_rate=rng.uniform(0, 0.5),
        mortality=rng.uniform(0, 0.03),
        thinning_intercept=rng.uniform(13, 16),
        thinning_slope=rng.uniform(-1.6, 0),
        immigration=rng.uniform(5, 8),
        start_age=rng.choice([0, 60, 200]),
        min_fire_age=rng.choice([0, 40, 100]),
        census_age=rng.choice([0, 100, 150]),
        mature_stands=str(rng.choice(["ricker", "replacement"])),
    )


@pytest.mark.parametrize("seed", range(24))
def test_lanes_give_the_plain_loops_runs(seed):
    rng = np.random.default_rng(seed)
    parameters, years = random_parameters(rng) if seed else PAPER, int(rng.choice([1, 90, 700]))
    interval, last_year = [100.0, 37.5, 1.0, 900.0][seed % 4], years + 400
    rules, draws = rules_of(parameters, rng.uniform(0, 2), last_year), rng.exponential(size=(last_year + 3, 150))
    fast = run_shares(rules, histories(parameters, interval, iter(draws), years, last_year))
    assert fast == pytest.approx(plain_shares(rules, yearly_hazard(interval), draws, years, last_year), abs=1e-10)


def test_fires_have_the_stated_yearly_chance():
    fires = histories(PAPER, 4.0, fire_draws(1, 0, CHUNK), 5000, 6000)
    waits = fires.last_ages[fires.bounds[1] : fires.bounds[40]] - 100
    assert np.bincount(waits)[:3] / len(waits) == pytest.approx([0.25, 0.25 * 0.75, 0.25 * 0.75**2], abs=0.007)


def simulated(intervals, parameters=PAPER, **settings):
    points = pd.DataFrame({"fire_interval": intervals, "squirrel_density": 0.5, **dict(parameters)})
    return simulate_batch(batch_of(points, parameters, SerotinySettings(**settings), 1))


def test_a_summary_covers_every_chunk_and_counts_unfinished_runs():
    row = simulated([300.0], runs=CHUNK + 100, years=500, extra_years=300).iloc[0]
    draws = np.hstack([list(islice(fire_draws(1, chunk, runs), 12)) for chunk, runs in enumerate([CHUNK, 100])])
    shares = plain_shares(rules_of(PAPER, 0.5, 800), yearly_hazard(300), draws, 500, 800)
    done = shares[shares != UNFINISHED]
    assert (row.runs, row.unfinished) == (len(done), len(shares) - len(done)) and row.unfinished > 100
    assert [row["mean"], row.se] == pytest.approx([done.mean(), done.std(ddof=1) / math.sqrt(len(done))])
    assert [row.q025, row.q975] == pytest.approx(np.quantile(done, [0.025, 0.975], method="inverted_cdf"), abs=6e-4)
    assert f"{row.unfinished} runs left out that never reached a 100-year-old stand" in row.note


def test_a_point_without_results_keeps_its_row():
    never, dead = (
        simulated([1e9], runs=5).iloc[0],
        simulated([150.0], Parameters(thinning_intercept=-9, min_capacity=0.01), runs=5),
    )
    assert np.isnan(never["mean"]) and never.unfinished == 5
    assert dead.runs[0] == 0 and "trees all died" in dead.note[0]


def test_a_points_result_does_not_depend_on_its_batch():
    assert simulated([100.0, 200.0, 150.0], runs=70).iloc[2].tolist() == simulated([150.0], runs=70).iloc[0].tolist()
