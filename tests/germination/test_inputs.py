import math

import numpy as np
import pytest
from pydantic import ValidationError

from perennia.errors import InputError
from perennia.germination.inputs import read_classes
from perennia.germination.likelihood.of_class import Likelihood
from perennia.germination.observations import NOT_VISITED, UNSTAGED
from perennia.germination.settings import GerminationSettings
from perennia.randomness import stream
from perennia.tables.cleaning import Cleaning
from tests.germination.reference import TRUTH

HEADERS = {
    "counts": "class,site,set,date,sown,stage,count",
    "seeds": "class,site,set,seed,date,stage",
    "degree_days": "site,date,degree_days",
    "temperature": "site,date,temperature",
}
WARMTH = [f"s,2024-03-{day:02},{10 * day}" for day in range(1, 32)]


def count(day, number, stage="", name="a", sown=10, of="x", site="s"):
    return f"{name},{site},{of},2024-03-{day:02},{sown},{stage},{number}"


def track(*stages, days=(5, 10, 15, 20), seed=1):
    return [f"a,s,x,{seed},2024-03-{day:02},{stage}" for day, stage in zip(days, stages, strict=False)]


@pytest.fixture
def read(tmp_path):
    def read(drop=False, **given):
        given = given if "temperature" in given else {"degree_days": WARMTH, **given}
        for name in HEADERS.keys() & given.keys():
            (path := tmp_path / f"{name}.csv").write_text("\n".join([HEADERS[name], *given[name]]))
            given[name] = str(path)
        cleaning = Cleaning(drop)
        return read_classes(GerminationSettings(**given), cleaning), cleaning.frame()

    return read


def is_possible(seeds):
    return math.isfinite(Likelihood(seeds, 400, stream(1)).estimate(TRUTH.point).log_likelihood)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"counts": [count(5, 1), count(9, 11)]}, r"counts.csv, row 3.*more than the 10 seeds"),
        ({"counts": [count(5, 6, 1), count(5, 6, 2)]}, r"row 2.*part of 12 seedlings"),
        ({"counts": [count(5, 2, 1), count(5, 2, 2), count(5, 5)]}, r"row 4.*add up to 4"),
        ({"counts": [count(2, 0), count(9, 1)], "degree_days": WARMTH[3:]}, r"row 2.*before the sowing.*2024-03-04"),
        ({"counts": [count(1, 1)]}, r"row 2.*on the day of sowing"),
        ({"counts": [count(25, 1)], "degree_days": WARMTH[:20]}, r"row 2.*after the last degree days"),
        ({"counts": [count(5, 1, site="S1")]}, r"row 2.*'S1' has no degree days"),
        ({"counts": [count(5, 1), count(9, 1, name="b")]}, r"row 3.*'b' changes the class of set 'x'"),
        ({"counts": [count(5, 1, 1), count(5, 1, 2, name="b")]}, r"row 3.*'b' changes the class of set 'x'"),
        ({"counts": [count(5, 1), count(5, 2)]}, r"row 2.*repeated with other values"),
        ({"seeds": track(1, 99)}, r"seeds.csv, row 3.*'99' is past stage 12"),
        ({"seeds": track(1, 3), "fixed": {"modes": [1, 2]}}, r"row 3.*last of the 2 stages"),
        ({"seeds": track(1, 2), "reference_stage": 3}, r"reference_stage is 3"),
        ({"seeds": track(1), "counts": [count(5, 1)]}, r"row 2.*count twice"),
        ({"seeds": track(1), "degree_days": WARMTH[:3] + WARMTH[5:]}, r"degree_days.csv, row 5.*gap of 2 days"),
        (
            {"seeds": track(1), "degree_days": [*WARMTH[:5], "s,2024-03-06,7"]},
            r"row 7.*less than the day before \(50\)",
        ),
        ({"seeds": track(1), "temperature": ["s,2024-03-01,281"]}, r"temperature.csv, row 2.*above 60"),
    ],
)
def test_bad_rows_are_named(read, tables, message):
    with pytest.raises(InputError, match=message):
        read(**tables)


