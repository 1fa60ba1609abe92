"""The sampling-aware fit on plants that self, are collected by mother, grow beside their kin, or are mixed up."""

import dataclasses

import numpy as np
import pytest
from breeding import breed

from perennia.genotypes.calls import Staged, from_counts
from perennia.genotypes.heterozygosity import observe, observe_genets
from perennia.genotypes.simulate_families import as_genotypes, founders, marker_frequencies, offspring
from perennia.inversion.fit import invert
from perennia.inversion.report import describe_fit
from perennia.inversion.settings import FitSettings
from perennia.inversion.summary import summary_table
from perennia.inversion.sweeps import drift_sweeps, no_sweeps
from perennia.lifecycle.drift import drift
from perennia.lifecycle.mating import Mating
from perennia.report.section import Section
from tests.lives import ANNUAL, TWO_STAGE

SMALL = FitSettings(particles=400, generations=4)
LIFE = TWO_STAGE.equilibrium(np.array([0.4, 0.2, 0.7, 1.0]))


def bred(size, sampled, seed, **mating):
    rng = np.random.default_rng(seed)
    counts, stage = breed(LIFE.survival, LIFE.reproduction, LIFE.stable * size, sampled, 1500, rng, **mating)
    present, stage = np.unique(stage, return_inverse=True)
    return Staged("p", [TWO_STAGE.stages[s] for s in present], stage, from_counts(counts))


def fitted(sample, cycle=TWO_STAGE, threads=1):
    return invert(cycle, observe_genets(sample), "sampling-aware", SMALL, 1, threads)


def holds(fit, name, truth, widest=np.inf):
    row = summary_table(fit).set_index("parameter").loc[name]
    return row.q025 <= truth <= row.q975 <= widest * max(row.q025, 1e-9)


def findings(fit, folder):
    section = Section("", str(folder))
    describe_fit(section, TWO_STAGE, fit, no_sweeps())
    return " ".join(section.findings)


def test_selfing_and_skew_are_estimated_with_the_size(tmp_path):
    mating = {"selfing": 0.5, "fecundity_cv": 1.2}
    fit = fitted(bred(800, [30, 30], 1, **mating))
    assert holds(fit, "Ne", drift(LIFE, 800, Mating(**mating)).ne, 3.5) and holds(fit, "selfing", 0.5, 2.5)
    assert holds(fit, "N_adult", 800 * LIFE.stable[1]) and not fit.warnings
    assert "Ne is" in findings(fit, tmp_path) and (tmp_path / "kin.png").exists()
    assert "selfing" in drift_sweeps(TWO_STAGE, fit, 1)[0].parameter.tolist()


def test_one_stage_is_enough_and_fixed_mating_stays_fixed():
    cycle = TWO_STAGE.model_copy(update={"mating": Mating(selfing=0)})
    fit = fitted(bred(500, [0, 40], 2), cycle)
    assert holds(fit, "Ne", drift(LIFE, 500).ne, 4) and not fit["selfing"].any()
    assert summary_table(fit).set_index("parameter").note["selfing"] == "fixed by the config"
    assert np.array_equal(fitted(bred(500, [0, 40], 2), cycle, threads=2).values, fit.values)


def test_seeds_say_nothing_of_size_through_a_named_mother_and_are_caught_without_her(tmp_path):
    rng = np.random.default_rng(3)
    adults = founders(50, marker_frequencies(1500, 2, rng), rng)
    genotypes = as_genotypes(np.concatenate([offspring(adults[:25], adults[25:], rng), adults[:25]]))
    sample = Staged("p", TWO_STAGE.stages, np.repeat([0, 1], 25), genotypes)
    named, hidden = fitted(dataclasses.replace(sample, mothers=genotypes.samples[25:] + [""] * 25)), fitted(sample)
    assert np.quantile(named["N_adult"], 0.025) > 500 and not named.warnings
    assert any("poor fit" in warning and "`mother`" in warning for warning in hidden.warnings)
    assert "no estimate" in findings(hidden, tmp_path) and "Ne is" not in findings(hidden, tmp_path)


@pytest.mark.parametrize(
    ("deme", "cause"), [(np.arange(40) % 2, "mixed demes"), (np.arange(40) // 20, "separate batches")]
)
def test_structure_is_named(deme, cause):
    rng = np.random.default_rng(4)
    frequencies = rng.beta(6, 9, (1500, 2))  # an Fst of 0.06
    sample = Staged("p", TWO_STAGE.stages, np.repeat([0, 1], 20), from_counts(rng.binomial(2, frequencies[:, deme])))
    assert any(warning.startswith("poor fit") and cause in warning for warning in fitted(sample).warnings)


@pytest.mark.parametrize(("ramets", "start"), [(2, "clones were left out"), (12, "poor fit: clones are common")])
def test_clones_are_left_out_and_named(ramets, start):
    counts = np.random.default_rng(5).binomial(2, 0.3, (1000, 24))
    sample = Staged("p", ["adult"], np.zeros(24 + ramets, int), from_counts(np.hstack([counts, counts[:, :ramets]])))
    fit = fitted(sample)
    assert fit.warns(start) and np.median(fit["Ne"]) > 1000


@pytest.fixture(scope="module")
def plot():
    """Sixty annuals from a ninth of a torus on which 1,600 live, and on which seeds and pollen go a few metres."""
    rng, side = np.random.default_rng(6), 40
    places = np.indices((side, side)).reshape(2, -1).T
    alleles = founders(side**2, marker_frequencies(600, 2, rng), rng)
    for _ in range(5):
        mother = (places + rng.normal(0, 1.5, places.shape).round().astype(int)) % side
        father = (mother + rng.normal(0, 2.5, places.shape).round().astype(int)) % side
        alleles = offspring(alleles[mother @ [side, 1]], alleles[father @ [side, 1]], rng)
    chosen = rng.choice(np.flatnonzero((places < side / 3).all(axis=1)), 60, replace=False)
    return Staged("p", ["all"], np.zeros(60, int), as_genotypes(alleles[chosen]), places=places[chosen].astype(float))


def test_a_plot_gives_a_local_size_and_with_an_area_the_whole(plot):
    cycle = ANNUAL.model_copy(update={"mating": Mating(fecundity_cv=0, yearly_fecundity_cv=0)})
    local, whole = (
        invert(cycle, observe(dataclasses.replace(plot, area=area)), "sampling-aware", SMALL, 1)
        for area in (None, 1600)
    )
    assert local.warns("local") and np.median(local["Ne"]) < 600
    assert not whole.warns("local") and holds(whole, "Ne", 1600, 5)
