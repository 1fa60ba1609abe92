"""Censuses with good and bad years, from the tables to the report."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from perennia.census.fit import CensusFit, fit_census
from perennia.census.futures import census_viability
from perennia.census.report import describe
from perennia.census.settings import ModelSettings
from perennia.census.simulate import Truth, simulate_site
from perennia.census.tables import census_tables
from perennia.lifecycle.cycle import LifeCycle
from perennia.report import style
from perennia.report.section import Section
from perennia.tables.records import load, save
from perennia.viability.settings import ViabilitySettings

HERB = LifeCycle(
    stages=["seedling", "leafy", "flowering"],
    survival={
        "up": ("seedling", "leafy"),
        "stay": ("leafy", "leafy"),
        "bolt": ("leafy", "flowering"),
        "rest": ("flowering", "leafy"),
    },
    reproduction={"f": ("flowering", "seedling")},
)
ORCHID = LifeCycle(
    stages=["shoot", "dormant"],
    survival={
        "stay": ("shoot", "shoot"),
        "sleep": ("shoot", "dormant"),
        "wake": ("dormant", "shoot"),
        "sleep_on": ("dormant", "dormant"),
    },
    reproduction={"f": ("shoot", "shoot")},
)
SHORT = {"draws": 100, "warmup": 120, "retry": False}
FUTURES = ViabilitySettings(years=30, runs=400)


def site(cycle, yearly, detection, plants, seed=1):
    """The tables of one quadrat that is the whole site, and its true numbers."""
    truth = Truth(yearly[0], np.array(detection, float), np.array(plants), yearly=dict(enumerate(yearly)))
    tables, present = simulate_site(cycle, "A", [truth], [*range(len(yearly) + 1)], np.random.default_rng(seed))
    return {"plants": tables["plants"], "sites": pd.DataFrame({"population": ["A"], "area": 1})}, present[0]


def assert_holds(table, truth):
    """Within 3 SD, since the chains are short."""
    rows = table.set_index("parameter").loc[list(truth)]
    assert ((rows["mean"] - pd.Series(truth)).abs() <= 3 * rows.sd + 1e-9).all(), rows.assign(truth=truth)


def doubts(fit):
    return " ".join(warning for warning in fit.draws.warnings if not warning.startswith("not converged"))


@pytest.fixture
def report(monkeypatch):
    """The section, and the names of its figures. Those are built and not drawn."""

    def report(cycle, fit):
        section, names = Section("", "figures"), []
        monkeypatch.setattr(style, "save", lambda _, stem: names.append(stem.name.split("_", 1)[-1]) or Path(stem))
        describe(section, cycle, [fit], (census_viability(cycle, fit, FUTURES, 1), FUTURES))
        return section, names

    return report


def pulsed():
    yearly = np.tile([0.15, 0.5, 0.15, 0.6, 0.05], (6, 1))
    yearly[1, -1] = 12
    return yearly, *site(HERB, yearly, [1, 1, 1], [0, 400, 200])


def test_a_pulse_of_recruits_does_not_hide_a_decline(read, report, tmp_path):
    yearly, tables, present = pulsed()
    save(fit_census(HERB, *read(HERB, tables, sampling=SHORT), 1), tmp_path / "fit.npz")
    fit, plants = load(CensusFit, tmp_path / "fit.npz"), present.sum(axis=1)
    known, mean = fit.draws.summary.set_index("parameter"), yearly.mean(axis=0)
    truth = {
        "growth_rate": np.linalg.eigvals(np.add(*HERB.matrices(mean))).real.max(),
        "realised_growth_rate": (plants[-1] / plants[0]) ** (1 / 6),
        "N": plants.mean(),
    }
    assert_holds(fit.draws.summary, dict(zip(HERB.rate_names, mean, strict=True)) | truth)
    assert known.q975["growth_rate"] < 1 and known["median"]["N"] == pytest.approx(plants.mean(), rel=0.05)
    assert known["median"].filter(like="detection").min() > 0.9 and "prior" in known.note["detection_seedling"]
    assert "poor fit" not in doubts(fit) and "conflict" not in doubts(fit)
    years = census_tables([fit]).years
    assert years.columns[:3].tolist() == ["population", "year", "parameter"]
    assert years.query("parameter == 'f'").set_index("year")["median"].idxmax() == 1

    futures, offer = census_viability(HERB, fit, FUTURES, 1).set_index("year"), fit.offered()
    assert futures["median"][0] == pytest.approx(plants[-1], rel=0.1) and futures.p_extinct[30] > 0.7
    assert offer.years.shape == (len(offer.draws), 64, 5) and offer.varying == HERB.rate_names
    assert offer.last.median().tolist() == pytest.approx(present[-1], abs=2)
    section, figures = report(HERB, fit)
    assert figures[0] == "counts" and {"years", "viability"} <= set(figures)
    assert "changed by a factor of 0." in section.findings[1] and "falling below 10" in section.findings[2]


def test_constant_rates_name_the_years_that_they_miss(read, report):
    fit = fit_census(HERB, *read(HERB, pulsed()[1], sampling=SHORT, year_effects=False), 1)
    assert "poor fit" in doubts(fit) and "seedling 2" in doubts(fit) and "`year_effects: true`" in doubts(fit)
    assert "bad years are left out" in census_viability(HERB, fit, FUTURES, 1).note[0]
    assert not fit.offered().varying and set(fit.years.parameter) == {"realised_growth_rate"}
    assert "The fit has warnings" in report(HERB, fit)[0].findings[0]


def test_a_pulse_after_bad_years_does_not_lengthen_dormancy(read):
    yearly = np.tile([0.75, 0.15, 0.65, 0.2, 0.15], (12, 1))
    yearly[1:6] = [0.35, 0.1, 0.4, 0.2, 0.0]
    yearly[6, -1] = 15
    tables, present = site(ORCHID, yearly, [1, 0], [80, 15])
    census, settings = read(ORCHID, tables, sampling=SHORT, detection="perfect")
    fit = fit_census(ORCHID, census, settings, 1)
    assert_holds(fit.draws.summary, {"sleep_on": 0.2, "N": present.sum(axis=1).mean()})
    assert fit.draws["sleep_on"].std() < 0.12 and not fit.marked.conflict.any() and "poor fit" not in doubts(fit)

    constant = fit_census(ORCHID, census, settings.model_copy(update={"year_effects": False}), 1)
    assert "transitions of marked plants (in " in doubts(constant)
    assert "conflict with the marked plants" in doubts(constant)
    assert "marked plants alone give" in constant.draws.summary.set_index("parameter").note["sleep_on"]


def test_slopes_are_recovered_and_overlooked_seedlings_are_named(read):
    rain, fire = np.array([300, 500, 420, 250, 560, 380, 450]), np.array([0, 1, 0, 1, 0, 0, 1])
    survival = 1 / (1 + np.exp(-1.2 - 0.006 * (rain - 400)))
    yearly = np.column_stack([survival[:, None] * [0.5, 0.6, 0.4, 1], 1.5 * np.exp(fire)])
    yearly[:, 0] = 1 / (1 + np.exp(0.5 - 0.006 * (rain - 400)))
    tables, _ = site(HERB, yearly, [0.5, 1, 1], [100, 150, 60])
    tables["covariates"] = pd.DataFrame(
        {"population": "A", "year": range(7), "rain": rain, "fire": np.where(fire, "burnt", "none")}
    )
    fit = fit_census(HERB, *read(HERB, tables, sampling=SHORT, effects={"survival": "rain", "fecundity": "fire"}), 1)
    assert_holds(fit.effects, {"rain": 0.006, "fire=burnt": 1.0})
    assert (fit.effects.q025 > 0).all() and fit.effects.response.tolist() == ["survival", "fecundity"]
    assert "turned up in stages that no newborn enters" in doubts(fit)


@pytest.mark.parametrize(
    ("settings", "censuses", "differ"),
    [
        ({}, 3, False),
        ({}, 4, True),
        ({"pooling": "complete"}, 9, False),
        ({"pooling": "none"}, 9, False),
        ({"pooling": "none", "year_effects": True}, 2, True),
    ],
)
def test_when_years_differ(settings, censuses, differ):
    assert ModelSettings(**settings).years_differ(censuses) == differ
