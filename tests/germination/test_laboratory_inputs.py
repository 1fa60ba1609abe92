import random

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from perennia.errors import InputError
from perennia.germination.fit import fit_classes
from perennia.germination.inputs import read_classes
from perennia.germination.settings import GerminationSettings
from perennia.tables.cleaning import Cleaning
from tests.comparing import assert_close, assert_same_table

NEW = {"x": [0, 2, 9, 6, 2, 1, 0, 0], "y": [0, 1, 7, 8, 3, 1, 0, 0]}  # 40 of 50 seeds
CUMULATIVE = {name: np.cumsum(counts).tolist() for name, counts in NEW.items()}
WIDE = {"wide": {"pattern": "Day{day}", "values_to": "count"}}


def long(counts, when="day", name="a"):
    rows = [f"class,site,set,sown,{when},count"]
    for dish, own in counts.items():
        for day, count in enumerate(own, 1):
            rows.append(f"{name},lab,{dish},25,{day if when == 'day' else f'2023-05-{10 + day}'},{count}")
    return rows


def wide(counts):
    header = "class,set,sown," + ",".join(f"Day{day:02}" for day in range(1, 9))
    return [header, *(f"a,{dish},25," + ",".join(map(str, own)) for dish, own in counts.items())]


def temperatures(when, first=0):
    days = [day if when == "day" else f"2023-05-{10 + day}" for day in range(first, 9)]
    return [f"site,{when},temperature", *(f"lab,{day},20" for day in days)]


@pytest.fixture
def read(tmp_path):
    def read(rows, counted="new", spec=None, temperature=None, drop=False, **settings):
        (tmp_path / "counts.csv").write_text("\n".join(rows))
        if temperature:
            (tmp_path / "warmth.csv").write_text("\n".join(temperature))
            settings["temperature"] = str(tmp_path / "warmth.csv")
        counts, cleaning = {"path": str(tmp_path / "counts.csv"), **(spec or {})}, Cleaning(drop)
        classes = read_classes(GerminationSettings(counts=counts, counted=counted, **settings), cleaning)
        return classes, " | ".join(cleaning.frame().query("action in ('warning', 'dropped')").reason)

    return read


def estimates(classes, **settings):
    return fit_classes(classes, GerminationSettings(counts="a", **settings), 1)[1].estimates.set_index("parameter")


@pytest.mark.parametrize(
    "form",
    [
        (long(NEW), "new"),
        (long(CUMULATIVE), "cumulative"),
        (wide(NEW), "new", WIDE),
        (wide(CUMULATIVE), "cumulative", WIDE),
        (long(NEW, "date"), "new", {"constants": {"sowing": "2023-05-10"}}),
        (long(NEW, "date"), "new", None, temperatures("date")),
        (long(NEW), "new", None, temperatures("date")),
        (long(NEW), "new", None, temperatures("day", first=1)),
    ],
)
def test_every_way_of_keeping_a_test_gives_the_same_dishes(read, form):
    (seeds,), warnings = read(*form)
    assert {dish.name: dish.germinated.tolist() for dish in seeds.dishes} == CUMULATIVE
    assert (seeds.dishes[0].days.tolist(), warnings) == (list(range(1, 9)), "")


def test_new_germinants_are_established_if_declared_and_get_a_warning_if_not(read):
    rows = estimates(read(long(NEW, "date"), temperature=temperatures("date"))[0])
    assert_close(rows.estimate[["established", "days_to_half"]], [0.8, 3 + 1 / 14])
    assert rows.estimate.degree_days_to_half == pytest.approx(15 * (4 + 1 / 14))
    classes, warnings = read(long(NEW, "date"), "living", temperature=temperatures("date"))
    assert "look like increments" in warnings and "set `counted: new`" in warnings
    fixed = {"gamma": 0.1, "h_bar": 60, "alpha": 0.9, "beta": 0}
    assert "look like increments" in estimates(classes, fixed=fixed, starts=2).note.established


@pytest.mark.parametrize(
    ("counts", "counted", "warning"),
    [
        ({"x": [0, 1, 1, 2, 2, 2], "y": [0, 0, 1, 1, 3, 3]}, "new", "set `counted: cumulative`"),
        ({"x": [0, 1, 0, 2, 0, 0], "y": [0, 0, 1, 1, 1, 0]}, "new", ""),
        (CUMULATIVE | {"z": CUMULATIVE["x"]}, "living", "no count ever falls"),
        ({"x": [2, 11, 15, 9, 4, 2], "y": [1, 8, 12, 6, 3, 3]}, "living", ""),
        ({"x": [2, 11, 10, 15]}, "cumulative", "falls slightly"),
        ({"x": [2, 11], "y": ["", ""]}, "cumulative", "has no count and was left out"),
    ],
)
def test_only_counts_of_a_doubtful_course_get_a_warning(read, counts, counted, warning):
    warnings = read(long(counts), counted)[1]
    assert warning in warnings and bool(warnings) == bool(warning)


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ((long(CUMULATIVE), "new"), r"row 5.*set 'x' to 30, from 25 seeds.*look like running totals"),
        ((wide(NEW), "cumulative", WIDE), r"row 2, column 'Day04'.*cannot fall.*set `counted: new`"),
        ((long({"x": [2, 21, 14, 20, 22]}), "cumulative"), r"row 4.*below the 21.*Correct one"),
        ((long({"x": [1, 2]}, "date"),), r"row 2.*on the day of sowing.*sowing: <date>"),
        (([*long(NEW), "a,lab,x,25,0,1"],), r"row 18.*on the day of sowing, day 0"),
        ((long(NEW, "date"), "new", {"constants": {"sowing": "2023-05-12"}}), r"row 2.*before the sowing"),
        ((long(NEW, "date"), "new", None, temperatures("day")), "visits have a `date`"),
        ((long(NEW), "new", None, temperatures("day", first=2)), r"warmth.csv, row 2.*gap of 1 day"),
        ((["class,set,sown,day,count", *["a,x,25,3,1"] * 2],), r"row 3.*as if each seed had a row"),
        ((wide(NEW),), r"no column 'date' or 'day'.*wide:"),
        ((["class,set,sown,Day1,Day1.5", "a,x,25,1,2"], "new", WIDE), r"would leave out Day1\.5"),
        ((["class,set,sown,day,stage,count", "a,x,25,1,1,2", "a,x,25,1,2,2"],), r"row 2.*several stages"),
    ],
)
def test_bad_tests_are_named(read, form, message):
    with pytest.raises(InputError, match=message):
        read(*form)


