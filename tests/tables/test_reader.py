import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from perennia.errors import InputError
from perennia.tables.cleaning import Cleaning
from perennia.tables.numbers import parse_number
from perennia.tables.reader import read_table
from perennia.tables.spec import Column, TableSpec
from tests.comparing import assert_same_table

COLUMNS = [Column("site"), Column("plant"), Column("year", "whole"), Column("mass", "number", may_be_empty=True, low=0)]
CLEAN = "site,plant,year,mass\nNA,007,1996,1.5\nKöln,8,1997,\n"
EXPECTED = {"site": ["NA", "Köln"], "plant": ["007", "8"], "year": [1996.0, 1997.0], "mass": [1.5, np.nan]}


@pytest.fixture
def read(tmp_path):
    def read(content, wanted=COLUMNS, cleaning=None, unique=None, **spec):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(TableSpec(path=str(path), **spec), wanted, cleaning or Cleaning())
        if unique:
            table.require_unique(unique)
        return table.finish()

    return read


def test_rounding_error_in_a_whole_number_is_mended_and_listed(read):
    wanted, cleaning = [Column("site"), Column("seeds", "whole", low=0, high=20)], Cleaning()
    frame = read("site,seeds\na,19.999999998\nb,20.000000001\nc,-1e-12\nd,7\n", wanted, cleaning)
    assert list(map(str, frame.seeds)) == ["20.0", "20.0", "0.0", "7.0"]
    assert cleaning.frame().query("action == 'changed'").row.tolist() == ["2", "3", "4"]
    with pytest.raises(InputError, match=r"'19\.9999' is not a whole number"):
        read("site,seeds\na,19.9999\n", wanted)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),  # The bytes name the test, so they must not hold the time.
        CLEAN.replace("ö", "o\u0308"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace("1.5", "1,5"),
        CLEAN.replace("1.5", '"1,5"'),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("1996", "1996.0").replace("1997,", "1997,NA"),
        CLEAN.replace("site,plant,year", "Site,PLANT,\u00a0Year"),
        "Field sheet, 1996\n\n" + CLEAN.replace("\nK", "\n,,,\nK"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN + "site,plant,year,mass\n",
        "site plant  year mass\n NA 007 1996 1.5\nKöln   8 1997 NA\n",
        '"site" "plant" "year" "mass"\n"1" "NA" "007" 1996 1.5\n"2" "Köln" "8" 1997 NA\n',
    ],
    ids=lambda content: ascii(content[:14]),
)
def test_the_ways_people_save_a_table_read_alike(read, content):
    assert_same_table(read(content).drop(columns="row"), pd.DataFrame(EXPECTED))


def test_a_guessed_code_page_is_reported(read):
    cleaning = Cleaning()
    assert read(CLEAN.replace("Köln", "帯広市").encode("cp932"), cleaning=cleaning).site[1] == "帯広市"
    assert "cp932" in cleaning.frame().query("action == 'warning'").reason.item()
    assert read(CLEAN.replace("Köln", "Łódź").encode("cp1250"), encoding="cp1250").site[1] == "Łódź"


def test_labels_saved_as_decimals_are_mended_and_near_misses_reported(read):
    cleaning = Cleaning()
    frame = read("site,plant\nOak wood,1.0\nOak\u00a0wood,2.0\noak wood.,3.0\n", COLUMNS[:2], cleaning)
    assert frame.plant.tolist() == ["1", "2", "3"] and frame.site.nunique() == 2
    assert "'Oak wood' and 'oak wood.' were kept apart" in cleaning.frame().reason.item()


def test_reshaping_in_the_documented_order(read):
    cleaning = Cleaning()
    frame = read(
        "Genus,plot,tag,Seed_1,Seed_2\nAbies,A,1,recruit0,0.0\nFagus,A,2,x,x\n",
        [Column("plant"), Column("seed"), Column("stage", may_be_empty=True), Column("sown", "whole")],
        cleaning,
        wide={"columns": "Seed_*", "names_to": "seed", "values_to": "stage"},
        where={"Genus": "Abies"},
        columns={"plant": ["plot", "tag"]},
        constants={"sown": 100},
        recode={"stage": {"recruit0": "recruit", "0": None}},
    )
    assert frame.to_numpy().tolist() == [[2, "A_1", "Seed_1", "recruit", 100], [2, "A_1", "Seed_2", "", 100]]
    assert cleaning.frame()[["row", "column", "action"]].to_numpy().tolist() == [
        ["3", "Genus", "excluded"],
        ["2", "Seed_1", "changed"],
        ["2", "Seed_2", "changed"],
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1.5", "-2"), "row 2, column 'mass': '-2' is below 0"),
        (CLEAN.replace("1.5", "1.5 g"), "row 2, column 'mass': '1.5 g' is not a number"),
        (CLEAN.replace("1.5", "inf"), "'inf' is not a number"),
        (CLEAN.replace("1997", "1997.5"), "row 3, column 'year': '1997.5' is not a whole number"),
        (CLEAN.replace("007", ""), "row 2, column 'plant': the cell has no value"),
        (CLEAN.replace("1.5", '"1,500"'), "Set `decimal:"),
        (CLEAN.replace(",", ";").replace("1.5", "1.500"), "Set `decimal:"),
        (CLEAN.replace("1.5", "1,5"), "row 2: 5 cells under 4 headings"),
        (CLEAN.replace("007", '"007'), "row 2: a quotation mark"),
        (CLEAN.replace("mass", "weight"), "no column 'mass'"),
        (CLEAN.replace("mass", "mass,mass"), "2 columns are headed 'mass'"),
        ("site,plant,year,mass\n", "no usable row"),
        ('site,plant,year,mass,note\nA,1,1,1,"\nA,2,1,1,"\n', 'row 2: a quotation mark (") joins the rows up to 3'),
        ("site\tplant\tyear\tmass\nA\t1\t2.000\t1\n", "row 2, column 'year': '2.000' could hold a decimal mark"),
        ("", "the file is empty"),
        (CLEAN.encode() + "Öl,9,1998,".encode() + b"\xe9\n", "row 4: a character is not UTF-8"),
        (b"\x00\x01\x02\xff" * 9 + b"x", "not text"),
    ],
)
def test_faults_name_their_place_and_remedy(read, content, message):
    with pytest.raises(InputError, match=r"table\.csv") as error:
        read(content)
    assert message in str(error.value)