def test_faults_in_every_table_are_listed_at_once(read):
    with pytest.raises(InputError) as caught:
        read(counts=[count(5, 11)], seeds=track(-1), degree_days=WARMTH[:2] + WARMTH[3:])
    assert len(caught.value.problems) == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"degree_days": "a"}, "nothing to fit"),
        ({"counts": "a", "degree_days": "a", "temperature": "a"}, "either `degree_days` or `temperature`"),
        ({"fixed": {"modes": [5, 3]}}, "must rise"),
        ({"fixed": {"modes": [3, 5], "variances": [1]}}, "differ in length"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(ValidationError, match=message):
        GerminationSettings(**settings)


def test_degree_days_are_summed_from_temperatures_in_any_order(read):
    rows = [f"s,2024-03-0{day},{value}" for day, value in enumerate([6, 1, 10, 4.5, 7], 1)]
    (seeds,), _ = read(counts=[count(5, 1)], temperature=rows[::-1], base_temperature=4)
    assert seeds.degree_days[0].tolist() == [2, 2, 8, 8.5, 11.5]
    assert seeds.sets[0].days.tolist() == [4]


def test_the_day_of_sowing_is_never_dropped(read):
    with pytest.raises(InputError, match="row 2"):
        read(drop=True, counts=[count(5, 1)], degree_days=["s,2024-03-01,-1", *WARMTH[1:]])


def test_classes_may_each_have_a_set_of_one_name(read):
    classes, _ = read(counts=[count(day, number, name=name) for name, number in (("a", 1), ("b", 2)) for day in (5, 9)])
    assert [one.sets[0].totals.tolist() for one in classes] == [[1, 1], [2, 2]]


def test_an_empty_count_is_missing_and_an_absent_stage_is_zero(read):
    rows = [
        count(5, 2, 1),
        count(9, 1, 1),
        count(9, "", 2),
        count(12, 3),
        count(15, 3, 2),
        count(20, 10, 0),
        count(22, ""),
    ]
    (seeds,), log = read(counts=rows)
    assert seeds.sets[0].days.tolist() == [4, 11, 14, 19]
    assert seeds.sets[0].counts.tolist() == [[0, 2, 0], [3, 0, 0], [0, 0, 3], [0, 0, 0]]
    assert log.groupby("action").row.agg(list).to_dict() == {"assumed": ["2", "6"], "skipped": ["3", "8"]}


@pytest.mark.parametrize("bad", [count(9, 50, 2), count(9, 1, 2, name="slip"), "a,s,x,someday,10,2,1"])
def test_a_dropped_stage_is_not_taken_for_zero(read, bad):
    classes, _ = read(drop=True, counts=[count(5, 2, 1), count(5, 1, 2), count(9, 1, 1), bad])
    assert classes[0].sets[0].days.tolist() == [4]


def test_a_class_whose_rows_were_all_dropped_is_kept(read):
    classes, _ = read(drop=True, counts=[count(5, 1), count(5, 50, name="b", of="y")])
    assert [(one.name, len(one.sets)) for one in classes] == [("a", 1), ("b", 0)]


def test_a_seed_that_vanishes_and_returns_is_reported_and_stays_possible(read):
    (seeds,), log = read(seeds=[*track(1, 0, 2, 3), *track(0, "", 1, 0, seed=2)])
    assert seeds.sets[0].tracks.tolist() == [[1, UNSTAGED, 2, 3], [0, NOT_VISITED, 1, 0]]
    assert log[log.reason.str.contains("vanishes")][["row", "value"]].values.tolist() == [["3", "x, seed 1"]]
    assert "1 record" in seeds.note
    assert is_possible(seeds)


def test_counts_that_need_more_seeds_than_were_sown_are_reported_and_stay_possible(read):
    (seeds,), log = read(counts=[count(day, number) for day, number in ((5, 7), (10, 0), (15, 1), (20, 8), (25, 6))])
    assert seeds.sets[0].totals.tolist() == [7, 8, 6]
    assert log.row.tolist() == ["3", "4"]
    assert is_possible(seeds)


@pytest.mark.parametrize("table", [{"seeds": track(0, 3, days=(5, 6))}, {"counts": [count(5, 0), count(6, 1, 3)]}])
def test_a_day_old_seedling_in_a_late_stage_is_reported_and_stays_possible(read, table):
    (seeds,), log = read(**table)
    assert log[log.reason.str.contains("a day old")].row.tolist() == ["3"]
    assert is_possible(seeds)


def test_the_largest_number_sown_is_used_and_reported(read):
    (seeds,), log = read(counts=[count(5, 1), count(9, 1, sown=7)])
    assert (seeds.seeds, log.row.tolist(), log.action.tolist()) == (10, ["3"], ["warning"])


def test_each_site_of_a_class_has_its_own_days(read):
    late = [f"t,2024-03-{day:02},{3 * day}" for day in range(4, 32)]
    (both,), _ = read(counts=[count(20, 2), count(20, 1, site="t")], degree_days=WARMTH + late)
    assert [one.days.tolist() for one in both.sets] == [[19], [16]]
    alone = [read(counts=[row], degree_days=WARMTH + late)[0][0] for row in (count(20, 2), count(20, 1, site="t"))]
    values = [Likelihood(one, 400, stream(1))(TRUTH.point)[0] for one in (both, *alone)]
    assert values[0] == pytest.approx(np.sum(values[1:]))
