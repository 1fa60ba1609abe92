from itertools import combinations, product
from math import comb

import numpy as np
import pandas as pd
import pytest

from perennia.genotypes import pca
from perennia.genotypes.calls import MISSING, Genotypes, Staged, from_counts, pack
from perennia.genotypes.diversity import diversity_table
from perennia.genotypes.filters import filter_sites
from perennia.genotypes.heterozygosity import heterozygosity_table, observe
from perennia.genotypes.ld import estimate, ld_table
from perennia.genotypes.ld_pairs import pair_sums
from perennia.genotypes.outliers import scan
from perennia.genotypes.pca import principal_components
from perennia.genotypes.permutation import stage_tests
from perennia.genotypes.quality import sample_quality
from perennia.genotypes.robust import robust_distances
from perennia.genotypes.settings import Filters, LdNe, Outliers
from perennia.genotypes.simulate import simulate_sample
from perennia.lifecycle.cycle import stage_pairs
from perennia.lifecycle.drift import kinship_variance
from perennia.lifecycle.equilibrium import at_equilibrium
from tests.comparing import assert_close, assert_same
from tests.lives import ANNUAL


def random_alleles(rng, loci, samples, most=4, missing=0.1):
    """(loci, samples, 2), with −1 for a missing call."""
    alleles = np.array(
        [rng.choice(n, (samples, 2), p=rng.dirichlet(np.ones(n))) for n in rng.integers(2, most + 1, loci)]
    )
    alleles[rng.random((loci, samples)) < missing] = -1
    return alleles


def as_genotypes(alleles):
    kinds = [np.unique(locus[locus >= 0]) for locus in alleles]
    rows = [
        np.where(locus[:, 0] < 0, MISSING, (locus == (k if len(k) > 2 else k[-1:])[:, None, None]).sum(axis=2))
        for locus, k in zip(alleles, kinds, strict=True)
    ]
    like = from_counts(np.zeros(alleles.shape[:2], int))
    return Genotypes(like.samples, like.sites.assign(rows=[len(r) for r in rows]), pack(np.vstack(rows)))


def staged(genotypes, sizes):
    return Staged("p", list("abcd"[: len(sizes)]), np.repeat(np.arange(len(sizes)), sizes), genotypes)


def by_counting_genes(alleles, stage, different):
    """Mean over loci of the share of gene pairs that differ, for each pair of stages."""
    values = []
    for locus, (a, b) in product(alleles, stage_pairs(stage.max() + 1)):
        ones, others = (np.flatnonzero((stage == s) & (locus[:, 0] >= 0)) for s in (a, b))
        values.append(
            np.mean([locus[i][:, None] != locus[j] for i, j in product(ones, others) if i != j or not different])
        )
    return np.reshape(values, (len(alleles), -1)).mean(axis=0)


def test_heterozygosity_and_its_jackknife_match_counting():
    alleles, stage = random_alleles(np.random.default_rng(1), 25, 18), np.repeat([0, 1, 2], [5, 6, 7])
    alleles = alleles[np.all([(alleles[:, stage == s, 0] >= 0).sum(axis=1) >= 3 for s in range(3)], axis=0)]
    sparse = alleles[:1].copy()
    sparse[:, :4] = -1  # one called individual in the first stage, so this site is not used
    observed = observe(staged(as_genotypes(np.vstack([alleles, sparse])), [5, 6, 7]))
    assert observed.sites == len(alleles)
    assert observed.h_plain == pytest.approx(by_counting_genes(alleles, stage, False))
    assert observed.h == pytest.approx(by_counting_genes(alleles, stage, True))
    without = np.array([by_counting_genes(np.delete(alleles, n, 1), np.delete(stage, n), True) for n in range(18)])
    assert observed.covariance == pytest.approx(
        sum((n - 1) * np.cov(without[stage == s].T, bias=True) for s, n in enumerate([5, 6, 7]))
    )


def test_tiny_stages_get_a_note_and_no_invented_error():
    table = heterozygosity_table(
        observe(staged(as_genotypes(random_alleles(np.random.default_rng(2), 30, 9, missing=0)), [1, 2, 6]))
    )
    assert (table.stage_a + table.stage_b).tolist() == ["bb", "bc", "cc"]
    assert table.se.isna().tolist() == [True, False, False] and "only one individual: a" in table.note[2]
    assert table.log_h_centred[0] == pytest.approx(np.log(table.h[0] / table.h[2]) / 2)


