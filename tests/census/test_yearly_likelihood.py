"""The kernels of the model whose years differ, against plain references."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from perennia.census.data import DEAD, NOT_SEEN, UNKNOWN
from perennia.census.fit import build_model
from perennia.census.simulate import Truth, simulate_census
from perennia.census.yearly.deviations import Groups, standardise
from perennia.census.yearly.likelihood import yearly_likelihood
from perennia.census.yearly.model import YearlyModel
from perennia.lifecycle.cycle import LifeCycle
from perennia.sampling.density import Posterior
from tests.lives import TWO_STAGE

# A seed bank, dormancy and runners. Seeds either wait or come up at once.
EVERYTHING = LifeCycle(
    stages=["seed", "leafy", "flowering", "dormant"],
    survival={
        "wait": ("seed", "seed"),
        "germinate": ("seed", "leafy"),
        "stay": ("leafy", "leafy"),
        "bolt": ("leafy", "flowering"),
        "sleep": ("leafy", "dormant"),
        "reflower": ("flowering", "flowering"),
        "wake": ("dormant", "leafy"),
    },
    reproduction={"runners": ("leafy", "leafy"), "banked": ("flowering", "seed"), "at_once": ("flowering", "leafy")},
    clonal=["runners"],
)
RATES, YEARS = np.array([0.4, 0.2, 0.4, 0.3, 0.2, 0.6, 0.7, 0.1, 1.0, 0.3]), [0, 1, 3, 4, 5]


@pytest.fixture
def model_of(read):
    def model_of(clumped=0.0, **settings):
        truth = Truth(RATES, np.array([0, 0.8, 0.9, 0]), np.full(4, 5), clumped=clumped, clumps=2)
        tables = simulate_census(EVERYTHING, "A", [truth] * 3, YEARS, np.random.default_rng(1))
        plants = tables["plants"][tables["plants"].quadrat != "q3"]
        last = plants.groupby(["quadrat", "plant"]).tail(1)
        dead = last[(last.year == 3) & (last.plant % 2 == 0)].assign(year=5, stage="dead")
        tables["plants"] = pd.concat([plants, dead])
        tables["clumps"] = tables["clumps"][tables["clumps"].quadrat != "q3"]
        rows = [("A", f"q{q}", year, (year * q) % 4, "ab"[year % 2]) for q in (1, 2, 3) for year in range(6)]
        tables["covariates"] = pd.DataFrame(rows, columns=["population", "quadrat", "year", "shade", "fire"])
        tables = {name: table for name, table in tables.items() if len(table)}
        effects = {"survival": ["shade", "fire"], "fecundity": "shade"}
        return build_model(EVERYTHING, *read(EVERYTHING, tables, effects=effects, **settings))

    return model_of


@pytest.mark.parametrize(
    "settings",
    [{}, {"pooling": "none", "year_effects": True}, {"pooling": "complete", "double_counting": True}],
    ids=str,
)
def test_the_gradient_matches_finite_differences(model_of, settings):
    model, rng = model_of(clumped=0.3, **settings), np.random.default_rng(1)
    density, point = model.posterior(), rng.normal(0, 0.5, model.layout.dimensions)
    numeric = [(density(point + step)[0] - density(point - step)[0]) / 2e-5 for step in 1e-5 * np.eye(len(point))]
    assert density(point)[1] == pytest.approx(np.array(numeric), rel=1e-4, abs=1e-4)
    assert not any(np.isnan(density(far)[0]) for far in rng.normal(0, 200, (50, len(point))))


def part_of_likelihood(model, values, part):
    """What one part of the data adds to the log posterior."""
    data = model.yearly_data
    without = {
        "runs": data.runs._replace(starts=data.runs.starts[:0]),
        "tallies": data.tallies._replace(scored=np.zeros_like(data.tallies.scored)),
        "crops": data.crops._replace(sums=data.crops.sums[:0], records=data.crops.records[:0]),
        "intervals": data.intervals._replace(spans=data.intervals.spans[:0]),
    }
    point = model.layout.unconstrained(values)
    whole, rest = data, data._replace(**{part: without[part]})
    return np.subtract(*(Posterior(model.layout, yearly_likelihood, one)(point)[0] for one in (whole, rest)))


class Plain:
    """One draw's rates, as the results give them."""

    def __init__(self, model, seed):
        self.model, self.census = model, model.census
        self.values = model.layout.prior_draws(9, np.random.default_rng(seed))[:4].mean(axis=0)
        self.years = list(model.quadrat_years(self.values[None], self.census.years))
        self.usual = model.quadrat_rates(self.values[None])
        self.detection = model.detections(self.usual)[0]

    def matrices(self, quadrat, year):
        return self.model.cycle.matrices(
            self.model.vital_rates(self.usual if year < 0 else self.years[year])[0, quadrat]
        )

    def plants(self):
        total, recovery = 0.0, self.usual["recovery"][0, 0]
        for history, quadrat in zip(self.census.plants, self.census.plant_quadrat, strict=True):
            first, found = np.argmax(history >= 0), np.append(self.detection[quadrat], recovery)
            chances = np.eye(5)[history[first]]
            for year, code in list(enumerate(history))[first + 1 :]:
                survival = self.matrices(quadrat, year - 1)[0]
                chances = np.append(survival @ chances[:4], chances.sum() - (survival @ chances[:4]).sum())
                if code == NOT_SEEN:
                    chances *= 1 - found
                elif code != UNKNOWN:
                    chances *= found * np.eye(5)[4 if code == DEAD else code]
                if code == DEAD:
                    break
            total += np.log(chances.sum())
        return total

    def recruits(self):
        census, total = self.census, 0.0
        strays, dispersion, seeds, dormant = (draws[0] for draws in self.model.extras(self.values[None]))
        at_start = np.array([seeds, 1, 1, dormant])
        visible, usual, shape = census.visible, census.counts[:, YEARS].mean(axis=(0, 1)), 1 / (dispersion**2 + 1e-6)
        for quadrat, counts in enumerate(census.counts):
            seen, found = census.plants[census.plant_quadrat == quadrat], self.detection[quadrat] + ~visible
            everyone = unmarked = counts[0] * visible / found
            for step in range(-10, census.years - 1):
                survival, births = self.matrices(quadrat, step)
                born = births @ np.where(visible, (1 - strays) * everyone + strays * usual / found, everyone)
                everyone, unmarked, year = survival @ everyone + born, survival @ unmarked + born, max(step + 1, 0)
                if step == -1:
                    everyone, unmarked = everyone * at_start, unmarked * at_start
                if year not in YEARS:
                    continue
                was_marked, now = (seen[:, :year] >= 0).any(axis=1), seen[:, year, None] == np.arange(4)
                new = counts[year] - now[was_marked].sum(axis=0)
                for stage in [1, 2][: 1 if len(seen) else 2] if year else []:
                    if stage == 1 or year == 3:  # only across the skipped year can an uncounted plant come to flower
                        mean = found[stage] * unmarked[stage] + 1e-3
                        total += stats.nbinom.logpmf(new[stage], shape, shape / (shape + mean))
                everyone = np.where(visible, counts[year] / found, everyone)
                unmarked = np.where(visible, new / found - now[~was_marked].sum(axis=0) * (step >= -1), unmarked)
        return total

    def crops(self):
        total = 0.0
        for (quadrat, flowers, fruits, seeds), year in zip(
            self.census.fecundity, self.census.fecundity_year, strict=True
        ):
            rate = {name: draws[0, quadrat] for name, draws in self.years[year].items()}
            total += stats.binom.logpmf(fruits, flowers, rate["fruit_set"])
            for count, units, mean, dispersion in (
                (flowers - 1, 1, rate["flowers"] - 1, rate["flowers_dispersion"]),
                (seeds, fruits, rate["seeds_per_fruit"], rate["seeds_dispersion"]),
            ):
                variance = dispersion**2 + 1e-6
                total += stats.nbinom.logpmf(count, units / variance, 1 / (1 + mean * variance)) if units else 0
        return total


