"""Fis, null alleles and selfing."""

from itertools import permutations

import numpy as np
import pytest

from perennia.genotypes.diversity import diversity_table
from perennia.genotypes.identity_disequilibrium import g2
from perennia.genotypes.loci import loci_table
from perennia.genotypes.mating import (
    ALL_ALIKE,
    APOMIXIS,
    BY_DEGREES,
    FROM_MOTHERS,
    MAYBE_DROPOUT,
    UNINFORMATIVE,
    mating_table,
)
from perennia.genotypes.simulate_families import as_genotypes, founders, marker_frequencies, miscalled, mixed_mating
from tests.genotypes.plants import mother_column, sample_of, seeds_of

MARKERS = [(15, 8), (600, 2)]


def read_at(depths, plants, rng):
    """Calls from a Poisson number of reads, whose mean differs among plants."""
    reads = rng.poisson(depths[:, None], plants.shape[:2])
    of_first = rng.binomial(reads, 0.5)
    called = np.where((of_first == reads)[..., None], plants[..., :1], plants)
    called = np.where((of_first == 0)[..., None], plants[..., 1:], called)
    return np.where((reads == 0)[..., None], -1, called)


@pytest.mark.parametrize(("loci", "kinds"), MARKERS)
def test_selfing_and_fis_are_recovered_for_each_stage(loci, kinds):
    rng = np.random.default_rng(1)
    frequencies = marker_frequencies(loci, kinds, rng)
    stages = [miscalled(mixed_mating(150, rate, frequencies, rng), rng, 0.005, 0.05) for rate in (0, 0.5)]
    mating, diversity = mating_table(sample_of(*stages)), diversity_table([sample_of(*stages)])
    assert mating.selfing.tolist() == pytest.approx([0, 0.5], abs=0.08)
    assert mating.low[0] == 0 and mating.high[0] < 0.08 and 0.3 < mating.low[1] < 0.5 < mating.high[1] < 0.7
    assert ((diversity.fis_low < [0, 1 / 3]) & (diversity.fis_high > [0, 1 / 3])).all()
    assert (diversity.fis_high - diversity.fis_low < 0.15).all()


@pytest.mark.parametrize(("loci", "kinds"), MARKERS)
@pytest.mark.parametrize("fault", [{"nulls": 0.12}, {"dropout": np.linspace(0.05, 0.3, 100)}])
def test_null_alleles_and_dropout_raise_fis_but_not_selfing(loci, kinds, fault):
    rng = np.random.default_rng(2)
    sample = sample_of(miscalled(founders(100, marker_frequencies(loci, kinds, rng), rng), rng, **fault))
    found = mating_table(sample).iloc[0]
    assert diversity_table([sample]).fis_low[0] > 0.1 and found.low == 0 and found.high < 0.15


def test_heavy_dropout_at_snps_is_named_and_not_taken_for_selfing():
    rng = np.random.default_rng(3)
    plants = founders(60, marker_frequencies(1500, 2, rng), rng)
    uneven = mating_table(sample_of(miscalled(plants, rng, dropout=np.linspace(0, 0.6, 60)))).iloc[0]
    assert uneven.low == 0 and uneven.high < 0.15 and BY_DEGREES in uneven.note
    shallow = mating_table(sample_of(read_at(np.linspace(1.3, 8, 60), plants, rng))).iloc[0]
    assert shallow.low == 0 and shallow.high < 0.15 and "put down to dropout" in shallow.note
    alike = mating_table(sample_of(miscalled(plants, rng, dropout=0.5))).iloc[0]
    assert (alike.low, alike.high) == (0, 1) and ALL_ALIKE in alike.note and UNINFORMATIVE in alike.note


def test_poor_samples_at_microsatellites_are_named():
    rng = np.random.default_rng(4)
    plants = read_at(np.linspace(1.5, 8, 100), founders(100, marker_frequencies(15, 8, rng), rng), rng)
    assert MAYBE_DROPOUT in mating_table(sample_of(plants)).note[0]


def test_a_complete_selfer_has_a_rate_near_one():
    rng = np.random.default_rng(5)
    plants = miscalled(mixed_mating(40, 0.999, marker_frequencies(500, 2, rng), rng), rng, errors=0.01)
    found = mating_table(sample_of(plants)).iloc[0]
    assert found.low > 0.9 and not found.note


