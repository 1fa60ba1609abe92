import pytest

from perennia.errors import InputError
from perennia.matrices.fit import solve_all
from perennia.matrices.inputs import StageMatrices, read_models
from perennia.matrices.report import describe
from perennia.matrices.settings import MatrixSettings
from perennia.report.section import Section
from perennia.tables.cleaning import Cleaning
from perennia.tables.records import load, save

BIRTHS = {"plain": "4,0", "selfer": "4,0", "mixed": "1,3", "seldom": "0.0001,4"}


@pytest.fixture
def read(tmp_path):
    def read(mating, cleaning=None):
        rows = ["model,from,to,survival,reproduction,clonal"]
        for name, births in BIRTHS.items():
            rows += [f"{name},young,adult,0.5,0,0", f"{name},adult,adult,0.5,0,0", f"{name},adult,young,0,{births}"]
        (tmp_path / "m.csv").write_text("\n".join(rows))
        (tmp_path / "mating.csv").write_text("\n".join(mating.split()))
        settings = MatrixSettings(table=str(tmp_path / "m.csv"), mating=str(tmp_path / "mating.csv"), sizes=[10_000])
        save(read_models(settings, cleaning or Cleaning()), tmp_path / "models.npz")
        return load(list[StageMatrices], tmp_path / "models.npz")

    return read


def test_each_model_gets_its_own_mating_and_clones(read, tmp_path):
    cleaning = Cleaning()
    models = read("model,selfing,fecundity_cv selfer,0.5, mixed,,2", cleaning)
    tables = solve_all(models, [10_000], ["mixed"])
    rows = tables.summary.set_index("model")
    assert rows["ne"]["selfer"] / rows["ne"]["plain"] == pytest.approx(0.75, rel=1e-3)
    assert rows.inbreeding["selfer"] == pytest.approx(1 / 3, rel=1e-2)
    # Only the quarter of newborns that are seedlings come unequally. Adults live 2 years, so they give 1.5 at CV 0.
    assert rows["ne"]["plain"] / rows["ne"]["mixed"] == pytest.approx(1 + 2**2 * 0.25**2, rel=2e-3)
    assert rows.clonal_share["mixed"] == pytest.approx(0.75) and rows.note["mixed"] == ""
    assert "seeds are so rare" in rows.note["seldom"]
    assert "plain" in cleaning.frame().reason.item()
    assert {"adult ⇒ young", "adult ⇒ young (clonal)", "fecundity_cv"} < set(tables.elasticities.parameter)
    section = Section("Matrices", tmp_path / "figures")
    describe(section, models, solve_all(models, [10_000], []))
    assert any("Seeds are so rare" in warning for warning in section.warnings)


@pytest.mark.parametrize(
    ("mating", "message"),
    [
        ("model,selfing selfer,50", "row 2, column 'selfing'.*fraction"),
        ("model,fecundity_cv selfer,-1", "row 2, column 'fecundity_cv'.*below 0"),
        ("model,selfing slefer,0.5", "row 2, column 'model'.*Did you mean 'selfer'"),
        ("model,selfing selfer,0.5 selfer,0.6", "repeated with other values"),
        ("model,outcrossing selfer,0.5", "no column selfing"),
    ],
)
def test_slips_are_named(read, mating, message):
    with pytest.raises(InputError, match=message):
        read(mating)


def test_a_dropped_or_misspelt_row_is_not_taken_for_random_mating(read):
    models = read("model,selfing selfer,50 plain,0", Cleaning(drop_invalid=True))
    assert "dropped" in solve_all(models, [100], []).summary.set_index("model").note["selfer"]
    with pytest.raises(InputError, match="not a model"):
        read("model,selfing slefer,0.5 plain,0", Cleaning(drop_invalid=True))
