from itertools import product

import numpy as np
import pytest
from scipy.special import softmax

from perennia.genotypes.calls import Staged
from perennia.genotypes.clones import clone_pairs, one_ramet_each
from perennia.genotypes.identity import DEFICITS, KINDS, variants
from perennia.genotypes.loci import EXCESS_SIGN, loci_table
from perennia.genotypes.pair_likelihood import FREQUENCIES, as_alleles, pair_likelihoods
from perennia.genotypes.relatives import KNOWN_MOTHER, relatives_tables
from perennia.genotypes.simulate_families import as_genotypes, founders, marker_frequencies, miscalled, offspring
from tests.genotypes.plants import mother_column, sample_of, seeds_of

# Which of four independent genes each of the two plants' genes copies, in Jacquard's nine states.
COPIES = ["0000", "0011", "0001", "0012", "0100", "0122", "0101", "0102", "0123"]


def chance_in_state(copies, first, second, frequency):
    """By listing every order of the two calls' alleles."""
    total = 0.0
    for one, other in product({first, first[::-1]}, {second, second[::-1]}):
        genes = set(zip(copies, one + other, strict=True))
        if len(genes) == len(set(copies)):
            total += np.prod([frequency[allele] for _, allele in genes])
    return total


@pytest.mark.parametrize("kinds", [2, 5])
def test_pair_likelihoods_match_listing_the_genes(kinds):
    rng = np.random.default_rng(1)
    plants = founders(12, marker_frequencies(15, kinds, rng), rng)
    plants = miscalled(np.vstack([plants, offspring(plants[:2], plants[:2], rng)]), rng, missing=0.1)
    alleles, shares = as_alleles(as_genotypes(plants), np.ones(14)), rng.dirichlet(np.ones(len(DEFICITS)))
    pairs, model = np.array([[0, 12], [1, 13], [2, 3], [4, 5]]), variants(shares, 0.02)
    for pair, found in zip(pairs, pair_likelihoods(alleles, pairs, shares, 0.02), strict=True):
        chances = [
            [chance_in_state(copies, tuple(a), tuple(b), FREQUENCIES[alleles.steps]) for copies in COPIES]
            for a, b in zip(*alleles.calls[pair], strict=True)
            if min(a[0], b[0]) >= 0
        ]
        plain = np.bincount(model.kind, model.prior * softmax(np.log(chances @ model.states.T).sum(axis=0)))
        assert found / found.sum() == pytest.approx(plain / plain.sum(), rel=1e-3, abs=1e-9)
    assert model.states.sum(axis=1) == pytest.approx(1) and len(plain) == len(KINDS)


def test_siblings_at_seven_microsatellites_are_not_clones_even_if_two_match():
    rng = np.random.default_rng(2)
    adults = founders(30, marker_frequencies(7, 6, rng), rng)
    seeds = offspring(adults[np.arange(60) % 3], adults[3 + np.arange(60) % 3], rng)
    seeds[3] = seeds[0]
    assert not len(clone_pairs(as_genotypes(np.vstack([adults, seeds]))))


@pytest.mark.parametrize("dropout", [0, 0.15])
def test_ramets_with_dropout_are_clones_and_selfed_offspring_are_not(dropout):
    rng = np.random.default_rng(3)
    adults = founders(40, marker_frequencies(2000, 2, rng), rng)
    selfed = offspring(*[adults[5 + np.arange(20) % 4]] * 2, rng, chromosomes=12)
    lost = np.r_[np.zeros(2), np.full(63, dropout)]
    plants = miscalled(np.vstack([adults, adults[:5], selfed]), rng, errors=0.01, missing=0.1, dropout=lost)
    assert clone_pairs(as_genotypes(plants)).tolist() == [[n, 40 + n] for n in range(5)]


@pytest.mark.parametrize(("loci", "kinds", "others"), [(12, 8, 5), (500, 2, 5), (500, 2, 0)])
def test_a_genet_that_fills_the_sample_is_still_found(loci, kinds, others):
    rng = np.random.default_rng(4)
    plants = founders(1 + others, marker_frequencies(loci, kinds, rng), rng)
    genotypes = as_genotypes(miscalled(plants[[0] * 25 + list(range(1, 1 + others))], rng, 0.005, 0.03))
    assert one_ramet_each(Staged("p", ["a"], np.zeros(25 + others, int), genotypes)).sizes.tolist() == [1 + others]


