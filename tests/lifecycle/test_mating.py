import numpy as np
import pytest
from pydantic import ValidationError

from perennia.errors import Unsolvable
from perennia.lifecycle.batch import DriftKernel
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.drift import drift
from perennia.lifecycle.many import drift_of_each
from perennia.lifecycle.mating import MATING_NAMES, Mating
from perennia.lifecycle.pedigree import simulate_population
from perennia.lifecycle.report import assumed_mating
from perennia.lifecycle.sensitivity import Baseline, curves, elasticities
from perennia.lifecycle.trillium import EXAMPLE_LIFE, EXAMPLE_RATES, TRILLIUM
from tests.lives import ANNUAL, CYCLES, RUNNERS, TWO_STAGE, random_rates

ALL = CYCLES | {"runners": RUNNERS}
SLOW = np.array([0.5, 0.1, 0.8, 1.0])  # for TWO_STAGE


def mating(*values):
    return Mating(**dict(zip(MATING_NAMES, values, strict=True)))


def changed(cycle, **changes):
    return LifeCycle(**cycle.model_dump() | changes)


@pytest.mark.parametrize("values", [(0.5, 0, 0), (1, 0, 0), (0, 1.5, 0), (0, 0, 2), (0.3, 1, 1)])
def test_a_large_population_has_hills_effective_size(values):
    """Ne from the variance of an adult's lifetime offspring, which is a geometric sum of yearly crops."""
    (selfing, lifelong, yearly), survival, life = values, SLOW[2], TWO_STAGE.equilibrium(SLOW)
    inbreeding, recruits = selfing / (2 - selfing), 1e9 * life.stable[1] * (1 - survival)
    mean_square = (1 + lifelong**2) * (1 + survival + yearly**2 * (1 - survival))
    result = drift(life, 1e9, mating(*values))
    assert result.ne == pytest.approx(recruits * result.generation_time / (mean_square * (1 + inbreeding)), rel=1e-6)
    assert result.inbreeding == pytest.approx(inbreeding, abs=1e-6)


def test_an_annual_of_three_plants_follows_the_exact_recursion():
    same = (1 + 2**2) / (3 + 2**2)  # that two draws by Dirichlet weights give one plant
    selfed = 0.4 + 0.6 * same
    exact = np.linalg.eigvals([[1 - same, same / 2], [1 - selfed, selfed / 2]]).max()
    assert drift(ANNUAL.equilibrium(np.ones(1)), 3, mating(0.4, 2, 0)).eta == pytest.approx(exact)


def test_zeros_are_random_mating_and_the_two_recursions_meet_there():
    plain = drift(EXAMPLE_LIFE, 1e5)
    assert drift(EXAMPLE_LIFE, 1e5, mating(0, 0, 0)).loss_rate == plain.loss_rate
    nearly = drift(EXAMPLE_LIFE, 1e5, mating(1e-9, 1e-9, 1e-9))
    assert nearly.loss_rate == pytest.approx(plain.loss_rate, rel=1e-4)
    assert nearly.heterozygosity - 1 == pytest.approx(plain.heterozygosity - 1, rel=0.01, abs=1e-8)


def test_clones_matter_only_where_seeds_are_rare_or_unequal():
    def ne(seeds, cycle=RUNNERS, **given):
        return drift(cycle.equilibrium(np.array([0.5, 0.1, 0.8, seeds, 1 - seeds, 0])), 1e4, Mating(**given)).ne

    seedlings = drift(TWO_STAGE.equilibrium(SLOW), 1e4).ne
    assert ne(0.5) == pytest.approx(seedlings, rel=2e-3) and ne(0) == pytest.approx(seedlings, rel=1e-9)
    # A plant's two genes wait 1/share generations for a seed to part them, and half of them then meet as they were.
    assert ne(1e-7) == pytest.approx(1 / 1e-7, rel=0.01)
    assert ne(1, fecundity_cv=2) < 0.5 * ne(0.3, fecundity_cv=2)
    assert ne(0, selfing=0.9, fecundity_cv=2) == ne(0)


@pytest.mark.parametrize("name", ALL)
def test_the_kernel_matches_the_plain_model_down_to_single_plants(name):
    cycle, rng = ALL[name], np.random.default_rng(4)
    rates = np.array([random_rates(cycle, rng) for _ in range(24)])
    lives = cycle.equilibrium(rates)
    sizes = np.geomspace(1.01, 1e6, 24) / lives.stable.min(axis=1)
    values = rng.random((3, 24)) * [[1], [3], [3]]
    values[:, :2] = [[0.99, 1], [3, 0], [3, 0]]
    found = drift_of_each(cycle, lives, sizes, values)
    for n, size in enumerate(sizes):
        plain = drift(cycle.equilibrium(rates[n]), size, mating(*values[:, n]))
        assert found.loss_rate[n] == pytest.approx(plain.loss_rate, rel=1e-8)
        assert found.distinct[:, n] == pytest.approx(plain.distinct.diagonal(), rel=1e-8)
        within = plain.heterozygosity.diagonal()
        assert found.heterozygosity[:, n] / found.heterozygosity[0, n] == pytest.approx(within / within[0], rel=1e-7)