def test_seeds_are_held_against_their_mothers_and_mothers_that_differ_widen_the_interval():
    rng = np.random.default_rng(6)
    frequencies = marker_frequencies(12, 8, rng)
    adults, mothers = founders(40, frequencies, rng), mother_column(40, 10, 10)
    alike, unlike = (
        mating_table(sample_of(adults, seeds_of(adults[:10], 10, frequencies, rng, rate), mothers=mothers)).iloc[1]
        for rate in (0.3, np.arange(100) < 30)
    )
    assert alike.method == FROM_MOTHERS and alike.low < 0.3 < alike.high
    assert unlike.selfing == pytest.approx(0.3, abs=0.04)
    assert unlike.high - unlike.low > 2 * (alike.high - alike.low)


def test_seeds_that_copy_their_mothers_are_not_counted_as_selfed():
    rng = np.random.default_rng(7)
    frequencies = marker_frequencies(300, 2, rng)
    adults = founders(30, frequencies, rng)
    seeds = seeds_of(adults[:10], 4, frequencies, rng)
    seeds[::4] = adults[:10]
    found = mating_table(sample_of(adults, miscalled(seeds, rng, 0.01), mothers=mother_column(30, 10, 4))).iloc[1]
    assert found.selfing == 0 and f"about 25% {APOMIXIS}" in found.note


def test_ramets_do_not_narrow_the_interval():
    rng = np.random.default_rng(8)
    plants, genet = mixed_mating(15, 0.4, marker_frequencies(300, 2, rng), rng), np.repeat(np.arange(15), 6)
    once, repeated = mating_table(sample_of(plants)), mating_table(sample_of(plants[genet]), genet=genet)
    assert repeated.high[0] - repeated.low[0] == pytest.approx(once.high[0] - once.low[0], abs=0.08)


def test_too_few_plants_get_a_reason_and_no_rate():
    rng = np.random.default_rng(9)
    found = mating_table(sample_of(founders(4, marker_frequencies(10, 8, rng), rng))).iloc[0]
    assert np.isnan(found.selfing) and "needs 5 plants" in found.note


def test_g2_matches_its_definition():
    rng = np.random.default_rng(10)
    plants = mixed_mating(12, 0.5, marker_frequencies(6, 4, rng), rng)
    heterozygous = (plants[..., 0] != plants[..., 1]).astype(float)
    loci = list(permutations(heterozygous.T, 2))
    within = sum(np.mean(one * other) for one, other in loci)
    between = sum(np.mean([one[a] * other[b] for a, b in permutations(range(12), 2)]) for one, other in loci)
    assert g2(as_genotypes(plants)) == pytest.approx(within / between - 1)


def test_only_the_loci_with_null_alleles_are_marked_although_the_plants_self():
    rng = np.random.default_rng(11)
    nulls = 0.25 * np.isin(np.arange(12), [2, 7])
    plants = miscalled(mixed_mating(200, 0.3, marker_frequencies(12, 8, rng), rng), rng, 0.005, 0.02, nulls=nulls)
    loci = loci_table([sample_of(plants)])
    assert np.flatnonzero(loci.null_alleles).tolist() == [2, 7]
    assert loci.null_frequency[[2, 7]].tolist() == pytest.approx([0.25, 0.25], abs=0.08)
    assert ((loci.fis_low < loci.fis) & (loci.fis < loci.fis_high)).all()


@pytest.mark.parametrize("kinds", [2, 6])
def test_a_locus_is_described_from_every_sample(kinds):
    rng = np.random.default_rng(12)
    plants = miscalled(founders(24, marker_frequencies(8, kinds, rng), rng), rng, missing=0.15)
    loci = loci_table([sample_of(plants[:12], plants[12:], mothers=mother_column(12, 3, 4))])
    for row, calls in zip(loci.itertuples(), plants.swapaxes(0, 1), strict=True):
        calls = calls[calls[:, 0] >= 0]
        assert (row.alleles, row.n) == (len(np.unique(calls)), len(calls))
        assert (row.missing, row.ho) == pytest.approx((1 - len(calls) / 24, np.mean(calls[:, 0] != calls[:, 1])))