def test_filter_limits_are_inclusive():
    def site(called, copies, heterozygous):
        homozygous = (copies - heterozygous) // 2
        return (
            [1] * heterozygous
            + [2] * homozygous
            + [0] * (called - heterozygous - homozygous)
            + [MISSING] * (35 - called)
        )

    counts = np.array(
        [site(28, 10, 0), site(27, 10, 0), site(30, 57, 1), site(30, 58, 0), site(35, 21, 21), site(35, 22, 22)]
    )
    keep, steps = filter_sites(from_counts(counts), Filters())
    assert keep.tolist() == [True, False] * 3
    assert [sites for _, sites, _ in steps] == [6, 6, 5, 4, 3, 3]


def test_diversity_matches_its_definitions():
    alleles, stage = random_alleles(np.random.default_rng(3), 12, 16), np.repeat([0, 1], 8)
    table = diversity_table([staged(as_genotypes(alleles), [8, 8])])
    groups = [[locus[(stage == s) & (locus[:, 0] >= 0)] for locus in alleles] for s in (0, 1)]
    genes = min(calls.size for group in groups for calls in group)
    for row, group in zip(table.itertuples(), groups, strict=True):
        seen = [sum(1 - comb(c.size - k, genes) / comb(c.size, genes) for k in np.bincount(c.ravel())) for c in group]
        assert row.allelic_richness == pytest.approx(np.mean(seen))
        assert row.ho == pytest.approx(np.mean([np.mean(calls[:, 0] != calls[:, 1]) for calls in group]))
    assert table.hs.tolist() == pytest.approx(by_counting_genes(alleles, stage, True)[[0, 2]])
    assert table.he.tolist() == pytest.approx(by_counting_genes(alleles, stage, False)[[0, 2]])


def test_the_permutation_test_finds_a_poor_stage_and_holds_its_level():
    rng = np.random.default_rng(4)
    sample = staged(
        from_counts(np.hstack([rng.binomial(2, p, (300, n)) for p, n in ((0.3, 6), (0.3, 20), (0.2, 9))])), [6, 20, 9]
    )
    tests, h = stage_tests(sample, 500, 1), observe(sample).h
    assert (tests.letters_a + tests.letters_b).tolist() == ["aa", "ab", "ab"]
    assert tests.difference.tolist() == pytest.approx([h[0] - h[3], h[0] - h[5], h[3] - h[5]])
    null = [stage_tests(staged(as_genotypes(random_alleles(rng, 30, 20)), [5, 15]), 99, n).p[0] for n in range(100)]
    assert 0.4 < np.mean(null) < 0.6 and np.mean(np.array(null) <= 0.05) < 0.12


def burrows_sums(alleles, cutoff):
    """Σ weight and Σ weight·r², and the comparisons, one pair of loci at a time."""
    total = np.zeros(3)
    for pair in combinations(alleles, 2):
        both, counts, free = (pair[0][:, 0] >= 0) & (pair[1][:, 0] >= 0), [], 1
        for locus in pair:
            rows = (locus[both] == np.unique(locus[both])[:, None, None]).sum(axis=2)
            common = np.abs(rows.mean(axis=1) / 2 - 0.5) <= 0.5 - cutoff + 1e-9
            counts.append(rows[common] - rows[common].mean(axis=1, keepdims=True))
            free *= common.sum() - common.all()
        if free:
            n, (x, y) = both.sum(), counts
            r2 = (x @ y.T * n / (n - 1)) ** 2 / np.maximum(np.outer((x * x).sum(axis=1), (y * y).sum(axis=1)), 1e-9)
            total += free * np.array([n * n, n * n * np.minimum(r2, 1).mean(), 1])
    return total


@pytest.mark.parametrize("most", [2, 5])
def test_ld_kernels_match_the_plain_sums_and_their_jackknife(most):
    alleles = random_alleles(np.random.default_rng(5), 14, 12, most)
    sums, whole = pair_sums(as_genotypes(alleles), 0.1), burrows_sums(alleles, 0.1)
    assert [*sums.by_size @ np.arange(13) ** 2, sums.by_size[0].sum()] == pytest.approx(whole, rel=1e-6)
    without = np.array([burrows_sums(np.delete(alleles, n, 1), 0.1) for n in range(12)])
    assert pytest.approx((without - whole)[:, :2], abs=0.01) == sums.changes.T


def test_ld_tiles_cover_every_pair_once_on_any_number_of_threads():
    counts = np.random.default_rng(6).binomial(2, 0.5, (300, 40))
    one, two = (pair_sums(from_counts(counts), 0.05, threads) for threads in (1, 2))
    assert_same(one.changes, two.changes)
    without = pair_sums(from_counts(counts[:, 1:]), 0.05).by_size @ np.arange(40) ** 2
    assert one.by_size @ np.arange(41) ** 2 + one.changes[:, 0] == pytest.approx(without, rel=1e-6)
    plain = (np.corrcoef(counts)[np.triu_indices(300, 1)] * 40 / 39) ** 2
    assert (estimate(one)["comparisons"], estimate(one)["r2"]) == pytest.approx((len(plain), plain.mean()))


