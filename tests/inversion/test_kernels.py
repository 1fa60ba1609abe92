"""The kernels of the model of close kin, each against a plain reference or a formula."""

from itertools import combinations

import numpy as np
import plain_pedigrees
import pytest
from scipy.spatial.distance import cdist, squareform

from perennia.genotypes.calls import MISSING, Staged, from_counts
from perennia.genotypes.close_kin import observe_close_kin
from perennia.genotypes.gene_drop import observe_pedigree
from perennia.inversion.ancestry import PLANT, SEED, Life, Sample
from perennia.inversion.design import _traced, sample_pedigree
from perennia.inversion.guess import guess
from perennia.inversion.kin_model import KinModel
from perennia.inversion.markers import Flaws, Markers, read_kinship
from perennia.inversion.relatedness import pedigree_kinship
from perennia.inversion.remote_kin import Past, add_remote_kinship
from perennia.inversion.routes import Routes
from perennia.inversion.settings import Design
from perennia.inversion.two_sides import SHAPE, tally_sides
from perennia.lifecycle.drift import kinship_variance
from perennia.lifecycle.mating import Mating
from tests.lives import RUNNERS, TWO_STAGE

RATES = {"stay": 0.4, "grow": 0.2, "live": 0.7}
PLANTS = {"young": 15, "adult": 15}
STAGE = np.repeat([0, 1], 15)


def pedigrees(count, size, cycle=TWO_STAGE, rates=RATES, **mating):
    truth, rng = guess(cycle, Design(rates=rates, size=size, mating=Mating(**mating))), np.random.default_rng(1)
    return [sample_pedigree(cycle, truth, PLANTS, rng) for _ in range(count)]


