import numpy as np
import pytest
from scipy.stats import pearsonr

from perennia.errors import InputError
from perennia.pollination.habitats import habitat_tables, read_habitats
from perennia.pollination.simulate import simulate_habitats
from perennia.tables.cleaning import Cleaning
from perennia.tables.spec import TableSpec


@pytest.fixture
def tables(tmp_path):
    def tables(frame):
        frame.to_csv(tmp_path / "habitats.csv", index=False)
        return habitat_tables(read_habitats(TableSpec(path=str(tmp_path / "habitats.csv")), Cleaning()))

    return tables


def survey(populations):
    return simulate_habitats(populations, 1.3, np.random.default_rng(1))


def test_a_known_slope_is_recovered_with_pearsons_correlation(tables):
    habitats, effects = tables(survey(100))
    effect, plain = effects.iloc[0], pearsonr(np.log(habitats.area), habitats.density)
    assert abs(effect.slope - 1.3) < 3 * effect.se < 0.7 and habitats.density.mean() == pytest.approx(4, abs=0.4)
    assert effect[["correlation", "p", "low", "high"]].tolist() == pytest.approx([*plain, *plain.confidence_interval()])
    assert tables(survey(100)[::-1])[1].correlation[0] == effect.correlation


def test_too_few_populations_give_no_correlation(tables):
    habitats, effects = tables(survey(3))
    assert len(habitats) == 3 and np.isnan(effects.correlation[0]) and "needs 4 populations" in effects.note[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"area": 2}, "row 2, column 'area': '2' is less than the quadrat's"),
        ({"quadrat_area": 0}, "row 2, column 'quadrat_area': '0' is no area"),
        ({"area": lambda rows: rows.area + rows.index}, "is not the area in the population's other rows"),
    ],
)
def test_impossible_areas_are_named(tables, changes, message):
    with pytest.raises(InputError, match=message):
        tables(survey(6).assign(**changes))
