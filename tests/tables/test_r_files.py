"""The files in r/ were written by R itself, with r/make.R."""

from pathlib import Path

import pytest

from perennia.errors import InputError
from perennia.tables.cleaning import Cleaning
from perennia.tables.reader import read_table
from perennia.tables.spec import Column, TableSpec

FOLDER = Path(__file__).with_name("r")
KINDS = {"site": "text", "plant": "text", "year": "whole", "mass": "number", "flowered": "text", "note": "text"}
COLUMNS = [Column(name, kind, may_be_empty=True) for name, kind in (KINDS | {"date": "date", "moment": "date"}).items()]


def read(name, columns=COLUMNS, **spec):
    return read_table(TableSpec(path=str(FOLDER / name), **spec), columns, Cleaning()).finish()


@pytest.mark.parametrize("name", ["plants.rds", "ascii.rda", "bzip2.rda", "workspace.RData"])
def test_every_kind_of_column_reads_as_r_shows_it(name):
    frame = read(name)
    assert frame.row.tolist() == [1, 2, 3]
    assert frame.site.tolist() == ["Köln", "NA", ""]
    assert frame.plant.tolist() == ["100000", "", "7"]
    assert frame.year.tolist() == [2021, 2020, 2019]
    assert frame.mass.fillna(-1).tolist() == [1.234, -1, 0.3]
    assert frame.flowered.tolist() == ["TRUE", "", "FALSE"]
    assert frame.note.tolist() == ["été", "", ""]
    assert frame.date.dropna().dt.strftime("%F").tolist() == ["2021-04-03", "1969-12-31"]
    assert frame.moment.dropna().dt.strftime("%F").tolist() == ["2021-04-03", "2021-04-04"]


def test_the_object_is_found_by_its_columns_or_named():
    assert read("workspace.RData", [Column("site"), Column("area", "number")]).area.tolist() == [4]
    adults = [Column("rownames"), Column("adult", "number")]
    with pytest.raises(InputError, match=r"years\$A85, years\$A86 could be meant. Name one with `object:`"):
        read("workspace.RData", adults)
    assert read("workspace.RData", adults, object="years$A86").adult.tolist() == [1, 0.6]
    assert read("workspace.RData", adults, object="A85").rownames.tolist() == ["seedling", "adult"]
    with pytest.raises(InputError, match=r"names 'plant', which is no table.*Did you mean 'plants'"):
        read("workspace.RData", object="plant")


def test_a_bad_cell_is_placed_by_object_and_row():
    with pytest.raises(InputError, match=r"\(object plants\), row 1, column 'mass': '1.234' is above 1"):
        read("plants.rds", [Column("mass", "number", may_be_empty=True, high=1)])


@pytest.mark.parametrize("name", ["ascii.rda", "bzip2.rda", "workspace.RData"])
def test_a_file_cut_short_gets_one_message(name, tmp_path):
    data = (FOLDER / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match="no readable R data file"):
        read(tmp_path / name)
