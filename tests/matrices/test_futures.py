"""Growth and viability of matrices that differ among years."""

from dataclasses import replace

import numpy as np
import pytest

from perennia.matrices.data import model_of
from perennia.matrices.fit import solve_all
from perennia.matrices.futures import assess_all
from perennia.randomness import stream
from perennia.tables.cleaning import Cleaning
from perennia.viability.assess import visible_by_name
from perennia.viability.settings import ViabilitySettings
from tests.studies import jobs_run, perennia, result, write_config

SURVIVAL = np.array([[0.5, 0], [0.1, 0.6]])


def model(*years, stages=("seed", "plant")):
    """Each year is its survival matrix and its seeds a plant."""
    elements = {str(n): np.array([u, [[0, f], [0, 0]], np.zeros((2, 2))]) for n, (u, f) in enumerate(years, 2001)}
    return model_of("m", stages, elements, "", Cleaning())


def futures(one, sizes=(200,), **settings):
    return assess_all([one], sizes, ViabilitySettings(**{"runs": 2000, "years": 30} | settings))


def test_growth_and_risk_are_those_of_a_plain_product_of_matrices():
    one, rng = model((SURVIVAL, 6), (SURVIVAL * 0.7, 0)), stream(1)
    matrices = one.by_year.sum(axis=1)
    plants, counts = np.tile([100.0, 20.0], (4000, 1)), []
    for _ in range(200):
        plants = np.einsum("nij,nj->ni", matrices[rng.integers(2, size=len(plants))], plants)
        counts.append(plants[:, 1])
    (row,) = solve_all([one], [1000], []).summary.itertuples()
    assert row.stochastic_growth_rate == pytest.approx(np.exp(np.log(counts[199] / counts[49]).mean() / 150), abs=1e-3)
    assert row.growth_rate == pytest.approx(np.linalg.eigvals(matrices.mean(axis=0)).max())
    assert row.stochastic_growth_rate < row.growth_rate - 0.01

    table = futures(one, sizes=(5, 50), start={"seed": 100, "plant": 20}, demographic=False, years=10)
    assert table["size"].tolist() == [120] * 11 and table.counted[0] == "plant"
    assert table.p_extinct[10] == pytest.approx((np.min(counts[:10], axis=0) < 10).mean(), abs=0.04)
    assert 0.2 < table.p_extinct[10] < 0.95


def test_each_size_starts_from_the_stable_stages_and_one_matrix_is_flagged():
    table = futures(model((SURVIVAL, 2)), sizes=(100, 1000), demographic=False).set_index(["size", "year"])
    assert table["median"][100].to_numpy() == pytest.approx(20)
    assert table["median"][1000].to_numpy() == pytest.approx(200)
    assert "all years are alike" in table.note[100, 0]


def test_selfing_and_clones_reach_the_heterozygosity_left():
    plain = model((SURVIVAL, 2))
    cloned = replace(plain, clonal=plain.reproduction, reproduction=0 * plain.reproduction)
    selfer = replace(plain, mating_values=[1, 0, 0])

    def left(one, size):
        return futures(one, sizes=(size,), demographic=False, years=400, runs=200).heterozygosity_left

    assert left(selfer, 5000).pct_change()[400] / left(plain, 5000).pct_change()[400] == pytest.approx(2, rel=0.02)
    # Once a single clone is left, its two genes still differ.
    assert left(cloned, 20)[400] == pytest.approx(0.5, abs=0.02) and left(plain, 20)[400] < 0.01


def test_survival_above_one_is_rounding_or_a_reason():
    rounded = model((np.array([[0.5, 0], [0.1, 1.005]]), 0.1))
    growth = futures(rounded, demographic=False)["median"].pct_change()[30] + 1
    assert growth == pytest.approx(solve_all([rounded], [100], []).summary.growth_rate[0])
    (note,) = futures(model((SURVIVAL, 2), (SURVIVAL * 2, 2))).note
    assert note.startswith("not simulated: survival of stage seed sums to 1.2 in 2002")


def test_seeds_and_dormant_plants_are_not_visible():
    stages = ["Seed bank", "seeds2", "seedling", "seedling bank", "dormant", "adult"]
    assert visible_by_name(stages) == ["seedling", "seedling bank", "adult"]
    assert visible_by_name(["seed"]) == ["seed"]


def test_square_files_through_the_command(tmp_path):
    (tmp_path / "good.csv").write_text(",seed,plant\nseed,0.5,3\nplant,0.1,0.6\n")
    (tmp_path / "bad.csv").write_text(",seed,plant\nseed,0.5,0\nplant,0.1,0.4\n")
    files = [{"model": "m", "year": name, "path": f"{name}.csv"} for name in ("good", "bad")]
    config = {"matrices": {"files": files, "births": {"from": "plant", "to": "seed"}, "sizes": 500, "sensitivity": []}}
    write_config(tmp_path, config | {"viability": {"count_stages": "plants"}})
    assert "no stage 'plants'. Did you mean 'plant'" in perennia("check", tmp_path, succeeds=False)
    write_config(tmp_path, config | {"viability": {"years": 60, "runs": 200}})
    assert "assess_matrices" in jobs_run(tmp_path, "--cores", "1")
    assert result(tmp_path, "matrices/viability.tsv").p_extinct[[0, 60]].tolist() == [0, 1]
    assert "below 10 plants within 60 years is over 99%" in (tmp_path / "results/report.html").read_text("utf-8")
