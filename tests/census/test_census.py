import dataclasses
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from perennia.census import arrange
from perennia.census.data import NOT_SEEN, UNKNOWN
from perennia.census.fit import fit_census
from perennia.census.likelihood import log_likelihood
from perennia.census.model import CensusModel
from perennia.census.report import describe
from perennia.census.simulate import Truth, simulate_census
from perennia.comparison.report import describe as describe_comparison
from perennia.comparison.tables import compare
from perennia.errors import InputError
from perennia.genotypes.diversity import diversity_table
from perennia.genotypes.heterozygosity import heterozygosity_table, observe
from perennia.genotypes.ld import ld_table
from perennia.genotypes.settings import LdNe
from perennia.genotypes.simulate import simulate_sample
from perennia.lifecycle.drift import drift, effective_size
from perennia.lifecycle.traits import published_generation_time
from perennia.lifecycle.trillium import EXAMPLE_LIFE, EXAMPLE_RATES, TRILLIUM
from perennia.report import style
from perennia.report.section import Section
from perennia.sampling.chains import posterior_table
from perennia.sampling.density import Posterior
from perennia.tables.cleaning import Cleaning
from tests.lives import TANGLED, TWO_STAGE

RATES, DETECTION = np.append(EXAMPLE_RATES[:-1], 4), np.array([0, 0.8, 0.85, 0.9, 0.95])
SHORT = {"draws": 250, "warmup": 200, "retry": False}


def likelihood(cycle, census, settings, **values):
    """Every prior here is flat but those of positive parameters, which the caller must hold equal or allow for."""
    model = CensusModel(cycle, census, settings)
    point = np.concatenate([np.atleast_1d(values[one.name]) for one in model.layout.parameters]).astype(float)
    empty = model.data._replace(
        pieces=model.data.pieces._replace(
            history_repeats=model.data.pieces.history_repeats * 0, series=model.data.pieces.series[:0]
        )
    )
    with_data, without = (
        Posterior(model.layout, log_likelihood, data)(model.layout.unconstrained(point))[0]
        for data in (model.data, empty)
    )
    return with_data - without


FATES = {"fates_young": [0.3, 0.4, 0.3], "fates_adult": [0.8, 0.2], "detection_young": 0.6, "detection_adult": 0.9}
STEP = np.array([[0.3, 0.4, 0.3], [0, 0.8, 0.2], [0, 0, 1]])


def test_plant_histories_match_a_sum_over_all_paths(read):
    census, settings = read(TWO_STAGE, {"plants": "1,1,young 1,4,adult 1,5, 2,2,young 2,5,dead 3,4,adult"})
    seen, expected = {0: [0.6, 0, 0], 1: [0, 0.9, 0], NOT_SEEN: [0.4, 0.1, 0.3], UNKNOWN: [1, 1, 1], -3: [0, 0, 0.7]}, 0
    assert census.plants[0].tolist() == [0, NOT_SEEN, UNKNOWN, 1, NOT_SEEN]
    for history in census.plants:
        first, *rest = history[np.argmax(history >= 0) :]
        paths = [(first, *path) for path in product(range(3), repeat=len(rest))]
        expected += np.log(
            sum(
                np.prod([STEP[a, b] * seen[code][b] for a, b, code in zip(p, p[1:], rest, strict=False)]) for p in paths
            )
        )
    assert likelihood(TWO_STAGE, census, settings, **FATES, recovery=0.7) == pytest.approx(expected)


def by_enumeration(series, newcomers, births, most=22):
    """The forward algorithm over every pair of latent counts (young, adult)."""
    n, d = np.arange(most), np.array([0.6, 0.9])
    mean = series.missed[0] * (1 - d) / d
    start = [
        stats.poisson(m) if np.isinf(k) else stats.nbinom(k, k / (k + m))
        for m, k in zip(mean, series.shape[0], strict=True)
    ]
    chances = np.outer(*(law.pmf(n - known) for law, known in zip(start, series.known[0], strict=True)))
    for counts in series.scored[1:]:
        following = np.zeros((3 * most, 3 * most))
        for young, adults in np.argwhere(chances > 1e-13):
            stay, grow = np.meshgrid(n, n, indexing="ij")
            moved = stats.binom.pmf(stay, young, 0.3) * stats.binom.pmf(grow, np.maximum(young - stay, 0), 0.4 / 0.7)
            born = stats.poisson.pmf(n, births * adults) if births else stats.nbinom.pmf(n, 1, 1 / (1 + newcomers))
            joint = np.apply_along_axis(
                np.convolve, 1, np.apply_along_axis(np.convolve, 0, moved, born), stats.binom.pmf(n, adults, 0.8)
            )
            following[: len(joint), : len(joint)] += chances[young, adults] * joint
        chances = following[:most, :most] * np.outer(
            *(stats.binom.pmf(c, n, p) if c >= 0 else n * 0 + 1 for c, p in zip(counts, d, strict=True))
        )
    return np.log(chances.sum())


