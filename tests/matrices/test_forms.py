"""Square files, yearly tables and COMPADRE."""

import re

import numpy as np
import openpyxl
import pytest
import yaml
from pydantic import ValidationError

from perennia.errors import InputError
from perennia.matrices.fit import solve_all
from perennia.matrices.futures import assess_all
from perennia.matrices.inputs import read_models
from perennia.matrices.settings import MatrixSettings
from perennia.tables.cleaning import Cleaning
from perennia.viability.settings import ViabilitySettings
from tests.studies import ROOT

WHOLE = np.array([[0.5, 0, 12.5], [0.04, 0.125, 0], [0, 0.5, 0.75]])
NAMES, NUMBERS = ["seed", "1 leaf", "adult"], ["1", "2", "3"]
NAMED = ",seed,1 leaf,adult\nseed,0.5,0,12.5\n1 leaf,0.04,0.125,0\nadult,0,0.5,0.75\n"
BARE = "0.5,0,12.5\n0.04,0.125,0\n0,0.5,0.75\n"
BIRTHS = {"from": "adult", "to": "seed"}
DATABASES = [ROOT / "tests/matrices/r" / name for name in ("list.RData", "object.rda")]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(texts, cleaning=None, **settings):
        for name, text in texts.items():
            (tmp_path / name).write_text(text, "utf-8")
        checked = MatrixSettings(sizes=1000, **settings)
        return read_models(MatrixSettings(**checked.model_dump(mode="json")), cleaning or Cleaning())

    return read


def rows_named(header, names, separator=","):
    rows = [separator.join([name, *row.split(",")]) for name, row in zip(names, BARE.split(), strict=True)]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "stages"),
    [
        (NAMED, NAMES),
        (NAMED.replace(",", "\t"), NAMES),
        (NAMED.replace(",", ";").replace(".", ","), NAMES),
        (f"Table 2\n\nto \\ from{NAMED}From the field notes\n", NAMES),
        ("".join(f",{line},\n" for line in NAMED.splitlines()), NAMES),
        (rows_named('"seed" "X1.leaf" "adult"', ["seed", '"1 leaf"', "adult"], " "), NAMES),
        (rows_named("seed,1 leaf,adult,", NAMES), NAMES),
        (rows_named("", NAMES), NAMES),
        (rows_named(",V1,V2,V3", NAMES), NAMES),
        (rows_named(",seed,1 leaf,adult", NUMBERS), NAMES),
        (f"seed,1 leaf,adult\n{BARE}", NAMES),
        (",seed,1 leaf,adult\nadult,0,0.5,0.75\nseed,0.5,0,12.5\n1 leaf,0.04,0.125,0\n", NAMES),
        (rows_named("size,10,20,40", ["10", "20", "40"]), ["10", "20", "40"]),
        (BARE, NUMBERS),
        (BARE.replace(",", " ").replace(".", ","), NUMBERS),
        (f"V1,V2,V3\n{BARE}", NUMBERS),
        (f"1,2,3\n{BARE}", NUMBERS),
        (rows_named(",1,2,3", NUMBERS), NUMBERS),
        (rows_named(",V1,V2,V3", NUMBERS), NUMBERS),
    ],
)
def test_every_layout_gives_the_same_matrix(read, text, stages):
    (model,) = read({"a": text}, files={"model": "m", "path": "a"}, births={"from": stages[2], "to": stages[0]})
    assert model.stages == stages
    assert (model.survival + model.reproduction).tolist() == WHOLE.tolist()
    assert np.argwhere(model.reproduction).tolist() == [[0, 2]]


def test_sheets_and_parts_and_a_table_give_the_same_years(read):
    book = openpyxl.Workbook()
    for year, factor in ((2001, 1), (2002, 0.5)):
        sheet = book.create_sheet(str(year))
        for row in (WHOLE * factor).tolist():
            sheet.append(row)
    book.save("years.xlsx")
    files = [{"model": "m", "year": y, "path": "years.xlsx", "sheet": y, "stages": NAMES} for y in (2001, 2002)]
    (from_sheets,) = read({}, files=files, births=BIRTHS)

    texts = {
        "U1": NAMED.replace("12.5", "0"),
        "F1": "0,0,12.5\n0,0,0\n0,0,0",
        "U2": ",adult,seed,1 leaf\nadult,0.375,0,0.25\nseed,0,0.25,0\n1 leaf,0,0.02,0.0625",
        "F2": ",adult,seed,1 leaf\nadult,0,0,0\nseed,6.25,0,0\n1 leaf,0,0,0",
    }
    files = [{"model": "m", "year": 2000 + n, "survival": f"U{n}", "reproduction": f"F{n}"} for n in (1, 2)]
    (from_parts,) = read(texts, files=files)

    rows = [
        f"m,{year},{NAMES[source]},{NAMES[to]},{parts[0, to, source]},{parts[1, to, source]}"
        for year, parts in zip(from_sheets.years, from_sheets.by_year, strict=True)
        for source, to in np.argwhere(WHOLE.T)
    ]
    (from_table,) = read({"t": "\n".join(["model,year,from,to,survival,reproduction", *rows])}, table="t")
    for model in (from_sheets, from_parts, from_table):
        assert (model.stages, model.years) == (NAMES, ["2001", "2002"])
        assert model.by_year.sum(axis=1).tolist() == [WHOLE.tolist(), (WHOLE / 2).tolist()]
        assert model.reproduction[0, 2] == 9.375


