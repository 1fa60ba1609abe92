import dataclasses

import numpy as np
import pytest
from scipy.special import ndtr

from perennia.genotypes.calls import Staged, from_counts
from perennia.genotypes.heterozygosity import observe, subsample
from perennia.genotypes.ld import COLUMNS as LD_COLUMNS
from perennia.genotypes.simulate import simulate_sample
from perennia.inversion.fit import Fit, invert
from perennia.inversion.prior import Prior, reported, reported_names
from perennia.inversion.prior_influence import log_prior_of_scores, prior_sensitivities
from perennia.inversion.report import describe, describe_fit
from perennia.inversion.settings import FitSettings, Sensitivity
from perennia.inversion.summary import summary_table, with_prior_sensitivity
from perennia.inversion.sweeps import no_sweeps, sweep
from perennia.lifecycle.cycle import stage_pairs
from perennia.lifecycle.drift import drift, effective_size
from perennia.lifecycle.equilibrium import at_equilibrium
from perennia.lifecycle.mating import Mating
from perennia.lifecycle.published import PUBLISHED_NAMES
from perennia.lifecycle.traits import published_generation_time
from perennia.lifecycle.trillium import EXAMPLE_LIFE, TRILLIUM
from perennia.report import style
from perennia.report.section import Section
from perennia.tables.results import frame_of
from tests.comparing import assert_close
from tests.lives import ANNUAL, TANGLED, TWO_STAGE, random_rates

SMALL = FitSettings(particles=400)


def unrelated(stages, each, seed=1):
    rng = np.random.default_rng(seed)
    counts = rng.binomial(2, rng.uniform(0.1, 0.5, (3000, 1)), (3000, each * len(stages)))
    return Staged("p", stages, np.repeat(np.arange(len(stages)), each), from_counts(counts))


def summary(cycle, observed, method="sampling-aware", settings=SMALL):
    return with_prior_sensitivity(invert(cycle, observed, method, settings, seed=1)).set_index("parameter")


@pytest.mark.parametrize(("cycle", "size"), [(TRILLIUM, 3000), (TANGLED, 1500)])
def test_recovers_the_size_of_a_simulated_population(cycle, size):
    rng = np.random.default_rng(size)
    life = EXAMPLE_LIFE if cycle is TRILLIUM else at_equilibrium(*cycle.matrices(random_rates(cycle, rng)))
    sampled = {stage: 0 if stage in ("SE", "spent") else 20 for stage in cycle.stages}
    table = summary(cycle, observe(simulate_sample("p", life, size, sampled, np.full(2500, 0.3), rng)))
    assert table.q025["Ne"] < drift(life, size).ne < table.q975["Ne"] < 6 * table.q025["Ne"]
    assert table.q025["N"] < size < table.q975["N"]
    assert "bound" not in table.note["Ne"] and "informed" not in table.note["Ne"]
    assert not table.note.str.contains("conflict").any() and table.prior_sensitivity.notna().all()
    as_published = effective_size(drift(life, size).loss_rate, published_generation_time(life))
    assert table.q025["Ne_published"] < as_published < table.q975["Ne_published"]
    assert table["median"]["Ne_published"] > table["median"]["Ne"]


def test_the_published_method_recovers_rates_from_the_models_own_heterozygosity():
    truth = drift(EXAMPLE_LIFE, 400)
    h = np.array([truth.heterozygosity[a + 1, b + 1] for a, b in stage_pairs(4)])
    table = summary(
        TRILLIUM,
        dataclasses.replace(observe(unrelated(TRILLIUM.stages[1:], 4)), h_plain=h),
        "published",
        FitSettings(particles=200, generations=9),
    )
    assert table["median"][["N_FL", "Ne", "s4"]].tolist() == pytest.approx([truth.sizes[4], truth.ne, 0.7], rel=0.2)


