"""How often the masting model's 95% intervals hold the truth, and how often its guards cry wolf.

    .venv/bin/python verification/masting_recovery.py [--surveys N] [--designs NAME…]

Each survey has its own rates, two cues and a tenth of its counts missing. "trees", "three-year cycle" and "stand
totals" follow the model exactly. The others do not:

- "traps" each have their own area and zeros, around a crop size that the stand shares.
- "trap densities" are such stands' seeds per area, in any unit and to three digits, with the areas withheld.
- "weighed densities" are gamma-distributed, with true zeros and no smallest step.
- "one series" is a single stand of those, without cues.

Exits with 1 if coverage is too low, if the chances of being on are not calibrated, or if a guard often fires.
"""

import argparse
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom
from threadpoolctl import threadpool_limits

from perennia.arrays import Ints
from perennia.masting.model import MastingModel
from perennia.masting.rates import Rates
from perennia.masting.raw import raw_counterparts
from perennia.masting.series import ON, Series
from perennia.masting.settings import FitSettings
from perennia.masting.simulate import as_densities, known_rates, simulate_densities, simulate_series
from perennia.masting.states import ROUGH_BY, infer_states
from perennia.masting.synchrony import yearly_synchrony
from perennia.randomness import stream
from perennia.sampling.nuts import fit_posterior
from perennia.sampling.posterior import interval
from perennia.sampling.power_scaling import CONFLICT
from perennia.sampling.predictive import evenly
from perennia.sampling.priors import Sampling
from perennia.sampling.raw import DIFFERS


@dataclass(frozen=True)
class Design:
    surveys: int
    sites: int
    per_site: int = 1  # trees or traps
    stands: bool = True
    cycle: int = 2
    cued: bool = True


DESIGNS = {
    "trees": Design(20, 5, 6, stands=False),
    "three-year cycle": Design(15, 5, 6, stands=False, cycle=3),
    "stand totals": Design(20, 12),
    "traps": Design(70, 12, 6),
    "trap densities": Design(20, 12, 6),
    "weighed densities": Design(20, 12),
    "one series": Design(40, 1, cued=False),
}
YEARS, BY_CHANCE = 25, 0.001
LEAST_COVERAGE, LEAST_CONVERGED, LEAST_RIGHT, WORST_CALIBRATION, MOST_ALARMS = 0.9, 0.9, 0.85, 0.05, 0.1
SAMPLING, MOST_RHAT = Sampling(draws=250, warmup=200, retry=False), 1.05  # short chains, which all count, mixed or not
NOT_COVERAGE = ["converged", "raw alarms", "prior alarms"]


def true_rates(design: Design, rng: np.random.Generator) -> Rates:
    mean_on = np.exp(rng.uniform(np.log(50), np.log(5000)))
    slopes = (rng.uniform(0, 1.5),), (rng.uniform(-0.4, 0.4),)
    return known_rates(
        design.sites,
        design.cycle,
        *(slopes if design.cued else ((), ())),
        rng.lognormal(0, 1, design.sites) if design.stands else None,
        off_to_on=rng.uniform(0.25, 0.75),
        on_to_on=rng.uniform(0.03, 0.3) if design.cycle == 2 else 0.0,
        mean_on=mean_on,
        seeds_off=mean_on * rng.uniform(0.01, 0.1),
        extra_zeros=rng.uniform(0.1, 0.5),
        dispersion_off=rng.uniform(0.5, 1.5),
        dispersion_on=rng.uniform(0.15, 0.6),
    )


def simulated(name: str, rng: np.random.Generator) -> tuple[Rates, Series, Ints]:
    """The true rates in the unit of the series, the series, and its true states."""
    design = DESIGNS[name]
    truth = true_rates(design, rng)
    if name == "stand totals":
        truth = replace(truth, heavy_tail=rng.uniform(0, 0.5, (1, 1)))
    if name in ("weighed densities", "one series"):
        return truth, *simulate_densities(truth, YEARS, rng)
    series, states = simulate_series(truth, YEARS, design.per_site, rng, traps=name.startswith("trap"))
    if name == "trap densities":
        unit = 10 ** rng.uniform(-4, 4)
        series = as_densities(series, np.vectorize(lambda x: float(f"{x:.3g}"))(unit * series.density))
        truth = replace(truth, mean_on=unit * truth.mean_on, seeds_off=unit * truth.seeds_off)
    return truth, replace(series, traps=design.stands), states