def test_every_problem_is_listed_at_once(read):
    with pytest.raises(InputError) as error:
        read("site,plant,year,mass\nA,1,x,1\nA,2,1,-1\n")
    assert len(error.value.problems) == 2


def test_drop_removes_impossible_rows_but_never_ambiguous_ones(read):
    cleaning = Cleaning(drop_invalid=True)
    assert read(CLEAN.replace("1.5", "-2"), cleaning=cleaning).row.tolist() == [3]
    assert cleaning.frame()[["row", "value", "action"]].to_numpy().tolist() == [["2", "-2", "dropped"]]
    with pytest.raises(InputError, match="decimal"):
        read(CLEAN.replace("1.5", '"1,500"'), cleaning=cleaning)


def test_copies_are_dropped_and_contradictions_refused(read):
    assert read(CLEAN + "NA,007,1996,1.5\n", unique=["site", "plant"]).row.tolist() == [2, 3]
    with pytest.raises(InputError, match=r"rows 2, 4"):
        read(CLEAN + "NA,007,1996,2\n", unique=["site", "plant"])


def test_other_cells_settle_a_thousands_separator(read):
    assert read("mass;x\n1.500;\n2,25;\n", [Column("mass", "number")]).mass.tolist() == [1500, 2.25]
    assert read('mass,x\n"1,500",\n2.25,\n', [Column("mass", "number")]).mass.tolist() == [1500, 2.25]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_survives_either_mark(value):
    assert parse_number(repr(value), ".") == value == parse_number(repr(value).replace(".", ","), ",")


@pytest.mark.parametrize(
    "cell",
    [
        "2022-04-03",
        "2022/4/3",
        "20220403",
        "2022-04-03T10:30:00",
        "3 April 2022",
        "03-Apr-22",
        "Apr 3rd, 2022",
        "2022年4月3日",
    ],
)
def test_dates_that_show_their_order(read, cell):
    assert read(f"date;x\n{cell};1\n", [Column("date", "date")]).date[0] == pd.Timestamp("2022-04-03")


def test_an_open_date_order_is_never_guessed(read):
    columns = [Column("date", "date")]
    with pytest.raises(InputError, match="2022-03-04 or 2022-04-03"):
        read("date\n03/04/2022\n", columns)
    assert read("date\n03/04/2022\n25/04/2022\n", columns).date[0].month == 4
    assert read("date\n03/04/2022\n", columns, dates="month-first").date[0].month == 3
    with pytest.raises(InputError, match="one order"):
        read("date\n04/25/2022\n25/04/2022\n", columns)


def test_a_bad_cell_of_a_wide_table_is_named_once(read):
    with pytest.raises(InputError) as error:
        read(
            "year,a_1,a_2,a_3\n" + "soon,1,2,3\n" * 10,
            [Column("year", "whole"), Column("seed"), Column("stage")],
            wide={"columns": "a_*", "names_to": "seed", "values_to": "stage"},
        )
    assert str(error.value).count("row 2,") == 1
    assert "2 more rows" in str(error.value)


def test_a_point_that_nothing_settles_is_reported(read):
    cleaning = Cleaning()
    assert read("mass\tx\n75.394\t\n", [Column("mass", "number")], cleaning).mass.item() == 75.394
    assert "If it marks thousands" in cleaning.frame().query("action == 'warning'").reason.item()


def test_a_spreadsheets_day_number_is_named_and_never_dropped(read):
    with pytest.raises(InputError, match="row 3, column 'date': '44328' looks like a spreadsheet's day number"):
        read("date\n2021-05-12\n44328\n", [Column("date", "date")], Cleaning(drop_invalid=True))


def test_a_title_is_no_sample_of_a_table_without_a_header(tmp_path):
    (tmp_path / "popmap").write_text("Field sheet\na\tOak wood\nb\tOak wood\n")
    names = ("sample", "population")
    with pytest.raises(InputError, match="row 1: 1 cells under 2 headings"):
        read_table(TableSpec(path=str(tmp_path / "popmap")), [*map(Column, names)], Cleaning(), names)
