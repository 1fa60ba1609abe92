"""The census with year effects and a covariate, against JAGS with every plant's state sampled.

    apt-get install jags
    .venv/bin/python verification/census_years_jags.py

Exits with 1 if the posteriors disagree.
"""

import sys
import time
from typing import Any

import numpy as np
import pandas as pd
from jags import run_jags
from threadpoolctl import threadpool_limits
from yearly_sites import HERB, HERB_DETECTION, HERB_RATES, Climate, draw_years, read_back

from perennia.census.data import Census
from perennia.census.fit import fit_census
from perennia.census.settings import CensusSettings
from perennia.census.simulate import Truth, simulate_census
from perennia.randomness import stream
from perennia.sampling.chains import diagnostics
from perennia.sampling.priors import Sampling

YEARS, QUADRATS = 8, 3
NAMES = [
    *HERB.rate_names,
    *(f"detection_{stage}" for stage in HERB.stages),
    *("sd_year_survival", "sd_year_fates", "sd_year_recruitment", "recruitment_with_survival"),
    *("stray_recruits", "recruits_dispersion", "slope_survival_rain"),
    *(f"{name} in year {year}" for name in ("stay", "recruits") for year in range(YEARS - 1)),
]
# States: 1 seedling, 2 leafy, 3 flowering, 4 dead. Each year's log odds are drawn about their mean, which suits JAGS
# best. Our priors are on the centre of the years studied, so here they enter as further observations.
MODEL = """model {
sd.s ~ dnorm(0, 1 / 0.75^2) T(0, ); sd.f ~ dnorm(0, 1 / 0.5^2) T(0, ); sd.r ~ dnorm(0, 1 / 1.5^2) T(0, )
rho ~ dnorm(0, 1 / 0.5^2) T(-0.9, 0.9); slope ~ dnorm(0, 1 / 1.5^2)
stray ~ dbeta(1, 19); cv ~ dnorm(0, 1) T(0.001, )
d[1] ~ dbeta(19, 1); d[2] ~ dunif(0, 1); d[3] ~ dunif(0, 1); d[4] <- 0
for (k in 1:6) { mu[k] ~ dnorm(0, 1.0E-6) }
for (t in 1:length(rain)) {
  s[t] ~ dnorm(0, 1 / sd.s^2)
  for (k in 1:5) { eta[t, k] ~ dnorm(mu[k] + s[t] + slope * rain[t], 1 / sd.f^2); w[t, k] <- exp(eta[t, k]) }
  eta[t, 6] ~ dnorm(mu[6] + rho * sd.r * s[t] / sd.s, 1 / (sd.r^2 * (1 - rho^2))); f[t] <- exp(eta[t, 6])
  step[t, 1, 1:4] <- c(0, w[t, 1], 0, 1) / (1 + w[t, 1])
  step[t, 2, 1:4] <- c(0, w[t, 2], w[t, 3], 1) / (1 + w[t, 2] + w[t, 3])
  step[t, 3, 1:4] <- c(0, w[t, 4], w[t, 5], 1) / (1 + w[t, 4] + w[t, 5])
  step[t, 4, 1:4] <- c(0, 0, 0, 1)
  for (q in 1:length(parents[, 1])) {
    expected[q, t] <- 0.001 + d[1] * f[t] * ((1 - stray) * parents[q, t] + stray * usual) / d[3]
    seedlings[q, t] ~ dnegbin(1 / (1 + expected[q, t] * cv^2), 1 / cv^2)
  }
}
for (k in 1:5) { m[k] <- exp(mean(eta[, k])) }
flat[1] ~ dbern(m[1] / (1 + m[1])^2)
flat[2] ~ dbern(m[2] * m[3] / (1 + m[2] + m[3])^3)
flat[3] ~ dbern(m[4] * m[5] / (1 + m[4] + m[5])^3)
zero ~ dnorm(mean(eta[, 6]), 1 / 3^2)
for (i in 1:length(first)) { for (t in first[i]:length(rain)) { z[i, t + 1] ~ dcat(step[t, z[i, t], ]) } }
for (k in 1:length(seen)) { seen[k] ~ dbern(d[z[who[k], when[k]]]) }
rates <- c(mean(step[, 1, 2]), mean(step[, 2, 2]), mean(step[, 2, 3]), mean(step[, 3, 2]), mean(step[, 3, 3]), mean(f),
           d[1:3], sd.s, sd.f, sd.r, rho, stray, cv, slope / scale, step[, 2, 2], f)
}"""