def fast_kinship(pedigree, founder_inbreeding=0.0):
    plants = np.zeros(len(pedigree.mother), PLANT)
    plants["mother"], plants["father"] = pedigree.mother, pedigree.father
    kinship, inbreeding = np.empty(30 * 29 // 2), np.empty(30)
    pedigree_kinship(plants, pedigree.oldest_first[::-1].copy(), founder_inbreeding, kinship, inbreeding)
    return kinship, inbreeding


@pytest.mark.parametrize(
    ("cycle", "rates"), [(TWO_STAGE, RATES), (RUNNERS, RATES | {"seeds": 1, "runners": 0.5, "early": 0.1})]
)
def test_kinship_is_that_of_the_tabular_method(cycle, rates):
    for pedigree in pedigrees(5, 1500, cycle, rates, selfing=0.4):
        parents = {
            plant: tuple(parent for parent in (pedigree.mother[plant], pedigree.father[plant]) if parent >= 0)
            for plant in pedigree.oldest_first[::-1]
            if pedigree.mother[plant] >= 0
        }
        plain = plain_pedigrees.kinship_matrix(parents, len(pedigree.mother), 0.25)[:30, :30]
        kinship, inbreeding = fast_kinship(pedigree, 0.25)
        # The kernel counts an ancestor's inbreeding only where it comes from selfing.
        errors = np.abs(inbreeding - (2 * plain.diagonal() - 1))
        assert kinship == pytest.approx(squareform(plain, checks=False), rel=0.1, abs=1e-12)
        assert np.median(errors) < 1e-12 and errors.mean() < 0.015
        assert kinship.max() > 0.05 and inbreeding.max() >= 0.5


def test_traced_pedigrees_have_the_variance_of_kinship_that_the_drift_model_gives():
    kinships = np.array([squareform(fast_kinship(pedigree)[0]) for pedigree in pedigrees(1500, 1000)])
    expected = kinship_variance(TWO_STAGE.equilibrium(np.array([*RATES.values(), 1])), 1000)
    found = [
        [kinships[:, a == STAGE][:, :, b == STAGE].var() * (15 / 14 if a == b else 1) for a in (0, 1)] for b in (0, 1)
    ]
    assert np.array(found) == pytest.approx(expected, rel=0.1)


def test_traced_pedigrees_hold_as_many_kin_as_plainly_traced_ones():
    mating, rng = {"selfing": 0.3, "fecundity_cv": 1.0, "yearly_fecundity_cv": 1.5}, np.random.default_rng(2)
    life, edges = TWO_STAGE.equilibrium(np.array([*RATES.values(), 1])), [0.045, 0.09, 0.18]
    fast = [squareform(fast_kinship(one, 0.3 / 1.7)[0]) for one in pedigrees(600, 800, **mating)]
    plain = [plain_pedigrees.sample_kinship(life, 800, STAGE, tuple(mating.values()), rng) for _ in range(120)]
    fast, plain = (np.array([plain_pedigrees.count_kin(one, STAGE, edges) for one in made]) for made in (fast, plain))
    error = np.sqrt(fast.var(axis=0) / len(fast) + plain.var(axis=0) / len(plain))
    assert (np.abs(fast.mean(axis=0) - plain.mean(axis=0)) < 3.5 * error).all()
    assert (error < 0.2 * plain.mean(axis=0)).all()


def test_kin_are_counted_as_in_numpy():
    kin = observe_pedigree(pedigrees(1, 200)[0], np.random.default_rng(3), 500, 2).close_kin
    model = KinModel(TWO_STAGE, kin, 1e6)
    plain = plain_pedigrees.count_kin(squareform(kin.kinship.astype(float)), STAGE, model.layout.edges)
    assert model.observed.kin[0].tolist() == plain.tolist() and plain.sum() > 10


def test_observed_kinship_is_a_weighted_correlation_of_the_calls_that_a_pair_shares():
    rng = np.random.default_rng(4)
    counts = np.where(rng.random((200, 30)) < 0.1, MISSING, rng.binomial(2, rng.uniform(0.3, 0.7, (200, 1)), (200, 30)))
    calls = np.where(counts == MISSING, np.nan, counts)
    p = np.nanmean(calls, axis=1) / 2
    weight = 1 / (p + 0.15) + 1 / (1.15 - p)
    products = weight * (calls[:, 3] - 2 * p) * (calls[:, 17] - 2 * p)
    plain = np.nansum(products) / (4 * weight * p * (1 - p))[np.isfinite(products)].sum()
    kin = observe_close_kin(Staged("p", TWO_STAGE.stages, STAGE, from_counts(counts)))
    assert squareform(kin.kinship)[3, 17] == pytest.approx(plain, abs=1e-5)


@pytest.mark.parametrize(("loci", "alleles"), [(300, 2), (130, 8)])
def test_simulated_marker_noise_is_that_of_real_genotypes(loci, alleles):
    rng, real, simulated = np.random.default_rng(5), [], []
    for pedigree in pedigrees(25, 400):
        kin, (truth, inbreeding) = observe_pedigree(pedigree, rng, loci, alleles).close_kin, fast_kinship(pedigree)
        noise = (kin.shuffled - kin.shuffled.mean()).astype(np.float32)
        markers = Markers(noise, float(noise.var()), kin.shared_noise, kin.effective_loci, kin.expected)
        read = truth.copy()
        read_kinship(read, inbreeding, markers, Flaws(1.0, 0.0, 0.98, 0.0, 0.0), rng)
        for found, values in ((real, kin.kinship), (simulated, read)):
            found.append(values - values.mean() - (truth - truth.mean()))
    assert np.std(simulated) == pytest.approx(np.std(real), rel=0.08)


def test_remote_kinship_is_the_chance_that_wandering_genes_meet():
    """Founders at several distances from the first, and a seed whose parents stand on both sides of the edge."""
    plants, past, distances = np.zeros(8, PLANT), Past(100.0, 0.02, 40.0), np.array([0, 10, 30, 60, 120])
    plants["mother"] = plants["father"] = -1
    plants["x"] = [0, *distances[1:], 500, 990, 10]
    plants["mother"][5], plants["father"][5] = 6, 7
    kinship = np.zeros(15)
    add_remote_kinship(plants, np.arange(8, dtype=np.int32), 6, 1000.0, 1000.0, past, kinship)

    def meetings(distance, start=0):
        variances = start + 2 * past.step * np.arange(1, past.generations + 1)
        return np.sum(np.exp(-(distance**2) / (2 * variances)) / (2 * np.pi * variances)) / (2 * past.density)

    plain = [*map(meetings, distances[1:]), meetings(0, start=50)]
    assert kinship[:5] == pytest.approx(plain, abs=0.1 * meetings(0))


def test_neighbours_are_parents_as_often_as_the_dispersal_kernel_says():
    """Every young plant was born this year, and nearly every adult was one already."""
    rng, reach, side = np.random.default_rng(6), 8.0, 200.0
    places, routes = rng.uniform(0, 60, (30, 2)), Routes(TWO_STAGE)
    chances = np.where(routes.steps.kind == SEED, 1.0, 0.01)
    crowding = side**2 / (2 * np.pi * reach**2)
    life = Life(0.0, 0.0, 0.0, 0.0, side, side, reach, reach, crowding, crowding)
    sample = Sample(STAGE, np.full(30, -1), np.empty(0, np.int64), places)
    sizes = np.array([1000.0, 600.0])
    mothers = np.array([_traced(sample, routes.steps, sizes, chances, life, rng)[0]["mother"][:15] for _ in range(200)])
    nearness = (1 + cdist(places[:15], places[15:]) ** 2 / (6 * reach**2)) ** -4
    expected = len(mothers) * nearness.sum() * crowding / sizes[1]
    assert ((mothers >= 15) & (mothers < 30)).sum() == pytest.approx(
        expected, abs=3 * np.sqrt(expected)
    ) and expected > 300


def test_kin_on_both_sides_are_counted_as_by_listing_them():
    rng, edges = np.random.default_rng(7), np.array([0.05, 0.1, 0.2])
    kinship, apart = rng.exponential(0.05, 435), np.where(rng.random(435) < 0.1, np.nan, rng.random(435))
    between, distance, plain = squareform(np.where(apart > 0, kinship, np.nan)), squareform(apart), np.zeros(SHAPE)
    for own in between:
        sides = [(a, b) for a, b in combinations(np.flatnonzero(own >= 0.1), 2) if between[a, b] < 0.05]
        for row in range(3):
            gaps = [distance[a, b] for a, b in sides if (own[[a, b]] >= 0.2).sum() == row]
            plain[row, :3] += len(gaps), sum(gaps), bool(gaps)
        plain[(np.nanmax(own) >= edges[1:]).sum(), 3] += 1
    tally_sides(kinship, 30, apart, edges, fast := np.zeros(SHAPE))
    assert fast == pytest.approx(plain) and plain[:, 0].min() > 0