@pytest.mark.parametrize("table", ["clumps", "counts"])
def test_the_exact_sum_matches_enumeration_of_latent_counts(read, table):
    rows = "1,young,2 1,adult,1 3,young,1 3,adult,2 4,young,0 4,adult,3"
    census, settings = read(
        TWO_STAGE, {table: rows if table == "counts" else " ".join(f"c,{row}" for row in rows.split())}
    )
    counts, role = getattr(census, table), CensusModel(TWO_STAGE, census, settings).roles
    expected = by_enumeration(
        arrange.Expectations(counts).series(counts[0], role, table == "counts"), 0.5, 0.4 * (table == "counts")
    )
    assert likelihood(TWO_STAGE, census, settings, **FATES, clump_entry_young=0.5, f=0.4) == pytest.approx(
        expected, abs=1e-5
    )


def test_moments_come_close_to_the_exact_sum_for_large_counts(read, monkeypatch):
    census, settings = read(TWO_STAGE, {"counts": "1,young,40 1,adult,50 2,young,27 2,adult,58"})
    rough = likelihood(TWO_STAGE, census, settings, **FATES, f=0.4)
    monkeypatch.setattr(arrange, "MOST_TERMS", 10_000)
    exact = likelihood(TWO_STAGE, census, settings, **FATES, f=0.4)
    assert rough != exact and rough == pytest.approx(exact, abs=0.12)


def simulated(
    cycle=TRILLIUM, rates=RATES, detection=DETECTION, plants=EXAMPLE_LIFE.stable * 60, quadrats=3, clumped=0.3, seed=1
):
    return simulate_census(
        cycle,
        "A",
        [Truth(rates, detection, plants, clumped=clumped, clumps=3)] * quadrats,
        [2019, 2021, 2022, 2023],
        np.random.default_rng(seed),
    )


@pytest.mark.parametrize("pooling", ["partial", "none", "complete"])
@pytest.mark.parametrize("cycle", [TRILLIUM, TANGLED])
def test_the_gradient_matches_finite_differences(read, cycle, pooling):
    tables = (
        simulated()
        if cycle is TRILLIUM
        else simulated(
            cycle, np.array([0.4, 0.3, 0.5, 0.3, 0.3, 1, 0.4, 0.1]), np.array([0, 0.8, 0.9, 0.7]), np.full(4, 6)
        )
    )
    model = CensusModel(cycle, *read(cycle, tables, pooling=pooling, double_counting=pooling == "none"))
    density, rng = Posterior(model.layout, log_likelihood, model.data), np.random.default_rng(1)
    point = rng.normal(0, 0.5, model.layout.dimensions)
    for step in 1e-6 * rng.normal(size=(6, len(point))):
        assert density(point)[1] @ step == pytest.approx(
            (density(point + step)[0] - density(point - step)[0]) / 2, rel=1e-4
        )
    assert all(not np.isnan(density(far)[0]) for far in rng.normal(0, 200, (200, len(point))))


def test_recovers_a_known_population_and_agrees_with_its_genotypes(read, tmp_path, monkeypatch):
    monkeypatch.setattr(style, "save", lambda _, stem: stem)  # the figures are built and not drawn
    tables = simulated(plants=EXAMPLE_LIFE.stable * 250, quadrats=4, clumped=0.04) | {
        "sites": pd.DataFrame({"population": ["A"], "area": 10, "quadrat_area": 2})
    }
    fit = fit_census(TRILLIUM, *read(TRILLIUM, tables, pooling="complete", sampling=SHORT), 1)
    table = fit.draws.summary.set_index("parameter")
    truth = pd.Series(
        dict(zip(TRILLIUM.rate_names, RATES, strict=True))
        | {"detection_3L": 0.9, "growth_rate": 1, "density": 125, "N": 1250, "Ne": drift(EXAMPLE_LIFE, 1250).ne}
    )
    known = table.loc[truth.index]
    assert ((known["mean"] - truth).abs() < 3 * known.sd).all() and (known.sd < 0.25 * truth).drop("r3").all()
    assert table.raw.count() > 20 and not table.note.str.contains("differs from the raw|the data conflict").any()
    as_published = effective_size(drift(EXAMPLE_LIFE, 1250).loss_rate, published_generation_time(EXAMPLE_LIFE))
    ratio = table["median"]["Ne_published"] / table["median"]["Ne"]
    assert ratio == pytest.approx(as_published / truth["Ne"], abs=0.02)
    assert not any("poor fit" in warning for warning in fit.draws.warnings) and fit.checks.check.nunique() == 6
    sample = simulate_sample(
        "A",
        EXAMPLE_LIFE,
        1250,
        dict(zip(TRILLIUM.stages, [0, 25, 25, 25, 25], strict=True)),
        np.full(1000, 0.3),
        np.random.default_rng(1),
    )
    genetic = (heterozygosity_table(observe(sample)), diversity_table([sample]), ld_table(sample, LdNe(), 1))
    both = compare(
        TRILLIUM,
        posterior_table(fit.draws, population="A"),
        {"A": {name: fit.draws[name] for name in fit.draws.names}},
        *genetic,
        [],
    )
    assert ((both.stages.observed - both.stages["median"]).abs() < 3 * both.stages.se).all() and len(both.stages) == 4
    assert both.effective_size.published_median[0] == table["median"]["Ne_published"]
    assert both.diversity.stage.tolist() == ["FL"] and both.correlations.r.isna().all()
    section = Section("", str(tmp_path))
    describe(section, TRILLIUM, [fit])
    describe_comparison(section, both)
    assert "A: λ is" in section.findings[0] and "overlap in 1 of 1" in section.findings[-1]