def test_settings_that_do_not_suit_a_test_are_refused(read):
    with pytest.raises(InputError, match=r"no class 'aa'\. Did you mean 'a'"):
        read(long(NEW), control="aa")
    for settings, message in (({"seeds": "a"}, "for `counts` alone"), ({"fixed": {"g": 1}}, "no daily model")):
        with pytest.raises(ValidationError, match=message):
            read(long(NEW), **settings)


def test_an_empty_cell_is_a_day_without_a_count_unless_no_zero_was_ever_written(read):
    (seeds,), warnings = read(wide({"x": [0, 2, "", "", 17, 1, 0, 0]}), spec=WIDE)
    assert (seeds.dishes[0].days.tolist(), seeds.emerged, warnings) == ([1, 2, 5, 6, 7, 8], 20, "")
    (seeds,), warnings = read(wide({"x": ["", 2, "", 9, 1, "", "", ""], "y": ["", "", "", 4], "z": []}), spec=WIDE)
    assert [dish.germinated.tolist() for dish in seeds.dishes] == [[2, 11, 12], [0, 4, 4], [0, 0, 0]]
    assert "no count is 0" in warnings


@pytest.mark.parametrize("label", ["a,sum", "Total,all"])
def test_a_line_of_totals_gets_a_warning(read, label):
    rows = [*wide(NEW), f"{label},50," + ",".join(map(str, np.add(*NEW.values())))]
    assert "line of totals" in read(rows, spec=WIDE)[1]


def test_a_dropped_increment_takes_its_dish_along(read):
    (seeds,), warnings = read(long(NEW | {"y": [0, 1, 77, 8]}), drop=True)
    assert ([dish.name for dish in seeds.dishes], "total of its set is unknown" in warnings) == (["x"], True)
    (seeds,), _ = read(long({"y": [0, 1, 77, 8]}), drop=True)
    assert estimates([seeds]).note.germinated == "no usable visit"


def test_dates_without_a_sowing_count_from_the_first_and_say_so(read):
    classes, warnings = read(long(NEW, "date"))
    rows = estimates(classes)
    assert rows.estimate.days_to_half == pytest.approx(2 + 1 / 14)
    assert "taken for the day of sowing" in warnings and "taken for the sowing" in rows.note.days_to_half


def test_hours_and_headings_with_decimals_give_parts_of_days(read):
    spec = {"wide": {"pattern": "h{hour}", "values_to": "count"}, "derive": {"day": "hour / 24"}}
    assert read(["class,set,sown,h12,h36", "a,x,25,0,2"], spec=spec)[0][0].dishes[0].days.tolist() == [0.5, 1.5]
    spec = {"wide": {"pattern": "Day{time}", "values_to": "count"}, "columns": {"day": "time"}}
    assert read(["class,set,sown,Day1,Day1.5", "a,x,25,0,2"], spec=spec)[0][0].dishes[0].days.tolist() == [1, 1.5]


def test_with_temperatures_a_date_outranks_a_column_called_day(read):
    rows = [f"{row},{'Monday' if place else 'day'}" for place, row in enumerate(long(CUMULATIVE, "date"))]
    assert read(rows, "living", temperature=temperatures("date"))[0][0].sets[0].days.tolist() == list(range(1, 9))


def test_without_temperatures_the_daily_model_runs_on_days(read):
    rows, fixed = long(CUMULATIVE), {"g": 0.8, "gamma": 1, "alpha": 0, "beta": 0}
    warm = ["site,day,temperature", *(f"lab,{day},6" for day in range(1, 9))]
    by_days, by_warmth = (estimates(read(rows, "living", None, one)[0], fixed=fixed, starts=2) for one in (None, warm))
    assert_same_table(by_days, by_warmth.drop("degree_days_to_half"))


@pytest.mark.parametrize(("counts", "counted"), [(NEW, "new"), (CUMULATIVE, "living")])
def test_the_order_of_the_rows_changes_nothing(read, counts, counted):
    header, *rows = long(counts) + long({"x": counts["y"], "z": counts["y"][:5]}, name="b")[1:]
    fixed = {"gamma": 1, "h_bar": 4, "alpha": 0.01, "beta": 0}
    settings = GerminationSettings(counts="a", starts=2, particles=10, fixed=fixed)
    results = []
    for order in (rows, random.Random(1).sample(rows, len(rows))):
        fits, tables = fit_classes(read([header, *order], counted)[0], settings, 1)
        results.append(pd.concat([tables.estimates, tables.contrasts, tables.counts, fits[1].draws.head()]))
    assert tables.fits.method[0] in ("product-limit", "sampled")
    assert_same_table(*results, gaps=["at_maximum", "degree_days"], check_exact=True)