@pytest.mark.parametrize("each", [10, 40])
def test_only_the_published_method_finds_drift_in_an_infinite_population(each):
    observed = observe(unrelated(["young", "adult"], each))
    published, aware = (
        summary(TWO_STAGE, observed, "published", FitSettings(particles=300, generations=4)),
        summary(TWO_STAGE, observed),
    )
    assert published["median"]["N_adult"] < 1.5 * each and published.note.str.contains("measures the sample").all()
    assert aware.q025["Ne"] > 20 * each and "no upper bound" in aware.note["Ne"]
    assert aware.note["grow"] == "not informed by the data" and aware.prior_sensitivity["grow"] > 0.05


def test_an_annuals_published_ne_is_infinite_and_says_why():
    table = summary(ANNUAL, observe(unrelated(["plant"], 12)), settings=FitSettings(particles=100, generations=1))
    assert table["median"]["Ne"] < table["median"]["Ne_published"] == np.inf and "age 0" in table.note["Ne_published"]


def test_the_published_method_takes_no_notice_of_mating():
    observed, settings = observe(unrelated(TWO_STAGE.stages, 10)), FitSettings(particles=100, generations=2)
    selfer = TWO_STAGE.model_copy(update={"mating": Mating(selfing=0.9)})
    assert summary(selfer, observed, "published", settings).equals(summary(TWO_STAGE, observed, "published", settings))


def test_a_fit_of_close_kin_that_spends_its_budget_says_so():
    table = summary(TWO_STAGE, observe(unrelated(TWO_STAGE.stages, 10)), settings=FitSettings(particles=100, budget=30))
    assert table.note.str.contains("not converged: stopped at its budget of 3,000").all()


def test_a_run_that_collapses_stops_at_its_budget_and_says_so_in_every_row():
    settings = FitSettings(particles=200, budget=3000)
    fit = invert(TRILLIUM, observe(unrelated(TRILLIUM.stages[1:], 16)), "published", settings, 1)
    assert 0 < fit.history.generation.max() < 15 and fit.history.proposals.sum() <= 600_000
    assert summary_table(fit).note.str.contains("not converged: stopped at its budget of 600,000").all()


@pytest.mark.parametrize(
    ("sample", "settings", "reason"),
    [
        (unrelated(["adult"], 10), FitSettings(kinship=False), "needs two sampled stages"),
        (unrelated(["young", "adult"], 2), FitSettings(kinship=False), "with 3 or more individuals"),
        (unrelated(["young", "adult"], 2), SMALL, "needs six or more"),
        (unrelated(["young", "old"], 5), SMALL, "has no stage old"),
        (unrelated(["young", "adult"], 10), FitSettings(max_size=15), "20 plants were sampled"),
        (
            Staged("p", ["young", "adult"], np.repeat([0, 1], 5), from_counts(np.zeros((9, 10), int))),
            SMALL,
            "a variable site",
        ),
    ],
)
def test_a_population_that_cannot_be_fitted_keeps_its_rows(sample, settings, reason):
    table = summary(TWO_STAGE, observe(sample), settings=settings)
    assert table.index.tolist() == [*reported_names(TWO_STAGE, mating=True), *PUBLISHED_NAMES]
    assert table["median"].isna().all()
    assert table.note.str.contains(reason).all()


def test_without_kinship_stages_from_different_populations_are_a_poor_fit():
    rng = np.random.default_rng(2)
    counts = np.hstack([rng.binomial(2, rng.uniform(0.1, 0.5, (3000, 1)), (3000, 15)) for _ in range(2)])
    observed = observe(Staged("p", TWO_STAGE.stages, np.repeat([0, 1], 15), from_counts(counts)))
    assert "poor fit" in summary(TWO_STAGE, observed, settings=FitSettings(particles=400, kinship=False)).note["Ne"]