def true_values(name: str, truth: Rates, series: Series, states: Ints) -> dict[str, float]:
    design, cues = DESIGNS[name], series.cues()
    true = {rate: getattr(truth, rate).item() for rate in ("mean_on", "mean_off", "off_to_on")}
    true["mast_frequency"], true["mean_crop"] = (value.item() for value in truth.long_run(cues))
    within, between = (yearly.mean() for yearly in yearly_synchrony(series.site_means(states == ON)))
    if design.cycle == 2:
        true["on_to_on"] = truth.on_to_on.item()
    if design.cued:
        true |= {"transition_temp0": truth.transition[0, 0], "crop_temp1": truth.crop[0, 1]}
    if not name.startswith("trap"):  # single traps scatter in ways that the rates do not hold
        true["crop_cv"] = truth.crop_cv(cues, np.inf if series.densities else series.mean_count).item()
    if design.sites > 1:
        true["synchrony_between"] = between
    if not design.stands:
        true["synchrony_within"] = within
    return true


def one_survey(name: str, number: int) -> tuple[dict[str, Any], pd.DataFrame]:
    rng = stream(1, "masting recovery", name, number)
    truth, series, states = simulated(name, rng)
    model = MastingModel(series, FitSettings(cycle=truth.cycle))
    chains, draws = fit_posterior(
        model.posterior(),
        lambda values: model.parameters(values) | model.long_run(values),
        SAMPLING,
        rng,
        derive_prior=model.parameters,
    )
    inferred = infer_states(model, evenly(chains.flat, 200), rng)
    row: dict[str, Any] = {}
    for quantity, value in true_values(name, truth, series, states).items():
        low, _, high = interval(draws[quantity] if quantity in draws.names else inferred.synchrony[quantity])
        row[quantity] = low - 1e-9 <= value <= high + 1e-9
    notes = draws.beside_raw(raw_counterparts(series, model.site_effects)).summary.note
    row["converged"] = draws.summary.rhat.max() <= MOST_RHAT
    row["raw alarms"], row["prior alarms"] = (notes.str.contains(phrase).any() for phrase in (DIFFERS, CONFLICT))
    return row, pd.DataFrame({"survey": number, "p": inferred.p_on.ravel(), "on": states.ravel() == ON})


def calibration(states: pd.DataFrame) -> pd.DataFrame:
    """For each of four bins of `p_on`: its mean less the share that is truly on, and the standard error of that."""
    rows = []
    for _, one in states.groupby(np.digitize(states.p, [0.1, 0.5, 0.9])):
        errors = one.p - one.on
        by_survey = (errors - errors.mean()).groupby(one.survey).sum()
        variance = max((by_survey**2).sum(), (one.p * (1 - one.p)).sum())
        rows.append({"gap": errors.mean(), "se": np.sqrt(variance) / len(one)})
    return pd.DataFrame(rows)


def one_design(name: str, surveys: int) -> tuple[dict[str, float], bool]:
    """The design's figures, and whether they pass. Single coverages and gaps are allowed their sampling error."""
    with threadpool_limits(1):
        rows, states = zip(*(one_survey(name, number) for number in range(surveys)), strict=True)
    shares, pooled = pd.DataFrame(rows).mean(), pd.concat(states, ignore_index=True)
    coverage, bins = shares.drop(NOT_COVERAGE), calibration(pooled)
    right, worst = ((pooled.p > 0.5) == pooled.on).mean(), bins.loc[bins.gap.abs().idxmax()]
    # One short series says little of the tails, so it is held only to what the note on its rows admits.
    allowed = ROUGH_BY if name == "one series" else np.maximum(WORST_CALIBRATION, 3 * bins.se)
    passed = [
        coverage.mean() >= LEAST_COVERAGE,
        coverage.min() >= binom.ppf(BY_CHANCE, surveys, 0.95) / surveys,
        shares.converged >= LEAST_CONVERGED,
        right >= LEAST_RIGHT,
        (bins.gap.abs() <= allowed).all(),
        shares[["raw alarms", "prior alarms"]].max() <= MOST_ALARMS,
    ]
    figures = {"surveys": surveys, **shares, "all intervals": coverage.mean(), "states right": right}
    return figures | {"worst gap in p_on": worst.gap, "its standard error": worst.se}, all(passed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, help="for each design, in place of its own number")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=DESIGNS)
    options = parser.parse_args()
    results = {name: one_design(name, options.surveys or DESIGNS[name].surveys) for name in options.designs}
    print(pd.DataFrame({name: figures for name, (figures, _) in results.items()}).round(3).to_string(na_rep=""))
    failed = [name for name, (_, passed) in results.items() if not passed]
    print(f"FAILED: {', '.join(failed)}" if failed else "passed")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