@pytest.mark.parametrize("values", [(0.5, None, None), (None, 2, None), (0.2, 1, 1)])
def test_the_kernel_takes_the_life_cycles_own_mating(values):
    cycle = changed(TRILLIUM, mating=mating(*values))
    kernel = DriftKernel(cycle, lambda model: [model.loss_rate, *model.within])
    plain = drift(EXAMPLE_LIFE, 500, cycle.mating)
    assert kernel(np.append(EXAMPLE_RATES, 500)[:, None])[:, 0] == pytest.approx([plain.loss_rate, *plain.within])


def test_a_stage_of_under_one_plant_is_still_refused():
    with pytest.raises(Unsolvable, match="fewer than one plant"):
        drift(EXAMPLE_LIFE, 5, Mating(selfing=0.5))


@pytest.mark.parametrize(
    ("cycle", "births", "values"),
    [
        (TWO_STAGE, [1], (0.8, 0, 0)),
        (TWO_STAGE, [1], (0, 1.2, 0)),
        (TWO_STAGE, [1], (0, 0, 2.5)),
        (RUNNERS, [1, 1, 0.05], (0.6, 2, 0)),
        (RUNNERS, [0.01, 1, 0.05], (0, 0, 0)),
    ],
)
def test_simulated_plants_lose_diversity_at_the_models_rate(cycle, births, values):
    life, left = cycle.equilibrium(np.append(SLOW[:3], births)), np.zeros(2)
    expected = drift(life, 240, mating(*values))
    years = round(0.5 / expected.loss_rate)
    for seed in range(30):
        for n in range(2):  # the same seed gives the same history, so the second run continues the first
            rng = np.random.default_rng(seed)
            plants = simulate_population(life, 240, np.full(512, 0.5), (n + 1) * years, rng, mating(*values))
            frequency = np.unpackbits(plants.genomes.view(np.uint8), axis=-1).mean(axis=(0, 1))
            left[n] += np.mean(frequency * (1 - frequency))
    assert np.log(left[0] / left[1]) / years == pytest.approx(expected.loss_rate, rel=0.12)
    assert abs(drift(TWO_STAGE.equilibrium(SLOW), 240).loss_rate / expected.loss_rate - 1) > 0.3


def test_sweeps_cover_the_mating_that_is_set_and_each_kind_of_birth():
    rates = np.array([0.5, 0.1, 0.8, 1, 2, 0.1])
    baseline = Baseline.of(changed(RUNNERS, mating={"selfing": 0.5, "fecundity_cv": 1}), rates, 1e7)
    slopes = elasticities(baseline).query("response == 'Ne'").set_index("parameter").elasticity
    assert slopes.index.tolist() == [*RUNNERS.rate_names, "N", "selfing", "fecundity_cv"]
    assert slopes["selfing"] == pytest.approx(-0.5 / (2 - 0.5), rel=1e-3)  # Ne is proportional to 2 − selfing
    assert slopes["seeds"] < 0 < slopes["runners"]
    along = curves(baseline).query("response == 'Ne' and parameter == 'selfing'").set_index("value").result
    assert along[0] / along[1] == pytest.approx(2, rel=1e-3)
    selfer = elasticities(Baseline.of(RUNNERS, rates, 1e7, Mating(selfing=1)))
    assert selfer.query("response == 'Ne' and parameter == 'selfing'").elasticity.item() == pytest.approx(-1, rel=1e-3)


def test_what_is_not_given_stays_so():
    cycle = changed(RUNNERS, mating={"selfing": "0"})
    again = LifeCycle(**cycle.model_dump(mode="json"))
    assert again == cycle and again.mating.given() == {"selfing": 0}
    assert changed(RUNNERS, mating=None).mating.given() == {}


def test_a_step_may_keep_the_name_of_a_mating_key_that_is_not_set():
    cycle = changed(ANNUAL, reproduction={"selfing": ("plant", "plant")})
    assert cycle.mating_names["selfing"] == "mating_selfing"
    with pytest.raises(ValidationError, match="'selfing' is taken"):
        changed(cycle, mating={"selfing": 0.5})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"clonal": ["runers"]}, "Did you mean 'runners'"),
        ({"clonal": ["stay"]}, "no reproduction step"),
        ({"clonal": []}, "list the one that makes copies under `clonal`"),
        ({"clonal": ["seeds", "runners"]}, "are the same step"),
        ({"mating": {"selfing": 50}}, "less than or equal to 1"),
        ({"mating": {"fecundity_cv": -1}}, "greater than or equal to 0"),
    ],
)
def test_slips_are_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        changed(RUNNERS, **changes)


def test_reports_say_what_was_assumed():
    assert "random mating and equal fecundity" in assumed_mating(TWO_STAGE)
    said = assumed_mating(changed(RUNNERS, mating={"selfing": 0.25, "yearly_fecundity_cv": 2}))
    assert "a selfing rate of 0.25 and a CV of yearly fecundity of 2" in said and "runners" in said
    assert RUNNERS.birth_labels() == {(0, 1): "seeds + runners (clonal)", (0, 0): "early (clonal)"}