def test_plants_recruits_and_crops_match_plain_loops(model_of):
    model = model_of()
    assert DEAD in model.census.plants and model.seed_steps == ["banked", "at_once"]
    one, other = Plain(model, 1), Plain(model, 2)
    assert part_of_likelihood(model, one.values, "runs") == pytest.approx(one.plants())
    assert part_of_likelihood(model, one.values, "tallies") == pytest.approx(one.recruits())
    crops = [part_of_likelihood(model, plain.values, "crops") - plain.crops() for plain in (one, other)]
    assert crops[0] == pytest.approx(crops[1])  # the kernel leaves out a constant


def test_counts_of_survivors_follow_each_years_rates(read):
    rows = "0,young,4 0,adult,3 1,young,6 1,adult,4 2,young,1 2,adult,5 3,young,0 3,adult,2"
    model = build_model(TWO_STAGE, *read(TWO_STAGE, {"counts": rows}, detection="perfect"))
    plain, expected = Plain(model, 1), 0.0
    for rates, ((young, adults), (_, later)) in zip(plain.years, pairwise(model.census.counts[0]), strict=False):
        grown = np.arange(later + 1)
        chances = stats.binom.pmf(grown, young, rates["grow"][0, 0])
        expected += np.log(chances @ stats.binom.pmf(later - grown, adults, rates["live"][0, 0]))
    assert part_of_likelihood(model, plain.values, "intervals") == pytest.approx(expected)