def site() -> tuple[Census, CensusSettings]:
    rng, climate = stream(1, "jags", "years"), Climate(sd_survival=0.6, sd_fates=0.4, sd_recruitment=0.8)
    rain = rng.standard_normal(YEARS)
    yearly = dict(enumerate(draw_years(HERB, HERB_RATES, climate, rain, rng)))
    truth = Truth(HERB_RATES, HERB_DETECTION, np.array([12, 16, 10]), yearly=yearly)
    simulated = simulate_census(HERB, "site", [truth] * QUADRATS, [*range(YEARS)], rng)
    tables = {name: simulated[name] for name in ("plants", "counts")}
    tables["covariates"] = pd.DataFrame({"population": "site", "year": range(YEARS), "rain": rain})
    choices = {"pooling": "complete", "year_effects": True, "effects": {"survival": "rain"}}
    return read_back(HERB, tables, sampling={"retry": False}, **choices)


def jags_inputs(census: Census) -> tuple[dict[str, Any], dict[str, Any]]:
    plants, years = census.plants[(census.plants[:, :-1] >= 0).any(axis=1)], np.arange(YEARS)
    first, last = (plants >= 0).argmax(axis=1), YEARS - 1 - (plants[:, ::-1] >= 0).argmax(axis=1)
    later, (term,) = years > first[:, None], census.terms
    who, when = np.nonzero(later)
    data = {
        "first": first + 1,
        "z": np.where(plants >= 0, plants + 1, np.nan),
        "who": who + 1,
        "when": when + 1,
        "seen": plants[who, when] >= 0,
        "parents": census.counts[:, :-1, 2],
        "usual": census.counts[..., 2].mean(),
        "seedlings": census.counts[:, 1:, 0],
        "rain": term.values[0, :-1],
        "scale": term.scale,
        "flat": np.ones(3),
        "zero": 0,
    }
    missed = np.where(years > last[:, None], 4, 2)
    return data, {"z": np.where(later & (plants < 0), missed, np.nan), "mu": np.zeros(6), "cv": 0.3}


def both(jags_draws: int = 5000) -> tuple[pd.DataFrame, float, float]:
    """Each side's mean, SD and ESS for every parameter; then our CPU seconds and JAGS's."""
    threadpool_limits(1)
    census, settings = site()
    print(f"{len(census.plants)} plants in {QUADRATS} quadrats over {YEARS} years")
    drawn, jags_seconds = run_jags(MODEL, *jags_inputs(census), ["rates"], jags_draws, 1000)
    fit_census(HERB, census, settings.model_copy(update={"sampling": Sampling(draws=100, warmup=100, retry=False)}), 1)
    before = time.process_time()
    fit = fit_census(HERB, census, settings, 1)
    seconds = time.process_time() - before
    years = fit.years.assign(parameter=fit.years.parameter + " in year " + fit.years.year.astype(str))
    ours = pd.concat([fit.draws.summary, years]).set_index("parameter").loc[NAMES, ["mean", "sd", "ess"]]
    theirs = pd.DataFrame([(v.mean(), v.std(), diagnostics(v)[0]) for v in drawn.values()], NAMES, ours.columns)
    return ours.join(theirs.add_prefix("jags_")), seconds, jags_seconds


if __name__ == "__main__":
    table, *_ = both()
    table["shift_in_sd"] = (table["mean"] - table.jags_mean) / table.jags_sd
    table["sd_ratio"] = table.sd / table.jags_sd
    print(table.round(3).to_string())
    room = 0.05 + 3 * np.sqrt(1 / table.jags_ess + 1 / table.ess)
    sys.exit(int(((table.shift_in_sd.abs() > room) | (np.abs(np.log(table.sd_ratio)) > room)).any()))
