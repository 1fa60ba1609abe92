import numpy as np
import pytest

from perennia.errors import InputError
from perennia.matrices.fit import solve_all
from perennia.matrices.inputs import read_models
from perennia.matrices.settings import MatrixSettings
from perennia.tables.cleaning import Cleaning

PLAIN = ["young,adult,0.5,0,0", "adult,adult,0.5,0,0", "adult,young,0,4,0"]


@pytest.fixture
def solve(tmp_path):
    def solve(rows, sizes=(1000,), drop=False):
        (tmp_path / "m.csv").write_text(
            "model,from,to,survival,reproduction,clonal\n" + "".join(f"m,{row}\n" for row in rows)
        )
        settings = MatrixSettings(table=str(tmp_path / "m.csv"), sizes=sizes)
        return solve_all(read_models(settings, Cleaning(drop)), settings.sizes, [])

    return solve


def test_reproduction_is_scaled_to_a_constant_size(solve):
    tables = solve(PLAIN)
    row = tables.summary.iloc[0]
    assert (row.growth_rate, row.net_reproductive_rate, row.generation_time) == pytest.approx(
        (0.25 + np.sqrt(2.0625), 4, 3)
    )
    assert row["ne"] == pytest.approx(solve([*PLAIN[:2], "adult,young,0,1,0"]).summary["ne"][0]) and row.note == ""
    assert (tables.structure.stage_a + "-" + tables.structure.stage_b).tolist() == [
        "young-young",
        "young-adult",
        "adult-adult",
    ]
    assert tables.structure.h.mean() == pytest.approx(1)


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ([*PLAIN[:2], "adult,young,0,0,4"], "all newborns are clones"),
        ([*PLAIN, "ghost,adult,0.9,0,0", "ghost,ghost,0.1,0,0"], "no plant reaches it: stage ghost"),
    ],
)
def test_repairs_give_the_plain_answer_and_a_note(solve, rows, note):
    row = solve(rows).summary.iloc[0]
    assert row["ne"] == pytest.approx(solve(PLAIN).summary["ne"][0]) and note in row.note


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([*PLAIN, "young,young,,0,0"], "elements are missing"),
        ([*PLAIN, "young,young,0.6,0,0"], "survival of stage young sums to 1.1"),
        (PLAIN[:2], "no reproduction"),
        (PLAIN[1:], "life cycle is broken"),
        ([PLAIN[0], PLAIN[2]], "2 cohorts that never interbreed"),
        ([*PLAIN, "other,other,0.5,1,0"], "separate life cycles"),
        ([PLAIN[0], "adult,adult,1,0,0", PLAIN[2]], "never die"),
    ],
)
def test_a_model_without_an_answer_keeps_its_row_and_reason(solve, rows, reason):
    tables = solve(rows)
    assert np.isnan(tables.summary["ne"].item()) and reason in tables.summary.note.item() and tables.structure.empty


def test_a_size_too_small_fails_alone(solve):
    summary = solve(PLAIN, sizes=(1, 100)).summary
    assert summary["ne"].isna().tolist() == [True, False] and "fewer than one plant" in summary.note[0]


def test_a_dropped_element_is_not_taken_for_zero(solve):
    rows = [*PLAIN, "young,young,-0.2,0,0"]
    with pytest.raises(InputError, match="row 5, column 'survival'"):
        solve(rows)
    assert "dropped" in solve(rows, drop=True).summary.note.item()