def test_a_bad_year_shows_as_a_poor_fit(read):
    plants = simulated(plants=EXAMPLE_LIFE.stable * 250, clumped=0)["plants"]
    fit = fit_census(
        TRILLIUM,
        *read(
            TRILLIUM,
            {"plants": plants[(plants.year != 2022) | (plants.plant % 5 == 0)]},
            pooling="complete",
            sampling=SHORT,
        ),
        1,
    )
    assert any("poor fit" in warning for warning in fit.draws.warnings)


@pytest.mark.parametrize(
    ("given", "parameter", "note"),
    [
        (["plants"], "g0", "not informed"),
        (["fecundity"], "growth_rate", "needs `counts`"),
        (["counts"], "f", "only the product"),
        (["clumps"], "f", "needs `fecundity`"),
    ],
)
def test_any_one_table_gives_what_it_can_and_says_what_it_cannot(read, given, parameter, note):
    tables = {name: table for name, table in simulated().items() if name in given}
    summary = fit_census(
        TRILLIUM, *read(TRILLIUM, tables, pooling="complete", sampling=SHORT), 1
    ).draws.summary.set_index("parameter")
    assert note in summary.note[parameter] and summary["median"].count() >= 9 and np.isnan(summary["median"]["Ne"])


def test_one_years_census_keeps_its_rows(read):
    fit = fit_census(TWO_STAGE, *read(TWO_STAGE, {"plants": "1,2020,young 2,2020,adult"}), 1)
    assert not fit.draws.solved and fit.draws.summary.note.str.contains("two years").all()


@pytest.mark.parametrize(
    ("tables", "detection", "message"),
    [
        (
            {"plants": "1,1,adult 1,2,young"},
            "estimated",
            "row 3, column 'stage': 'young' cannot follow 'adult' in one year",
        ),
        (
            {"plants": "1,1,adult 1,2,dead 1,3,adult"},
            "estimated",
            "row 4, column 'stage': 'adult' follows the plant's death",
        ),
        ({"plants": "1,1,adult 1,2, 1,3,adult"}, "perfect", "row 4, .* set `detection: estimated`"),
        ({"plants": "1,1,adult 1,1,young"}, "estimated", "rows 2, 3"),
        ({"plants": "1,1,adlut 1,2,adult"}, "estimated", "row 2, .*Did you mean 'adult'"),
        ({"fecundity": "1,1,2,3,9"}, "estimated", "row 2, column 'fruits': '3' is more than the plant's 2 flowers"),
        (
            {"counts": "1,young,1 1,adult,2 2,adult,4"},
            "perfect",
            "row 4, column 'count': '4' is more than the last census",
        ),
    ],
)
def test_impossible_records_are_named_by_row(read, tables, detection, message):
    with pytest.raises(InputError, match=message):
        read(TWO_STAGE, tables, detection=detection)


def test_a_dropped_record_is_unknown_and_an_empty_count_is_not_zero(read):
    cleaning = Cleaning(drop_invalid=True)
    census, _ = read(
        TWO_STAGE,
        {"plants": "1,1,adult 1,2,young 1,3,adult", "counts": "1,young, 1,adult,3 2,young,-1 3,young,2"},
        cleaning,
    )
    assert census.plants.tolist() == [[1, UNKNOWN, 1]] and census.counts.tolist() == [
        [[UNKNOWN, 3], [UNKNOWN, 0], [2, 0]]
    ]
    assert Counter(cleaning.frame().action) == {"dropped": 2, "assumed": 1}


def test_counts_of_followed_plants_are_not_evidence_twice(read):
    census, settings = read(
        TRILLIUM, {name: simulated(clumped=0)[name] for name in ("plants", "counts")}, pooling="complete"
    )
    only_counts = dataclasses.replace(census, plants=census.plants[:0], plant_quadrat=census.plant_quadrat[:0])
    twice = settings.model_copy(update={"double_counting": True})
    methods = [
        set(CensusModel(TRILLIUM, *case).data.pieces.series[:, 4])
        for case in ((census, settings), (census, twice), (only_counts, settings))
    ]
    assert methods == [{arrange.RECRUITS_ONLY}, {arrange.MOMENTS}, {arrange.MOMENTS}]
