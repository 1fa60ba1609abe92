"""Fst, kinship by distance, and mixtures within a population."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from perennia.genotypes.differentiation import FEW, OWN_FILTERS, differentiation_table
from perennia.genotypes.pca import principal_components
from perennia.genotypes.simulate_families import (
    drifted,
    founders,
    marker_frequencies,
    miscalled,
    mixed_mating,
    on_a_grid,
    three_generations,
)
from perennia.genotypes.spatial import spatial_table
from perennia.genotypes.structure import mixed_stages, structure_table
from tests.genotypes.plants import demes, mother_column, sample_of, seeds_of


def as_populations(plants, first):
    whole, in_first = sample_of(plants), np.arange(len(plants)) < first
    return [whole.keep_samples(in_first), replace(whole.keep_samples(~in_first), population="field")]


def theta_by_anova(groups):
    """Weir and Cockerham's θ from the mean squares among populations, among plants and within plants."""
    between = total = 0.0
    for locus in range(groups[0].shape[1]):
        calls = [plants[plants[:, locus, 0] >= 0, locus] for plants in groups]
        sizes = np.array([len(own) for own in calls])
        size = sizes.sum() - sizes @ sizes / sizes.sum()
        for allele in np.unique(np.vstack(calls)):
            genes = [(own == allele).astype(float) for own in calls]
            populations = sum(own.size * (own.mean() - np.vstack(genes).mean()) ** 2 for own in genes)
            plants = sum(2 * len(own) * own.mean(axis=1).var() for own in genes) / (sizes.sum() - 2)
            within = sum(2 * own.var(axis=1).sum() for own in genes) / sizes.sum()
            between += (populations - plants) / (2 * size)
            total += (populations - plants) / (2 * size) + (plants + within) / 2
    return between / total


@pytest.mark.parametrize("kinds", [2, 6])
def test_fst_matches_the_analysis_of_variance(kinds):
    rng = np.random.default_rng(1)
    plants = miscalled(demes([9, 20], marker_frequencies(12, kinds, rng), 0.1, rng), rng, missing=0.1, dropout=0.2)
    found = differentiation_table(as_populations(plants, 9)).iloc[0]
    assert found.fst == pytest.approx(theta_by_anova([plants[:9], plants[9:]])) and found.note == FEW


def test_fst_recovers_the_drift_and_a_few_migrants_widen_its_interval():
    rng = np.random.default_rng(2)
    plants = demes([30, 30], marker_frequencies(3000, 2, rng), 0.1, rng)
    pure = differentiation_table(as_populations(plants, 30)).iloc[0]
    assert 0.09 < pure.low < 0.1 < pure.high < 0.115 and not pure.note
    with_migrants = differentiation_table(as_populations(plants, 36)).iloc[0]
    assert with_migrants.high - with_migrants.low > 2 * (pure.high - pure.low)


def test_fst_of_separately_filtered_populations_uses_their_shared_sites_and_says_so():
    rng = np.random.default_rng(3)
    plants = demes([15, 15], marker_frequencies(40, 2, rng), 0.1, rng)
    filtered = [
        replace(sample, genotypes=sample.genotypes.keep_sites(kept))
        for sample, kept in zip(as_populations(plants, 15), (np.arange(40) < 30, np.arange(40) >= 10), strict=True)
    ]
    found = differentiation_table(filtered).iloc[0]
    assert found.fst == pytest.approx(theta_by_anova([plants[:15, 10:30], plants[15:, 10:30]]))
    assert found.sites == 20 and found.note == OWN_FILTERS


def test_kinship_by_distance_matches_loiselles_formula():
    rng = np.random.default_rng(4)
    plants, places = founders(30, marker_frequencies(10, 5, rng), rng), 50 * rng.random((30, 2))
    shares = (plants[..., None] == np.arange(5)).mean(axis=2).reshape(30, -1)
    p = shares.mean(axis=0)
    kinship = ((shares - p) @ (shares - p).T / (p @ (1 - p)) + 1 / 59)[np.triu_indices(30, 1)]
    table, distance = spatial_table(sample_of(plants, places=places), 1), pdist(places)
    classes = [(distance > row.distance_from) & (distance <= row.distance_to) for row in table.itertuples()]
    assert table.pairs.tolist() == [among.sum() for among in classes] and table.pairs.sum() == 435
    assert table.kinship.tolist() == pytest.approx([kinship[among].mean() for among in classes], abs=1e-6)
    slope = np.polyfit(np.log(distance), kinship, 1)[0]
    assert (table.slope[0], table.sp[0]) == pytest.approx((slope, -slope / (1 - table.kinship[0])), abs=1e-6)


