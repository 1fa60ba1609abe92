import pytest
from pydantic import ValidationError

from perennia.errors import InputError
from perennia.tables.cleaning import Cleaning
from perennia.tables.reader import read_table
from perennia.tables.spec import Column, TableSpec

CENSUS = [Column("plant"), Column("year", "whole"), Column("stage", may_be_empty=True)]
STEMS = "plant,X,Veg.99,Inf.99,veg.00,Inf.00\na,173.04,1,0,2,1\nb,3.5,NA,NA,4,NA\n"
BY_YEAR = {"pattern": "{value}.{year}"}
STAGE = {"stems": "sum(Veg, Inf)", "stage": {"flowering": "Inf > 0", "small": "stems < 3", "large": "stems >= 3"}}


@pytest.fixture
def read(tmp_path):
    def read(content, wanted=CENSUS, cleaning=None, **spec):
        path = tmp_path / "table.csv"
        path.write_text(content)
        frame = read_table(TableSpec(path=str(path), **spec), wanted, cleaning or Cleaning()).finish()
        return frame.drop(columns="row").astype(object).where(frame.notna(), None).to_numpy().tolist()

    return read


@pytest.mark.parametrize("content", [STEMS, "Census.2004\n\n" + STEMS, STEMS.replace(",", "\t")])
def test_stages_follow_from_several_columns_a_year(read, content):
    cleaning = Cleaning()
    rows = read(content, cleaning=cleaning, wide=BY_YEAR, derive=STAGE)
    assert rows == [["a", 1999, "small"], ["a", 2000, "flowering"], ["b", 1999, ""], ["b", 2000, "large"]]
    assert cleaning.frame().reason.str.contains("met a missing cell .* gave 'large'").sum() == 1


@pytest.mark.parametrize(
    ("header", "wide", "years"),
    [
        ("st_2019,St 2020", {"pattern": "st_{year}", "values_to": "stage"}, [2019, 2020]),
        ("49stage,50stage", {"pattern": "{year}{value}"}, [2049, 1950]),
        ("stage9,stage10", {"pattern": "{value}{year}"}, [9, 10]),
        ("stage2019,plot1", {"pattern": "{value}{year}"}, [2019]),
        ("st.2019,st.2020", {"columns": "st.*", "names_to": "year", "values_to": "stage"}, [2019, 2020]),
        ("Y04,Y05", {"columns": "Y*", "names_to": "year", "values_to": "stage"}, [2004, 2005]),
    ],
)
def test_the_year_comes_from_the_heading(read, header, wide, years):
    assert [year for _, year, _ in read(f"plant,{header}\na,leafy,leafy\n", wide=wide)] == years


def test_melted_headings_can_still_be_recoded(read):
    wide = {"columns": "t*", "names_to": "year", "values_to": "stage"}
    assert read("plant,t1\na,leafy\n", wide=wide, recode={"year": {"t1": "2019"}}) == [["a", 2019, "leafy"]]


def test_a_value_that_a_year_lacks_is_empty_and_noted(read):
    cleaning = Cleaning()
    rows = read("plant,stage.01,size.01,size.02\na,leafy,1,2\n", cleaning=cleaning, wide=BY_YEAR)
    assert rows == [["a", 2001, "leafy"], ["a", 2002, ""]]
    assert cleaning.frame().reason.tolist() == ["no column holds 'stage' for 2002, so it was read as empty"]


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("sum(a, `b c`)", [3, 4, None]),
        ("a + B_c", [3, None, None]),
        ("max(a, `b c`)", [2, None, None]),
        ("-a ^ 2 + 2 * (yield.g - 1)", [0, -18, None]),
        ("`b c` ** 0", [1, None, None]),
        ("1 / (a - 1)", [None, pytest.approx(1 / 3), None]),
        ("a > 3 | `b c` > 3", [0, 1, None]),
        ("a < 3 & `b c` < 3", [1, 0, None]),
        ("!is.na(a) and not a == 4", [1, 0, 0]),
        ("1 < a <= 04", [0, 1, None]),
        ("a * 0.1 + 0.2 == 0.3", [1, 0, None]),
        ("class == 'x & y'", [1, 0, None]),
        ("class %in% c('z', 'NA')", [0, 1, 1]),
        ("class not in ['z']", [1, 0, None]),
        ("seen * 2", [2, 0, None]),
    ],
)
def test_formulas(read, formula, values):
    content = "id;a;b c;yield.g;class;seen\n1;1;2;1,5;x & y;TRUE\n2;4;;0;z;FALSE\n3;NA;NA;1;NA;\n"
    rows = read(content, [Column("new", "number", may_be_empty=True)], derive={"new": formula})
    assert [value for (value,) in rows] == values


def test_a_derived_column_hides_its_namesake_and_serves_where(read):
    content = "site,size\nkept,10\nkept,30\nother,lost\n"
    derive = {"size": "size / 10", "class": {"big": "size > 2", "small": "true"}}
    assert read(content, [Column("size", "whole")], derive=derive, where={"class": "big", "site": "kept"}) == [[3]]


def test_a_gap_between_conditions_is_warned_of(read):
    cleaning = Cleaning()
    derive = {"stage": {"small": "0 < size < 3", "large": "size > 3"}}
    read("plant,year,size\na,1,2\nb,1,3\nc,1,4\nd,1,0\n", cleaning=cleaning, derive=derive)
    (reason,) = cleaning.frame().reason
    assert "1 case (rows 3) there is a measurement but no condition holds" in reason


def test_an_unreadable_measurement_is_named_by_its_own_heading_or_dropped(read):
    content = STEMS.replace("2,1", "2,many")
    with pytest.raises(InputError, match=r"row 2, column 'Inf\.00': 'many' is not a number") as error:
        read(content, wide=BY_YEAR, derive=STAGE)
    assert len(error.value.problems) == 1
    assert len(read(content, cleaning=Cleaning(drop_invalid=True), wide=BY_YEAR, derive=STAGE)) == 3


@pytest.mark.parametrize(
    ("content", "spec", "message"),
    [
        (STEMS, {"wide": BY_YEAR, "derive": {"stage": {"a": "Vge > 0"}}}, "names 'Vge', which is no column. Did you"),
        ("plant,a.04,A.2004\n1,2,3\n", {"wide": BY_YEAR}, "'a.04' and 'A.2004' both hold"),
        ("plant,a\n1,2\n", {"wide": BY_YEAR}, "no column matches"),
        (
            "plant,s2.04\n1,a\n2,b\n",
            {"wide": {"columns": "s*", "names_to": "year", "values_to": "stage"}},
            "the year cannot be told from the melted headings s2.04",
        ),
    ],
)
def test_a_fault_of_the_whole_table_gets_one_message(read, content, spec, message):
    with pytest.raises(InputError, match=message) as error:
        read(content, **spec)
    assert len(error.value.problems) == 1


@pytest.mark.parametrize(
    "spec",
    [
        *(
            {"derive": {"x": formula}}
            for formula in ["__import__('os')", "a[0]", "a = 1", "'a' + 1", "a > 'b'", "1e999", "sum()", "a # b", ""]
        ),
        {"derive": {"x": {"small": None}}},
        {"wide": {"pattern": "{value}"}},
        {"wide": {"pattern": "size.{year}"}},
        {"wide": {"pattern": "{value}.{year", "values_to": "a"}},
        {"wide": {"columns": "a*"}},
    ],
)
def test_what_is_no_formula_or_pattern_is_refused_once(spec):
    with pytest.raises(ValidationError) as error:
        TableSpec(path="t", **spec)
    assert error.value.error_count() == 1