def test_ld_and_kinship_recover_a_known_size():
    life, rng = at_equilibrium(*ANNUAL.matrices(np.ones(1))), np.random.default_rng(7)
    samples = [simulate_sample("p", life, 150, {"plant": 60}, np.full(1000, 0.4), rng) for _ in range(6)]
    table = pd.concat(ld_table(sample, LdNe(max_loci=600), 1) for sample in samples)
    assert 1 / np.mean(1 / table["ne"]) == pytest.approx(150, rel=0.15)
    assert ((table.jackknife_low < table.low) & (table.high < table.jackknife_high)).all()
    assert table.note.str.contains("a random 600 of").all()
    records = [observe(sample).close_kin for sample in samples]
    spread = np.mean([kin.kinship.var() - kin.shuffled.var() for kin in records])
    assert spread == pytest.approx(kinship_variance(life, 150)[0, 0], rel=0.15)


def test_unrelated_plants_show_no_spread_of_kinship_even_if_some_lose_alleles():
    rng = np.random.default_rng(8)
    counts = rng.binomial(2, rng.uniform(0.1, 0.5, (4000, 1)), (4000, 40))
    counts[:, :8] = np.where(
        (counts[:, :8] == 1) & (rng.random((4000, 8)) < 0.5), rng.choice([0, 2], (4000, 8)), counts[:, :8]
    )
    observed = observe(staged(from_counts(counts), [20, 20]))
    kin = observed.close_kin
    assert observed.kinship_scatter == pytest.approx(kin.shuffled.var(), rel=0.15)
    assert kin.heterozygosity[:8].mean() == pytest.approx(0.5, abs=0.03)


def test_the_scan_finds_planted_outliers_despite_missing_calls():
    rng = np.random.default_rng(9)
    p = np.clip(rng.uniform(0.2, 0.8, (1500, 1)) + rng.normal(0, 0.07, (1500, 3)), 0.02, 0.98)
    p[:10] = [0.05, 0.5, 0.95]
    counts = np.where(rng.random((1500, 90)) < 0.1, MISSING, rng.binomial(2, np.repeat(p, 30, axis=1)))
    counts[10] = np.arange(90) == 0  # too rare to test
    genotypes = from_counts(counts)
    found = scan(genotypes, principal_components(genotypes), Outliers())
    assert found.components == 2 and found.table.removed[:10].all() and found.table.removed[10:].sum() < 15
    assert np.isnan(found.table.stat[10])


def test_without_structure_the_scan_removes_nothing_and_says_so():
    genotypes = from_counts(np.random.default_rng(10).binomial(2, 0.3, (1500, 60)))
    found = scan(genotypes, principal_components(genotypes), Outliers())
    assert found.components == 0 and not found.table.removed.any() and "no principal component" in found.note


def test_robust_distances_ignore_contamination():
    points = np.random.default_rng(11).multivariate_normal([3, -1], [[1, 0.8], [0.8, 1]], 4000)
    clean, dirty = robust_distances(points), robust_distances(np.vstack([points, points[:200] * [1, -1] + 20]))
    assert np.corrcoef(clean, dirty[:4000])[0, 1] > 0.995 and dirty[4000:].min() > 100


def test_clones_and_poor_samples_are_flagged_but_siblings_are_not():
    rng = np.random.default_rng(12)
    counts = rng.binomial(2, 0.3, (1000, 30))
    counts[:, 1] = np.where(rng.random(1000) < 0.05, counts[:, 2], counts[:, 0])
    counts[:, 3:5] = rng.binomial(1, counts[:, 5:6] / 2, (1000, 2)) + rng.binomial(1, counts[:, 6:7] / 2, (1000, 2))
    counts[:500, 9] = MISSING
    notes = sample_quality(from_counts(counts)).set_index("sample").note
    assert notes[notes != ""].to_dict() == {
        "s1": "nearly identical to s2",
        "s2": "nearly identical to s1",
        "s10": "50% of calls are missing",
    }


def test_many_samples_at_few_sites_get_the_components_of_all_their_pairs():
    rng = np.random.default_rng(7)
    counts = rng.binomial(2, np.repeat(rng.uniform(0.1, 0.9, (30, 3)), 100, axis=1))
    genotypes = from_counts(np.where(rng.random(counts.shape) < 0.1, MISSING, counts))
    found, (variances, vectors) = pca.principal_components(genotypes), pca._from_products(genotypes)
    assert_close(found.variances, np.maximum(variances, 0), atol=1e-10)
    assert_close(np.abs(found.vectors[:, :5]), np.abs(vectors[:, :5]), atol=1e-8)