def test_the_ramet_kept_is_a_mother_or_else_the_best_called_and_takes_over_the_seeds():
    rng = np.random.default_rng(5)
    adults = founders(20, marker_frequencies(500, 2, rng), rng)
    plants = np.vstack([adults, adults[[0, 0, 1]], offspring(adults[[0, 0]], adults[[2, 3]], rng)])
    plants[1, :50] = plants[20, :30] = plants[21, :10] = -1
    mothers = [""] * 23 + ["s21", "s22"]
    kept = one_ramet_each(Staged("p", ["adult", "seed"], np.repeat([0, 1], [23, 2]), as_genotypes(plants), mothers))
    assert {f"s{n}" for n in range(1, 26)} - set(kept.genotypes.samples) == {"s1", "s2", "s21"}
    assert kept.mothers[-2:] == ["s22", "s22"] and kept.sizes.tolist() == [20, 2]


def test_samples_without_usable_calls_have_no_clones():
    plants = np.zeros((4, 6, 2), int)
    plants[3] = -1
    assert not len(clone_pairs(as_genotypes(plants)))
    assert not len(clone_pairs(as_genotypes(plants).keep_sites(np.zeros(6, bool))))
    assert not len(clone_pairs(as_genotypes(plants[:1])))


def test_a_known_pedigree_is_recovered():
    rng = np.random.default_rng(6)
    adults = founders(100, marker_frequencies(4000, 2, rng), rng)
    seeds = offspring(adults[[0, 0, 0, 3]], adults[[1, 1, 2, 3]], rng)
    pairs, kin = relatives_tables(sample_of(miscalled(np.vstack([adults, seeds, adults[4:5]]), rng, 0.01, 0.05)))
    found = {name: set(rows.sample_a + rows.sample_b) for name, rows in pairs.groupby("relationship")}
    assert found == {
        "clone": {"s5s105"},
        "parent-offspring": {"s1s101", "s1s102", "s1s103", "s2s101", "s2s102", "s3s103", "s4s104"},
        "full siblings": {"s101s102"},
        "second degree": {"s101s103", "s102s103"},
    }
    kinship = pairs.groupby("relationship").kinship.median()
    assert kinship[list(found)].tolist() == pytest.approx([0.5, 0.25, 0.25, 0.125], abs=0.04)
    assert kin.loc[0, ["n", "genets", "parent_offspring", "in_doubt"]].tolist() == [105, 104, 7, 0]


def test_a_seed_that_does_not_fit_its_named_mother_is_doubted():
    rng = np.random.default_rng(7)
    frequencies = marker_frequencies(20, 8, rng)
    adults = founders(40, frequencies, rng)
    seeds = seeds_of(adults[:5], 4, frequencies, rng)
    seeds[0] = founders(1, frequencies, rng)
    pairs, kin = relatives_tables(sample_of(adults, seeds, mothers=mother_column(40, 5, 4)))
    assert kin.doubted_mothers[0] == "s41" and (pairs.note == KNOWN_MOTHER).sum() == 19


def test_collapsed_paralogues_are_named_and_do_not_make_half_siblings_full_ones():
    rng = np.random.default_rng(8)
    frequencies = marker_frequencies(2000, 2, rng)
    plants = np.vstack([founders(60, frequencies, rng), seeds_of(founders(5, frequencies, rng), 3, frequencies, rng)])
    plants[:, :400] = [0, 1]
    sample = sample_of(miscalled(plants, rng, 0.01, 0.05, dropout=0.05))
    pairs, _ = relatives_tables(sample)
    assert set(pairs.relationship) == {"second degree"} and 10 <= len(pairs) <= 15
    assert np.flatnonzero(loci_table([sample]).note == EXCESS_SIGN).tolist() == list(range(400))


def test_selfed_seeds_of_one_mother_are_full_siblings_despite_dropout():
    rng = np.random.default_rng(9)
    frequencies = marker_frequencies(10, 8, rng)
    adults = founders(40, frequencies, rng)
    seeds = miscalled(seeds_of(adults[:1], 8, frequencies, rng, selfing=1), rng, dropout=0.3)
    pairs, _ = relatives_tables(sample_of(adults, seeds, mothers=mother_column(40, 1, 8)))
    assert pairs.relationship.value_counts().to_dict() == {"full siblings": 28, "parent-offspring": 8}
