"""Coverage of the seed bank's intervals at extreme rates, with covariates and with beta-binomial bags.

    .venv/bin/python verification/seed_bank_coverage.py [--replicates 20] [SCENARIO…]

Bags are simulated seed by seed. It also counts the notes that the guards raise, all of which are false alarms here.
Exits with 1 if, in any scenario, 95% intervals hold under 90% of the truths.
"""

import argparse
import sys
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri
from threadpoolctl import threadpool_limits

from perennia.arrays import Floats
from perennia.randomness import stream
from perennia.sampling.power_scaling import CONFLICT
from perennia.sampling.priors import Sampling
from perennia.sampling.raw import DIFFERS
from perennia.seedbank.data import Experiments
from perennia.seedbank.fit import fit_seed_bank
from perennia.seedbank.one_slope import NOT_ONE_SLOPE
from perennia.seedbank.settings import Design, Effects, ModelSettings
from perennia.seedbank.simulate import (
    Condition,
    Simulated,
    covariates_of,
    simulate_cohorts,
    simulate_transects,
    simulate_trials,
    truth_of,
)

SHORT = Sampling(draws=250, warmup=200, retry=False)
NORMAL = ndtri((np.arange(2000) + 0.5) / 2000)


@dataclass(frozen=True)
class Scenario:
    design: Design
    months: list[float] = field(default_factory=lambda: [6])
    conditions: list[Condition] = field(default_factory=lambda: [Condition()] * 10)
    effects: Effects = field(default_factory=Effects)
    slopes: dict[str, float] = field(default_factory=dict)
    viability: float = 0.0  # in month 12, if there are trials


def exponential(**truth: object) -> Design:
    return Design.model_validate({"survival": "exponential", **truth})


SCENARIOS = {
    "rare": Scenario(exponential(cohorts=1, germination=0.01, log_rate=-3.5), viability=0.99),
    "rarer": Scenario(exponential(cohorts=3, germination=0.003, log_rate=-1, cohort_sd=0.8)),
    "common": Scenario(exponential(cohorts=1, germination=0.97, log_rate=-1)),
    "short-lived": Scenario(
        exponential(cohorts=3, germination=0.3, log_rate=2.3, s0=0.02, seed_rain=20_000), viability=0.05
    ),
    "covariates": Scenario(
        Design(cohorts=2, germination=[0.1]),
        [3, 15],
        [
            Condition({"fire": fire, "depth": depth}, 0.06 * (depth - 10) - 0.5 * burnt, 2 * burnt - 0.1 * (depth - 10))
            for fire, burnt in (("none", -0.5), ("burnt", 0.5))
            for depth in (2.0, 10.0, 18.0) * 2
        ],
        Effects(survival=["fire", "depth"], germination=["fire", "depth"]),
        {
            "survival: fire=burnt": -0.5,
            "survival: depth": 0.06,
            "germination: fire=burnt": 2,
            "germination: depth": -0.1,
        },
    ),
    "by-age": Scenario(
        exponential(cohorts=1, germination=0.15),
        [3, 15],
        [Condition({"smoke": "no"}, 0, np.array([-1.0, 0])), Condition({"smoke": "yes"}, 0, np.array([1.0, 0]))] * 5,
        Effects(germination=["smoke"], by_age=True),
        {"germination: smoke=yes, month 3": 2, "germination: smoke=yes, month 15": 0},
    ),
    "beta": Scenario(Design(cohorts=2, germination=[0.2, 0.05], scatter=0.2), [3, 15]),
}


def pooled(scenario: Scenario, settings: ModelSettings, cohorts: Simulated, k: int) -> dict[str, float]:
    """The true rates of all the seeds of one cohort, by plain averages over its kinds of bag."""
    design, months = scenario.design, np.array(scenario.months)
    decay, scatter = truth_of(design, settings)[0], (0 if design.scatter else design.bag_sd) * NORMAL
    rows = []
    for condition in scenario.conditions:
        bags = replace(decay, log_rate=cohorts.log_rates[k] - condition.survival + scatter)
        first, last = bags.survival(np.array([months[0], 12 * len(months)])).mean(axis=0)
        chances: Floats = expit(cohorts.logits[k] + condition.germination + scatter[:, None]).mean(axis=0)
        rows.append((first, first * chances[0], last * np.prod(1 - chances)))
    first, emerging, last = np.mean(rows, axis=0)
    return {"s1_persistence_mean": first, "g1_persistence_mean": emerging / first, "remaining_mean": last}