def test_runners_are_no_share_of_the_seeds_and_follow_no_covariate_of_seeds(model_of):
    model = model_of(pooling="complete")
    first, second, *_ = Plain(model, 1).years
    assert isinstance(model, YearlyModel) and not model.effects
    assert first["runners"] == pytest.approx(second["runners"]) and first["banked"][0, 0] != second["banked"][0, 0]
    shares = [rates["banked"] / rates["seeds_per_plant"] for rates in (first, second)]
    assert shares[0] == pytest.approx(shares[1]) and (shares[0] < 1).all()


def test_the_samplers_coordinates_leave_the_prior_of_the_years_alone():
    """Whatever the information, deviations are standard normal about their mean, with the stated correlation."""
    groups = Groups(np.array([[0, 4, 1, 8], [4, 4, 1, 9]]), np.array([30.0, 7.0]), np.array([-1, 10]))

    def at(deviations):
        standard, log_prior = standardise(groups, np.append(deviations, [0.5, 1.2, 0.7]))
        return standard[:8], log_prior - deviations @ deviations / 2

    units, height = np.eye(8), at(np.zeros(8))[1]
    precision = np.array([[at(a)[1] + at(b)[1] - at(a + b)[1] - height for a in units] for b in units])
    linear = np.column_stack([at(unit)[0] for unit in units])
    covariance = linear @ np.linalg.inv(precision) @ linear.T
    assert covariance == pytest.approx(np.kron([[1, 0.7], [0.7, 1]], np.eye(4) - 1 / 4))
    assert height == pytest.approx(np.linalg.slogdet(precision)[1] / 2)  # so it favours no SD or correlation


def test_future_covariates_allow_for_having_seen_few_years(read):
    rows = " ".join(f"{year},young,5 {year},adult,5" for year in range(5))
    fire = pd.DataFrame({"population": "A", "year": range(4), "fire": ["no", "yes", "no", "no"]})
    tables, effects = {"counts": rows, "covariates": fire}, {"fecundity": "fire"}
    model = build_model(TWO_STAGE, *read(TWO_STAGE, tables, effects=effects, year_effects=False))
    values = np.tile(model.layout.prior_draws(1, np.random.default_rng(1)), (2000, 1))
    for name, value in {"f": 1, "slopes": 3, "recruits_dispersion": 0}.items():
        values[:, model.layout.places[name]] = value
    burnt = (model.future_years(values, 64, np.random.default_rng(1))["f"] > 1).mean(axis=1)
    assert [burnt.mean(), burnt.std()] == pytest.approx([stats.beta.mean(1, 3), stats.beta.std(1, 3)], abs=0.015)


def test_future_years_have_the_fitted_spread_and_correlation(read):
    rows = " ".join(f"{year},young,5 {year},adult,5" for year in range(4))
    model = build_model(TWO_STAGE, *read(TWO_STAGE, {"counts": rows}))
    values = np.zeros((200, model.layout.size))
    known = {"fates_young": [0.3, 0.4, 0.3], "fates_adult": [0.8, 0.2], "f": 2, "sd_year_survival": 0.5}
    for name, value in (known | {"sd_year_recruitment": 1.5, "recruitment_with_survival": 0.6}).items():
        values[:, model.layout.places[name]] = value
    years = model.future_years(values, 64, np.random.default_rng(1))
    odds, births = np.log(years["live"] / (1 - years["live"])).ravel(), np.log(years["f"]).ravel()
    assert [odds.mean(), odds.std(), births.mean(), births.std()] == pytest.approx(
        [np.log(4), 0.5, np.log(2), 1.5], 0.02
    )
    assert np.corrcoef(odds, births)[0, 1] == pytest.approx(0.6, abs=0.02)