def test_the_prior_is_table_4_1():
    fractions = np.random.default_rng(3).random((10, 40_000))
    published, aware = (Prior(TRILLIUM, 1000, flag) for flag in (True, False))
    for parameters in (published.parameters(published.sampled.from_fractions(fractions)), aware.parameters(fractions)):
        assert parameters[:10].mean(axis=1) == pytest.approx(
            [0.5, 0.5, 0.5, 0.25, 0.5, 0.25, 0.125, 0.5, 0.25, 1], abs=0.01
        )
    assert_close(published.quantiles(published.sampled.from_fractions(fractions)), fractions, atol=1e-6)
    assert [np.median(prior.parameters(fractions)[-1]) for prior in (published, aware)] == pytest.approx(
        [500, 100], rel=0.03
    )
    assert Prior(TANGLED, 1000, False).parameters(fractions[:8])[5:8].mean(axis=1) == pytest.approx(
        [1 / 3] * 3, abs=0.01
    )


def test_reported_birth_rates_keep_the_population_constant():
    values = dict(
        zip(
            reported_names(TANGLED),
            reported(TANGLED, np.array([[0.3, 0.4, 0.5, 0.2, 0.3, 0.2, 0.5, 0.3, 900]]).T)[:, 0],
            strict=True,
        )
    )
    survival, births = TANGLED.matrices(np.array([values[name] for name in TANGLED.rate_names]))
    sizes = np.array([values[f"N_{stage}"] for stage in TANGLED.stages])
    assert (survival + births) @ sizes == pytest.approx(sizes) and sizes.sum() == pytest.approx(900)
    assert values["Ne"] == pytest.approx(drift(at_equilibrium(survival, births), 900).ne)


def test_sweeps_show_an_unbounded_size_following_its_prior():
    sample, settings = unrelated(TWO_STAGE.stages, 16), SMALL.for_method("sampling-aware")
    samples = [observe(sample), observe(subsample(sample, 0.5, np.random.default_rng(1)))]
    fit = invert(TWO_STAGE, samples[0], "sampling-aware", settings, 1)
    found = sweep(TWO_STAGE, fit, "sampling-aware", settings, Sensitivity(tolerances=[2]), samples, 1)
    sizes = found.sensitivity.query("parameter == 'N'").set_index(["sweep", "value"])
    assert sizes.q975["max_size"].sort_index().tolist() == pytest.approx([3e5, 1e6, 1e7], rel=0.25)
    assert sizes.q025["sample_size", 8] < sizes.q025["sample_size", 16]
    assert sizes.q025["tolerance", 2] == pytest.approx(sizes.q025["tolerance", 1], rel=0.6)
    assert sizes.baseline.sum() == 3
    assert found.elasticities.query("parameter == 'N' and response == 'Ne'").q25.item() == pytest.approx(1, abs=0.01)


def test_a_fit_that_piles_at_its_limit_and_whose_sweeps_failed_is_described_so(tmp_path, monkeypatch):
    monkeypatch.setattr(style, "save", lambda _, stem: stem)  # the figures are built and not drawn
    observed = observe(unrelated(TWO_STAGE.stages, 20))
    fit = invert(TWO_STAGE, observed, "sampling-aware", FitSettings(particles=400, max_size=2000), 1)
    section, failed = Section("", str(tmp_path)), no_sweeps(fit, "no luck")
    describe(section, TWO_STAGE, [observed], summary_table(fit), failed.sensitivity, frame_of([], LD_COLUMNS))
    describe_fit(section, TWO_STAGE, fit, failed)
    assert f"{fit.population} (sampling-aware): not swept: no luck." in section.warnings
    assert "over N, the prior and the data conflict" in " ".join(section.warnings)


def test_a_flat_prior_shows_in_what_the_data_leave_open_and_not_in_what_they_settle():
    shares = ndtr(np.random.default_rng(1).normal(0, [[1], [0.1]], (2, 4000)))
    weights = np.full(4000, 1 / 4000)
    fit = Fit("p", "published", ["open", "settled"], shares, weights, shares, [], log_prior=log_prior_of_scores(shares))
    found = prior_sensitivities(fit)
    assert found["open"] == pytest.approx(0.1, abs=0.025) and found["settled"] < 0.025
