"""Coverage of the census over simulated sites, the cost of double counting, and the error of the moment method.

    .venv/bin/python verification/census_coverage.py [--sites 40]

Exits with 1 if the default's 95% intervals hold the true rates, or N, in under 90% of cases.
"""

import argparse
import sys
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from census_sites import DETECTION, QUADRATS, RATES, STABLE, TYPICAL, site
from scipy.optimize import approx_fprime, minimize
from threadpoolctl import threadpool_limits

from perennia.census import arrange
from perennia.census.data import Census
from perennia.census.fit import fit_census
from perennia.census.likelihood import log_likelihood
from perennia.census.model import CensusModel
from perennia.census.settings import ModelSettings
from perennia.census.simulate import Truth
from perennia.lifecycle.trillium import TRILLIUM
from perennia.randomness import stream
from perennia.sampling.density import Posterior
from perennia.sampling.power_scaling import CONFLICT
from perennia.sampling.priors import Sampling
from perennia.sampling.raw import DIFFERS

SHORT = Sampling(draws=150, warmup=150, retry=False)
TRUTH = dict(zip(TRILLIUM.rate_names, RATES, strict=True)) | {"growth_rate": 1.0, "N": 1000 * TYPICAL.plants.sum()}


def varied(rng: np.random.Generator) -> Truth:
    """A quadrat whose fates differ by an SD of 0.2 on the log scale, and whose density has a CV of 0.3."""
    survival = TRILLIUM.matrices(RATES)[0]
    fates = np.vstack([survival, 1 - survival.sum(axis=0)]) * np.exp(rng.normal(0, 0.2, (6, 5)))
    rates = [(fates / fates.sum(axis=0))[link] for link in TRILLIUM.survival_links]
    return replace(TYPICAL, rates=np.append(rates, RATES[-1]), plants=TYPICAL.plants * rng.gamma(1 / 0.09, 0.09))


def intervals(label: str, census: Census, **choices: Any) -> pd.DataFrame:
    table = fit_census(TRILLIUM, census, ModelSettings(sampling=SHORT, **choices), 1).draws.summary
    table = table.assign(
        differs=table.note.str.contains(DIFFERS).any(), conflict=table.note.str.contains(CONFLICT).any()
    )
    table = table[table.parameter.isin(list(TRUTH))].assign(fit=label, truth=lambda rows: rows.parameter.map(TRUTH))
    kind = table.parameter.where(~table.parameter.isin(TRILLIUM.rate_names), "rates")
    return table.assign(
        kind=kind,
        held=(table.q025 <= table.truth) & (table.truth <= table.q975),
        error=((table["mean"] - table.truth) / table.sd) ** 2,
    )


def coverage(sites: int) -> bool:
    tables = []
    for number in range(sites):
        rng = stream(1, "coverage", number)
        even = site([TYPICAL] * QUADRATS, rng)
        tables += [
            intervals("default, quadrats differ", site([varied(rng) for _ in range(QUADRATS)], rng)),
            intervals("pooled", even, pooling="complete"),
            intervals("pooled, counted twice", even, pooling="complete", double_counting=True),
        ]
    rows = pd.concat(tables)
    summary = rows.groupby(["fit", "kind"]).agg(
        coverage=("held", "mean"), error_over_sd=("error", lambda e: np.sqrt(e.mean()))
    )
    spread = rows.pivot_table("sd", "parameter", "fit").loc[list(TRILLIUM.survival)]
    print(f"{sites} sites\n{summary.round(3).to_string()}\nSD when counted twice, over SD when not:")
    print((spread["pooled, counted twice"] / spread["pooled"]).round(2).to_string())
    alarms = rows[rows.parameter == "N"].groupby("fit")[["differs", "conflict"]].sum()
    print(f"Sites with a row that differs from the raw counts, or has a conflict with its prior:\n{alarms.to_string()}")
    return bool(summary.coverage["default, quadrats differ"][["rates", "N"]].min() >= 0.9)


def mode(census: Census, most_terms: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The posterior mode and its Laplace SDs on the sampler's scale, and how many series took each method."""
    with patch.object(arrange, "MOST_TERMS", most_terms):
        model = CensusModel(TRILLIUM, census, ModelSettings(pooling="complete"))
    posterior = Posterior(model.layout, log_likelihood, model.data)
    best = minimize(lambda x: tuple(-part for part in posterior(x)), np.zeros(model.layout.dimensions), jac=True).x
    curvature = approx_fprime(best, lambda x: -posterior(x)[1], 1e-5)
    return best, np.sqrt(np.linalg.inv(curvature).diagonal()), np.bincount(model.data.pieces.series[:, 4], minlength=2)


def approximation() -> None:
    print("moments in place of the exact sum, on 100 clumps counted twice:")
    for size in (3, 10, 30):
        clumps = Truth(RATES, DETECTION, STABLE / STABLE[1:].sum() * size * 100, clumped=1, clumps=100)
        census = site([clumps], stream(1, "approximation", size), [2021, 2022], ("clumps",))
        (exact, sd, methods), (rough, rough_sd, _) = mode(census, 20_000), mode(census, 0)
        shift, ratio = np.abs(rough - exact) / sd, rough_sd / sd
        print(
            f"  {size} plants a clump ({methods[0]} exact): mode moves by {np.median(shift):.2f} SD (median),"
            f" {shift.max():.2f} at most; SD × {ratio.min():.2f} to {ratio.max():.2f}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=40)
    threadpool_limits(1)
    approximation()
    sys.exit(int(not coverage(parser.parse_args().sites)))
