"""The order of a table's rows decides nothing about a model."""

import pandas as pd
import pytest

from perennia.matrices.fit import solve_all
from perennia.matrices.inputs import read_models
from perennia.matrices.settings import MatrixSettings
from perennia.tables.cleaning import Cleaning
from tests.comparing import assert_same
from tests.studies import ROOT

EXAMPLE = pd.read_table(ROOT / "resources/matrices.tsv")
HERB = EXAMPLE[EXAMPLE.model == "woodland herb"]


@pytest.fixture
def read(tmp_path):
    def read(rows, cleaning=None, **settings):
        rows.to_csv(tmp_path / "m.csv", index=False)
        settings = MatrixSettings(table=str(tmp_path / "m.csv"), sizes=[1000], **settings)
        return {model.name: model for model in read_models(settings, cleaning or Cleaning())}

    return read


def test_shuffled_rows_give_the_same_models(read):
    given, shuffled = read(EXAMPLE), read(EXAMPLE.sample(frac=1, random_state=1))
    assert shuffled["woodland herb"].stages == ["SE", "SD", "1L", "3L", "FL"] and len(given) == 2
    for name, model in given.items():
        assert (shuffled[name].stages, shuffled[name].years) == (model.stages, model.years)
        assert_same(shuffled[name].each_year, model.each_year)


def test_numbers_or_the_config_can_set_the_order(read):
    numbered = HERB.replace({"SE": "size 10", "SD": "size 1", "1L": "size 2", "3L": "size 3", "FL": "size 4"})
    assert read(numbered)["woodland herb"].stages == [f"size {number}" for number in (1, 2, 3, 4, 10)]
    listed, cleaning = ["SD", "1L", "3L", "FL", "SE"], Cleaning()
    assert read(EXAMPLE, cleaning, stages=listed)["woodland herb"].stages == listed
    assert "lacks a stage of annual with a seed bank" in cleaning.frame().reason.item()


def test_a_swept_model_has_its_path_through_the_years(read):
    tables = solve_all([read(EXAMPLE)["annual with a seed bank"]], [1, 1000], None)
    path = tables.paths.query("stage_a == 'seed' and stage_b == 'plant' and size == 1000").set_index("year").h
    assert path[0] == 0.5 and path[200] / path[199] == pytest.approx(tables.summary.eta[1], rel=1e-9)
