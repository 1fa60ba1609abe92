"""Effective draws a CPU second of the worst-mixing reported parameter, against the same model in JAGS.

    apt-get install jags
    PYTHONPATH=verification .venv/bin/python benchmarks/seed_bank.py

Both times include warm-up. Ours leaves out the compilation that the first run does.
"""

import time

import numpy as np
import pandas as pd
from jags import run_jags
from measure import machine, peak_megabytes, target
from scipy.special import expit
from threadpoolctl import threadpool_limits

from perennia.arrays import Floats
from perennia.randomness import stream
from perennia.sampling.chains import diagnostics
from perennia.sampling.nuts import sample
from perennia.seedbank.curves import Decay
from perennia.seedbank.data import Experiments
from perennia.seedbank.derived import all_viable, population_rates
from perennia.seedbank.model import SeedBankModel
from perennia.seedbank.settings import Design, ModelSettings
from perennia.seedbank.simulate import simulate_bags, truth_of

MODEL = """model {
shape ~ dgamma(2, 2); log_rate ~ dnorm(0, 1 / 16); tau ~ dnorm(0, 1) T(0, )
for (l in 1:3) { mu[l] ~ dnorm(0, 1 / 9); omega[l] ~ dnorm(0, 1) T(0, ) }
for (k in 1:3) {
  rate[k] ~ dnorm(log_rate, 1 / tau^2); sigma[k] ~ dnorm(0, 1) T(0, ); stay[k, 1] <- 1
  for (l in 1:(4 - k)) {
    g[k, l] ~ dnorm(mu[l], 1 / omega[l]^2); spread[k, l] ~ dnorm(0, 1) T(0, )
    stay[k, l + 1] <- stay[k, l] * ilogit(-g[k, l])
  }
}
for (b in 1:length(cohort)) { eta[b] ~ dnorm(rate[cohort[b]], 1 / sigma[cohort[b]]^2) }
for (i in 1:length(left)) {
  left[i] ~ dbin(stay[cohort[bag[i]], passed[i]] * exp(-exp(eta[bag[i]]) * time[i]^shape), 100)
}
for (i in 1:length(up)) {
  alpha[i] ~ dnorm(g[gk[i], age[i]], 1 / spread[gk[i], age[i]]^2); up[i] ~ dbin(ilogit(alpha[i]), alive[i])
}
}"""
SETTINGS, MONTHS = ModelSettings(germination_months=[3, 15, 27]), np.array([3.0, 15, 27])


def reported(log_rate: Floats, shape: Floats, chances: Floats) -> pd.DataFrame:
    """Median and ESS of every reported rate, from arrays that begin (chains, draws)."""
    rates = population_rates(
        Decay("weibull", 36, log_rate.ravel(), shape.ravel()),
        chances.reshape(-1, 3),
        all_viable(log_rate.size),
        MONTHS,
        36,
    )
    return pd.DataFrame(
        {name: (np.median(v), v.std(), diagnostics(v.reshape(shape.shape))[0]) for name, v in rates.values.items()},
        ["median", "sd", "ess"],
    ).T


if __name__ == "__main__":
    print(machine())
    threadpool_limits(1)
    design = Design(bag_sd=0.5)
    bags = simulate_bags(*truth_of(design, SETTINGS), MONTHS, design, 10, stream(1, "benchmark"))
    model = SeedBankModel(Experiments("A", bags), "weibull", "by_age", SETTINGS, with_pots=False)
    posterior = model.posterior()
    sample(posterior, SETTINGS.sampling.model_copy(update={"draws": 100, "warmup": 100}), stream(1))
    before = time.process_time()
    chains = sample(posterior, SETTINGS.sampling, stream(1))
    values = model.values(chains.flat).reshape(chains.values.shape)
    seconds, places = time.process_time() - before, model.layout.places
    ours = reported(
        values[..., places["log_rate"].start],
        values[..., places["shape"].start],
        expit(values[..., places["germination"]]),
    )
    digs, up = model.digs, model.sprouts
    data = {
        "cohort": model.data.bags[:, 0] + 1,
        "bag": digs.unit + 1,
        "passed": digs.passed + 1,
        "time": digs.month / 36,
        "left": digs.hits,
    }
    data |= {"gk": up.k + 1, "age": up.passed + 1, "up": up.seedlings, "alive": up.hits}
    drawn, peer_seconds = run_jags(MODEL, data, {}, ["shape", "log_rate", "mu"], 10_000, 1000, chains=4)
    theirs = reported(
        drawn["log_rate"], drawn["shape"], expit(np.stack([drawn[f"mu[{age}]"] for age in (1, 2, 3)], axis=-1))
    )
    speeds = ours.ess.min() / seconds, theirs.ess.min() / peer_seconds
    print(
        f"worst: ours {ours.ess.idxmin()} (ESS {ours.ess.min():.0f} in {seconds:.1f} s), JAGS {theirs.ess.idxmin()}"
        f" ({theirs.ess.min():.0f} in {peer_seconds:.0f} s)"
    )
    target(f"ours {speeds[0]:.0f} a second, JAGS {speeds[1]:.0f}, times faster", speeds[0] / speeds[1], 5)
    target(
        "largest gap between the medians, in % of an SD",
        100 * ((ours["median"] - theirs["median"]) / theirs.sd).abs().max(),
        at_most=15,
    )
    target("peak memory, MB", peak_megabytes(), at_most=1000)