def test_sp_recovers_the_size_of_a_neighbourhood_and_is_zero_for_shuffled_places():
    rng = np.random.default_rng(5)
    plants, places = on_a_grid(40, 1.0, 100, marker_frequencies(120, 2, rng), rng)
    chosen = rng.choice(np.flatnonzero((places < 15).all(axis=1)), 90, replace=False)
    found = spatial_table(sample_of(plants[chosen], places=places[chosen]), 1).iloc[0]
    assert found.sp == pytest.approx(1 / (4 * np.pi), rel=0.35) and found.sp_low > 0 and found.p <= 0.001
    shuffled = spatial_table(sample_of(plants[chosen], places=rng.permutation(places[chosen])), 1).iloc[0]
    assert shuffled.sp_low < 0 < shuffled.sp_high and shuffled.p > 0.01


def test_seeds_still_at_their_mothers_places_do_not_make_kin_grow_together():
    rng = np.random.default_rng(6)
    frequencies, places = marker_frequencies(200, 2, rng), 100 * rng.random((30, 2))
    adults, places = founders(30, frequencies, rng), np.vstack([places, np.repeat(places[:5], 6, axis=0)])
    sample = sample_of(adults, seeds_of(adults[:5], 6, frequencies, rng), places=places)
    named = spatial_table(replace(sample, mothers=mother_column(30, 5, 6)), 1)
    assert (named.n == 30).all() and named.kinship.abs().max() < 0.02
    assert spatial_table(sample, 1).kinship[0] > 0.1


@pytest.mark.parametrize(
    ("sizes", "loci", "kinds", "fst"),
    [([20, 20], 300, 2, 0.15), ([50, 12], 1000, 2, 0.05), ([15, 15, 15], 500, 2, 0.6), ([30, 30], 20, 8, 0.15)],
)
def test_demes_are_told_apart(sizes, loci, kinds, fst):
    rng = np.random.default_rng(7)
    plants = miscalled(demes(sizes, marker_frequencies(loci, kinds, rng), fst, rng), rng, 0.01, 0.05)
    table = structure_table(sample_of(plants))
    deme = np.repeat(np.arange(len(sizes)), sizes)
    assert table.group.nunique() == len(sizes) == len(set(zip(table.group, deme, strict=True)))
    assert table.fst[0] == pytest.approx(fst, rel=0.3)


def test_selfing_drift_and_a_sex_chromosome_are_no_mixture():
    rng = np.random.default_rng(8)
    frequencies = marker_frequencies(1000, 2, rng)
    sexed = founders(60, frequencies, rng)
    sexed[:, :80] = 0
    sexed[:30, :80, 1] = 1
    for plants in (sexed, mixed_mating(60, 0.9, frequencies, rng), drifted(founders(60, frequencies, rng), 10, rng)):
        assert structure_table(sample_of(plants)).empty


@pytest.mark.parametrize("seed", [21, 23])  # in these, chance families lie apart from the other plants
def test_the_families_in_a_random_sample_of_a_small_population_are_no_mixture(seed):
    rng = np.random.default_rng(seed)
    plants = three_generations(founders(100, marker_frequencies(1000, 2, rng), rng), 0.5, rng)
    assert structure_table(sample_of(rng.permutation(plants)[:90])).empty


def test_only_a_stage_that_holds_both_groups_is_mixed():
    rng = np.random.default_rng(9)
    plants = demes([45, 15], marker_frequencies(400, 2, rng), 0.15, rng)
    sample = sample_of(plants[:30], plants[30:])
    assert mixed_stages(sample, structure_table(sample)) == ["seed"]


def test_a_plant_with_private_alleles_does_not_hide_demes_in_the_pca():
    rng = np.random.default_rng(10)
    plants = demes([75, 75], marker_frequencies(15, 8, rng), 0.1, rng)
    plants[0] = 8
    first = principal_components(sample_of(plants).genotypes).vectors[1:, 0]
    assert abs(np.corrcoef(first, np.arange(1, 150) < 75)[0, 1]) > 0.8 and first @ first > 0.9