def test_a_list_in_r_is_a_run_of_years(read):
    entry = {"model": "m", "path": str(ROOT / "tests/tables/r/workspace.RData")}
    births = {"from": "adult", "to": "seedling"}
    (model,) = read({}, files=entry, births=births)
    assert model.years == ["A85", "A86"] and model.by_year[:, 1, 0, 1].tolist() == [2, 1]
    (model,) = read({}, files=entry | {"object": "A86"}, births=births)
    assert not model.years and model.survival.tolist() == [[0, 0], [0.2, 0.6]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            NAMED + "dead,0.4,0.3,0.2",
            "b: the matrix is not square, as it has 4 rows and 3 columns. Only one side has dead",
        ),
        (NAMED.rsplit("adult", 1)[0], "b: the matrix is not square, as it has 2 rows and 3 columns"),
        (BARE.replace(",0.125", ""), "b, row 2: the matrix is not square, as this row has 2 elements"),
        (NAMED.replace("0.04", "-0.04"), "b, row 3, column 'seed': '-0.04' is below 0"),
        (NAMED.replace("0.04", "4%"), "b, row 3, column 'seed': '4%' is not a number"),
        (NAMED.replace("1 leaf", "rosette"), "b: its stages .* are not those of a"),
        (NAMED.replace("1 leaf", "seed"), "b: the name 'seed' is empty or repeated"),
        (rows_named(",seed,1 leaf,adult", ["1 leaf", "adult", "dead"]), "name different stages"),
        ("0.5,2\n0.1,0.5", r"b: its stages \(2\) are not those of a"),
    ],
)
def test_a_faulty_matrix_gets_one_message(read, text, message):
    files = [{"model": "m", "year": year, "path": year} for year in "ab"]
    with pytest.raises(InputError, match=message) as raised:
        read({"a": NAMED, "b": text}, files=files, births=BIRTHS)
    assert len(raised.value.problems) == 1


def test_faults_in_the_config_are_named(read):
    entry = {"model": "m", "path": "a"}
    with pytest.raises(ValidationError, match="say which elements of a are births"):
        read({"a": NAMED}, files=entry)
    with pytest.raises(ValidationError, match="a file each for `survival` and `reproduction`"):
        read({}, files={"model": "m", "survival": "a"})
    with pytest.raises(InputError, match=r"`births` names 'seeds'.* Did you mean 'seed'"):
        read({}, files=entry, births=BIRTHS | {"to": "seeds"})
    with pytest.raises(InputError, match="give each a `year` of its own"):
        read({}, files=[entry, entry], births=BIRTHS)


def test_a_transposed_matrix_and_an_empty_year_are_warned_of(read):
    cleaning, turned = Cleaning(), "\n".join(",".join(map(str, row)) for row in WHOLE.T)
    files = [{"model": "m", "year": year, "path": year} for year in "abc"]
    read({"a": NAMED, "b": turned, "c": NAMED.replace("0.75", "0")}, cleaning, files=files, births=BIRTHS)
    transposed, empty = cleaning.frame().itertuples()
    assert transposed.file == "b" and "transpose" in transposed.reason
    assert "no plant of stage adult survives in c" in empty.reason


def test_a_year_that_is_only_a_remark_changes_nothing(read):
    text = "model,year,from,to,survival,reproduction\nm,1999,a,b,0.5,0\nm,2004,b,b,0.5,0\nm,,b,a,0,4\n"
    (model,) = read({"t": text}, table="t")
    assert not model.years and (model.survival + model.reproduction).tolist() == [[0, 4], [0.5, 0.5]]
    with pytest.raises(InputError, match="row 4, column 'year': the cell has no value, though other rows"):
        read({"t": text + "m,2005,b,b,0.6,0\n"}, table="t")


@pytest.mark.parametrize("path", DATABASES)
def test_species_are_picked_from_the_database(read, path):
    models = read({}, table={"path": str(path), "where": {"species": "Planta ficta"}})
    assert [model.name for model in models] == ["Planta ficta 1", "Planta ficta 2", "Planta ficta 3"]
    assert (models[1].stages, models[1].visible) == (["In the soil", "Adult"], ["Adult"])
    assert models[1].survival.tolist() == [[0.2, 0], [0.3, 0.7]] and models[1].reproduction[0, 1] == 1.5

    table = {"path": str(path), "columns": {"model": ["species", "MatrixPopulation"], "year": "MatrixStartYear"}}
    with pytest.raises(InputError, match=r"row 3, .* Add `MatrixComposite: Individual`"):
        read({}, table=table | {"where": {"species": "Planta ficta"}})
    (model,) = read({}, table=table | {"where": {"species": "Planta ficta", "MatrixComposite": "Individual"}})
    assert (model.name, model.years, model.reproduction[0, 1]) == ("Planta ficta_Meadow", ["2001", "2002"], 1)


def test_a_matrix_that_is_no_yearly_life_cycle_says_so(read):
    models = read({}, table={"path": str(DATABASES[1]), "where": {"species": "Herba inventa"}})
    five_years, unsplit, season = solve_all(models, [1000], []).summary.itertuples()
    assert five_years.ne > 0 and "one step is not a year" in five_years.note and "Invented" in five_years.source
    assert unsplit.growth_rate == pytest.approx(0.45 + 0.3625**0.5) and "does not tell survival" in unsplit.note
    assert np.isnan(season.growth_rate) and "one season" in season.note
    assert assess_all(models, [1000], ViabilitySettings()).note.str.startswith("not simulated").tolist() == [True] * 3


def test_the_manuals_examples_are_valid():
    def sections(page, key):
        texts = re.findall(rf"(?s)```yaml\n({key}:.*?)```", (ROOT / "docs" / page).read_text("utf-8"))
        return [yaml.safe_load(text)[key] for text in texts]

    assert len([MatrixSettings(**section) for section in sections("matrices.md", "matrices")]) == 3
    assert [ViabilitySettings(**section).ceiling for section in sections("viability.md", "viability")] == [5000]
