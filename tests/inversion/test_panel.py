"""Small panels of markers: the kernels that simulate and read their calls, and a fit that rests on paternity."""

import numpy as np
import pytest

from perennia.genotypes.calls import Staged
from perennia.genotypes.close_kin import observe_close_kin
from perennia.genotypes.heterozygosity import observe
from perennia.genotypes.simulate_families import as_genotypes, founders, marker_frequencies, miscalled, offspring
from perennia.inversion.ancestry import PLANT
from perennia.inversion.fit import invert
from perennia.inversion.from_calls import count_alleles, heterozygosity_of, kinship_of, parent_odds
from perennia.inversion.markers import Flaws
from perennia.inversion.panel import Panel, simulate_calls
from perennia.inversion.settings import FitSettings
from tests.lives import TWO_STAGE


def observed(alleles):
    rng = np.random.default_rng(1)
    called = miscalled(founders(40, marker_frequencies(12, alleles, rng), rng), rng, 0, 0.1)
    return observe_close_kin(Staged("p", ["adult"], np.zeros(40, int), as_genotypes(called)))


@pytest.mark.parametrize("alleles", [2, 8])
def test_calls_give_the_kinship_and_heterozygosity_that_the_genotypes_do(alleles):
    kin = observed(alleles)
    copies, frequencies = count_alleles(kin.calls, alleles)
    kinship = np.empty(len(kin.kinship))
    kinship_of(kin.calls, copies, frequencies, kinship)
    assert kinship == pytest.approx(kin.kinship, abs=1e-5)
    # The genotypes' own value is corrected for the size of the sample.
    assert heterozygosity_of(kin.calls, frequencies) == pytest.approx(kin.heterozygosity * 72 / 71, rel=0.005)


@pytest.mark.parametrize("mother", [-1, 5])
def test_odds_of_parenthood_follow_mendel(mother):
    calls, doubt = observed(8).calls, 0.04
    copies, frequencies = count_alleles(calls, 8)

    def gametes(plant, locus):
        genes = calls[plant, locus]
        return frequencies[locus] if plant < 0 or genes[0] < 0 else np.bincount(genes, minlength=8) / 2

    def chance(locus, father):
        eggs = (1 - doubt) * gametes(mother, locus) + doubt * frequencies[locus]
        seeds, (a, b) = np.outer(eggs, gametes(father, locus)), calls[0, locus]
        return seeds[a, b] + seeds[b, a]

    loci = np.flatnonzero(calls[0, :, 0] >= 0)
    plain = [np.prod([doubt + (1 - doubt) * chance(k, father) / chance(k, -1) for k in loci]) for father in range(40)]
    odds = np.empty(40)
    parent_odds(calls, copies, frequencies, 0, mother, odds)
    assert odds == pytest.approx(plain, rel=1e-4)


def simulated(inbreeding=0.0, **flaws):
    """The calls of a seed, a copy of its mother, the mother and the father. The father lacks the first locus."""
    plants, frequencies = np.zeros(4, PLANT), np.tile([0.5, 0.3, 0.2], (6000, 1))
    plants["mother"], plants["father"] = [2, 2, -1, -1], [3, -1, -1, -1]
    like = np.zeros((4, 6000, 2), np.int8)
    like[3, 0] = -1
    flawed = Flaws(0.0, 0.0, 0.0, 0.0, 0.0)._replace(**flaws)
    order = np.arange(4, dtype=np.int32)
    return simulate_calls(plants, order, inbreeding, Panel(like, frequencies), flawed, np.random.default_rng(2))


def test_genes_pass_down_the_pedigree():
    seed, copy, mother, father = simulated()
    assert (copy == mother).all() and (father[0] == -1).all()
    assert (seed[:, :1] == mother).any(axis=1).all() and (seed[1:, 1:] == father[1:]).any(axis=1).all()
    assert np.bincount(mother.ravel()) / mother.size == pytest.approx([0.5, 0.3, 0.2], abs=0.015)
    either = mother[:, 0] != mother[:, 1]
    assert (seed[either, 0] == mother[either, 0]).mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("change", "left"), [({"inbreeding": 0.4}, 0.6), ({"dropout": 0.2}, 0.8), ({"nulls": 0.1}, 0.82)]
)
def test_inbreeding_dropout_and_null_alleles_cost_heterozygotes(change, left):
    mother = simulated(**change)[2]
    assert (mother[:, 0] != mother[:, 1]).mean() == pytest.approx(0.62 * left, abs=0.02)


def test_eight_loci_find_that_most_fathers_were_sampled():
    rng = np.random.default_rng(3)
    adults, mothers = founders(60, marker_frequencies(8, 8, rng), rng), np.repeat(np.arange(8), 6)
    seeds = offspring(adults[mothers], adults[rng.integers(60, size=48)], rng)
    genotypes = as_genotypes(miscalled(np.concatenate([seeds, adults[:40]]), rng, 0.01, 0.03))
    named = [genotypes.samples[48 + mother] for mother in mothers] + [""] * 40
    sample = Staged("p", TWO_STAGE.stages, np.repeat([0, 1], [48, 40]), genotypes, named)
    fit = invert(TWO_STAGE, observe(sample), "sampling-aware", FitSettings(particles=400, generations=4), 1)
    low, high = np.quantile(fit["N_adult"], [0.025, 0.975])
    assert low < 60 < high < 600
