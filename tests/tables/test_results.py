from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from perennia.arrays import Floats
from perennia.tables.records import load, save
from perennia.tables.results import file_stem, whole_file, write_table
from tests.comparing import assert_same_table


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a.tsv").write_text("old")
    with pytest.raises(ZeroDivisionError), whole_file(tmp_path / "a.tsv") as partial:
        partial.write_text("half")
        raise ZeroDivisionError
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a.tsv": "old"}


def test_tables_keep_their_digits(tmp_path):
    write_table(pd.DataFrame({"name": ["é", "b"], "eta": [1 - 5.123e-9, np.nan]}), tmp_path / "a.tsv")
    assert (tmp_path / "a.tsv").read_text("utf-8") == "name\teta\né\t0.999999994877\nb\t\n"


def test_a_spreadsheet_runs_no_name_as_a_formula(tmp_path):
    formulas = ["=1+1", "@SUM(A1)", "+SUM(A1)", "-2+3", "-cmd|' /C calc'!A0", " =A1"]
    harmless = ["-N", "+P", "-N+P", "-1", "-1.5e-05", "+", "--", "+2 C", "a=b", 'a\t"b"\nc']
    frame = pd.DataFrame({"name": formulas + harmless, "=x": -1e-5, "mixed": [-2, None, *formulas, *range(8)]})
    before = frame.copy()
    write_table(frame, tmp_path / "a.tsv")
    back = pd.read_csv(tmp_path / "a.tsv", sep="\t", dtype=str, keep_default_na=False)
    assert back.name.tolist() == [f"'{name}" for name in formulas] + harmless
    assert set(back["'=x"]) == {"-1e-05"} and back.mixed[:3].tolist() == ["-2", "", "'=1+1"]
    assert_same_table(frame, before)


def test_file_stems_are_safe_and_distinct():
    stems = [file_stem(name) for name in ("A", "a", "../a", "a b", "帯広", "釧路", "{x}")]
    assert len({stem.lower() for stem in stems}) == len(stems)
    assert all(stem.replace("-", "_").isidentifier() for stem in stems)


@dataclass
class Example:
    name: str
    values: Floats
    table: pd.DataFrame
    labels: list[str]


def test_records_round_trip_and_repeat_their_bytes(tmp_path):
    record = Example(
        "a0", np.arange(6.0).reshape(2, 3).T, pd.DataFrame({"id": ["007", "NA"], "x": [np.inf, np.nan]}), ["a1"]
    )
    for name in "ab":
        save([record], tmp_path / name)
    (back,) = load(list[Example], tmp_path / "a")
    assert (back.name, back.labels, back.values.tolist()) == ("a0", ["a1"], record.values.tolist())
    assert_same_table(back.table, record.table)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