def one_experiment(name: str, replicate: int) -> pd.DataFrame:
    """The fit's rows, with their `kind` and `truth` where those are known."""
    scenario, rng = SCENARIOS[name], stream(1, "coverage", name, replicate)
    design, months = scenario.design, np.array(scenario.months, dtype=float)
    variation = "beta" if design.scatter else "normal"
    settings = ModelSettings(germination_months=scenario.months, sampling=SHORT, bag_variation=variation)
    decay, chances = truth_of(design, settings)
    cohorts = simulate_cohorts(decay, chances, months, design, scenario.conditions, rng)
    given = Experiments(name, cohorts.bags, covariates=covariates_of(cohorts.bags, scenario.effects))
    typical = {f"g{age}_persistence": chance for age, chance in enumerate(chances, 1)}
    typical["s1_persistence"] = decay.survival(months[:1])[0, 0]
    typical["half_life"] = decay.half_life()[0]
    own = pd.DataFrame([pooled(scenario, settings, cohorts, k) for k in range(design.cohorts)])
    means = own.mean().to_dict()
    if len(months) > 1:  # only the first cohort is followed to the end
        means["remaining_mean"] = own.remaining_mean[0]
    if scenario.viability:
        given = replace(given, trials=simulate_trials(cohorts.bags, {12: scenario.viability}, rng))
        typical["viability_1"] = means["viability_1_mean"] = scenario.viability
    if design.s0:
        given = replace(given, transects=simulate_transects(decay, cohorts, months, design, design.s0, rng))
        typical["s0"] = design.s0
    fit = fit_seed_bank(given, design.survival, "by_age", settings, replicate)
    effects = fit.treatments.effects
    rows = pd.concat(
        [
            fit.draws.summary,
            *([effects.assign(parameter=effects.response + ": " + effects.parameter)] if len(effects) else []),
            *([fit.treatments.levels.assign(parameter="at a level")] if len(effects) else []),
        ],
        ignore_index=True,
    )
    truths = {"typical": typical, "mean": means, "slope": scenario.slopes}
    assert all(rows["median"][rows.parameter == key].notna().sum() == 1 for kind in truths.values() for key in kind)
    return rows.assign(
        kind=rows.parameter.map({key: kind for kind, known in truths.items() for key in known}),
        truth=rows.parameter.map(typical | means | scenario.slopes),
        replicate=replicate,
        diverged=fit.draws.diverging.mean(),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS), help=", ".join(SCENARIOS))
    parser.add_argument("--replicates", type=int, default=20)
    arguments, failed = parser.parse_args(), False
    threadpool_limits(1)
    for name in arguments.scenarios:
        rows = pd.concat([one_experiment(name, n) for n in range(arguments.replicates)], ignore_index=True)
        known = rows.dropna(subset="truth")
        held = (known.q025 <= known.truth) & (known.truth <= known.q975)
        by_parameter = held.groupby(known.parameter).mean()
        print(
            f"{name}: {held.mean():.0%} of {len(held)} hold, {held.groupby(known.kind).mean().round(2).to_dict()};"
            f" lowest: {by_parameter.idxmin()} {by_parameter.min():.0%}; divergences {rows.diverged.mean():.2%}"
        )
        print(f"  {by_parameter.round(2).to_dict()}")
        guards = {
            DIFFERS: rows.raw_low.notna(),
            CONFLICT: rows.prior_sensitivity.notna(),
            NOT_ONE_SLOPE: rows.kind == "slope",
        }
        for note, compared in guards.items():
            noted = rows[rows.note.str.contains(note)]
            print(
                f"  {note}: {len(noted)} of {compared.sum()} rows, in {noted.replicate.nunique()} fits"
                f" {noted.parameter.value_counts().head(4).to_dict()}",
                flush=True,
            )
        failed |= held.mean() < 0.9
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
