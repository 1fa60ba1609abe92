"""Mating and clones, from a simulated census to its Ne."""

import numpy as np
import pytest

from perennia.census.derived import genetics
from perennia.census.fit import fit_census
from perennia.census.inputs import read_census
from perennia.census.report import describe
from perennia.census.settings import CensusSettings
from perennia.census.simulate import Truth, simulate_census
from perennia.lifecycle.cautions import FEW_PARENTS
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.drift import drift
from perennia.report.section import Section
from perennia.tables.cleaning import Cleaning

CYCLE = LifeCycle(
    stages=["seedling", "rosette", "adult"],
    survival={"root": ("seedling", "rosette"), "grow": ("rosette", "adult"), "live": ("adult", "adult")},
    reproduction={"seeds": ("adult", "seedling"), "runners": ("adult", "rosette")},
    clonal=["runners"],
    mating={"selfing": 0.5, "fecundity_cv": 3, "yearly_fecundity_cv": 2},
)
RATES = np.array([0.3, 0.5, 0.7, 1.2, 0.25])


def test_each_kind_of_mating_changes_the_census_as_it_does_the_plain_model():
    plain = CYCLE.model_dump() | {"clonal": [], "mating": {}}
    changes = [{}, *({"mating": {key: value}} for key, value in CYCLE.mating.given().items())]
    changes.append({"mating": {"fecundity_cv": 3}, "clonal": ["runners"]})
    found = []
    for change in changes:
        cycle = LifeCycle(**plain | change)
        found.append(genetics(cycle, RATES[None], np.array([5000.0]))["Ne"].item())
        assert found[-1] == pytest.approx(drift(cycle.equilibrium(RATES), 5000, cycle.mating).ne)
    assert np.diff(np.log(sorted(found))).min() > 0.1


def test_a_census_recovers_runners_beside_seeds(tmp_path):
    truth = Truth(RATES, np.ones(3), np.array([40, 20, 35]))
    tables = simulate_census(CYCLE, "A", [truth] * 2, [2020, 2021, 2022], np.random.default_rng(1))
    paths = {name: str(tmp_path / f"{name}.csv") for name in ("plants", "counts", "fecundity", "sites")}
    for name in ("plants", "counts", "fecundity"):
        tables[name].to_csv(paths[name], index=False)
    (tmp_path / "sites.csv").write_text("population,area\nA,10\n")
    sampling = {"draws": 200, "warmup": 150, "retry": False}
    settings = CensusSettings(**paths, pooling="complete", detection="perfect", sampling=sampling)
    fit = fit_census(CYCLE, read_census(settings, CYCLE, Cleaning())[0], settings, seed=1)
    rows = fit.draws.summary.set_index("parameter")
    for name, rate in zip(CYCLE.rate_names, RATES, strict=True):
        assert abs(rows["mean"][name] - rate) < 3 * rows.sd[name] < rate
    expected = drift(CYCLE.equilibrium(RATES), rows["median"]["N"], CYCLE.mating).ne
    assert rows["median"]["Ne"] == pytest.approx(expected, rel=0.35)
    assert FEW_PARENTS in rows.note["Ne"] and FEW_PARENTS not in rows.note["N"]
    describe(section := Section("Census", tmp_path / "figures"), CYCLE, [fit])
    assert f"A: {FEW_PARENTS}." in section.warnings
