"""How often intervals hold the truth and warnings fire, over simulated experiments and surveys.

    .venv/bin/python verification/pollination_calibration.py [--experiments 100] [SCENARIO ...]

Exits with 1 if a treatment's intervals hold the truth under 90% of the time where the fit is not meant to be called
unreliable, or if any other share lies outside its limits by more than three standard errors.
"""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

from perennia.pollination.fit import ExperimentTables, fit_experiment
from perennia.pollination.fruits import FRUIT_SET, Experiment
from perennia.pollination.habitats import habitat_tables
from perennia.pollination.simulate import Truth, simulate_fruit_set, simulate_fruits, simulate_habitats
from perennia.randomness import stream
from perennia.sampling.mixed.model import UNRELIABLE, mean_chance
from perennia.sampling.raw import DIFFERS

TRUTH = Truth({"control": 0.5, "first half": 0.5, "last half": -0.5})
RARE = replace(TRUTH, treatments={"control": 0.5, "first half": 5.5, "last half": -5.5})
LEAST_COVERAGE = 0.9
CONTRAST, COVARIATE = {"contrast": (0.94, 0.96)}, {"covariate": (0.93, 0.96)}


class Scenario(NamedTuple):
    truth: Truth
    quadrats: int
    plants: int  # of each treatment in each quadrat
    limits: Mapping[str, tuple[float, float]]
    flowers: float = 0  # on a plant, where the response is fruit set
    shared: bool = False
    fruit_effect: bool = False


SCENARIOS = {
    "2 quadrats": Scenario(TRUTH, 2, 30, CONTRAST | {"overdispersed": (0, 0.02)}),
    "2 quadrats, SD 1": Scenario(replace(TRUTH, sd_quadrat=1), 2, 30, CONTRAST),
    "15 quadrats": Scenario(TRUTH, 15, 4, CONTRAST),
    "fruits differ": Scenario(replace(TRUTH, sd_fruit=0.5), 2, 30, {"overdispersed": (0.95, 1)}),
    "fruits differ, fruit_effect": Scenario(replace(TRUTH, sd_fruit=0.5), 2, 30, COVARIATE, fruit_effect=True),
    "fruit set, 2 quadrats": Scenario(TRUTH, 2, 15, CONTRAST | {"overdispersed": (0, 0.02)}, 8),
    "fruit set, one flower a plant": Scenario(replace(TRUTH, sd_plant=0), 3, 20, CONTRAST, 1),
    "fruit set, branches": Scenario(TRUTH, 4, 6, CONTRAST | {"overdispersed": (0, 0.02)}, 15, shared=True),
    "fruit set, branches differ, fruit_effect": Scenario(replace(TRUTH, sd_fruit=0.7), 4, 8, CONTRAST, 15, True, True),
    "fruit set, plants differ (SD 2.5)": Scenario(replace(TRUTH, sd_plant=2.5), 4, 10, CONTRAST, 4),
    "fruit set, plants differ (SD 3), 1.5 flowers": Scenario(
        replace(TRUTH, sd_plant=3), 6, 10, {"unreliable": (0.95, 1)}, 1.5
    ),
    "fruit set, none or all": Scenario(RARE, 4, 5, {}, 6),
}


def fitted(scenario: Scenario, rng: np.random.Generator) -> tuple[ExperimentTables, float]:
    """Gives the fit of one response, and what the mean covariates add to every logit."""
    truth, quadrats, plants, _, flowers, shared, fruit_effect = scenario
    if flowers:
        rows, none = simulate_fruit_set(truth, quadrats, plants, flowers, rng, shared), pd.DataFrame()
        return fit_experiment(Experiment("", "control", none, none, rows, none, [FRUIT_SET]), fruit_effect), 0.0
    fruits = simulate_fruits(truth, quadrats, plants, 120, rng)
    covariates = fruits[["size", "herbivory"]].astype(float)
    tables = fit_experiment(Experiment("", "control", fruits, covariates, responses=["fertilisation"]), fruit_effect)
    return tables, covariates.mean() @ [truth.size, truth.herbivory]


def one_experiment(name: str, number: int) -> dict[str, float]:
    scenario = SCENARIOS[name]
    truth, (tables, added) = scenario.truth, fitted(scenario, stream(1, name, number))
    rates, contrast, effects = tables.rates, tables.contrasts.iloc[1], tables.effects.set_index("term")
    logits = rates.treatment.map(truth.treatments).to_numpy() + added
    sampled = stream(1, name, number).normal(0, truth.sd_quadrat, scenario.quadrats)  # the simulators' first draws
    rate, local = expit(logits), expit(logits + sampled.mean())
    mean = mean_chance(logits, np.linalg.norm([truth.sd_plant, truth.sd_quadrat, truth.sd_fruit]))
    found = {
        "converged": tables.fits.converged.all(),
        "rate": ((rates.low <= rate) & (rate <= rates.high)).mean(),
        "mean": ((rates.mean_low <= mean) & (mean <= rates.mean_high)).mean(),
        "local": ((rates.local_low <= local) & (local <= rates.local_high)).mean(),
        "width": (rates.high - rates.low).mean(),
        "none or all": np.isinf(rates.logit).mean(),
        "overdispersed": "overdispersion" in tables.fits.note[0],
        "unreliable": UNRELIABLE in tables.fits.note[0],
        "raw note": rates.note.str.contains(DIFFERS).mean(),
    }
    if np.isfinite(contrast.se):
        odds_ratio = np.exp(truth.treatments["last half"] - truth.treatments["control"])
        found["contrast"] = contrast.low < odds_ratio < contrast.high
    if not scenario.flowers:
        found["covariate"] = abs(effects.estimate.herbivory - truth.herbivory) < 1.96 * effects.se.herbivory
    return found


def habitat_coverage(count: int) -> float:
    """Of the correlation, in surveys of 24 populations. Its true value is that of a very large survey."""
    truth = habitat_tables(simulate_habitats(10_000, 1.3, stream(1, "habitats")))[1].correlation[0]
    effects = pd.concat(habitat_tables(simulate_habitats(24, 1.3, stream(1, "habitats", n)))[1] for n in range(count))
    return float(((effects.low < truth) & (truth < effects.high)).mean())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", type=int, default=100)
    parser.add_argument("scenarios", nargs="*", default=[*SCENARIOS, "habitats"])
    arguments = parser.parse_args()
    count, passed = arguments.experiments, True
    for name in arguments.scenarios:
        if name == "habitats":
            held = habitat_coverage(count)
            print(f"habitats: correlation {held:.1%}")
            passed &= held >= LEAST_COVERAGE
            continue
        shares = pd.DataFrame([one_experiment(name, number) for number in range(count)]).astype(float).mean()
        print(f"{name}: " + ", ".join(f"{what} {share:.1%}" for what, share in shares.items()), flush=True)
        limits = dict(SCENARIOS[name].limits)
        if "unreliable" not in limits:
            passed &= bool((shares[["rate", "mean", "local"]] >= LEAST_COVERAGE).all())
            limits |= {"unreliable": (0, 0.02), "raw note": (0, 0.01)}
        for what, (low, high) in (limits | {"converged": (1, 1)}).items():
            nearest = np.clip(shares[what], low, high)
            passed &= bool(abs(shares[what] - nearest) <= 3 * np.sqrt(nearest * (1 - nearest) / count))
    return int(not passed)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
