"""Recovery of every survival curve, and whether LOO finds the true one on ample data.

    .venv/bin/python verification/seed_bank_recovery.py [--replicates 10]

Exits with 1 if 95% intervals hold under 85% of the truths, or if LOO clearly prefers a wrong curve to the true one.
"""

import argparse
import sys
from typing import get_args

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from perennia.randomness import stream
from perennia.sampling.priors import Sampling
from perennia.seedbank.curves import Decay
from perennia.seedbank.data import Experiments
from perennia.seedbank.derived import all_viable, population_rates
from perennia.seedbank.fit import fit_seed_bank
from perennia.seedbank.settings import Curve, Design, ModelSettings
from perennia.seedbank.simulate import simulate_bags
from perennia.seedbank.tables import model_ranking

MONTHS, CHANCES, DESIGN = np.array([3.0, 15, 27]), np.array([0.2, 0.1, 0.15]), Design(cohort_sd=0.2, bag_sd=0.3)
SETTINGS = ModelSettings(germination_months=MONTHS.tolist(), sampling=Sampling(draws=250, warmup=200, retry=False))
KNOTS, SHARES = np.array([3.0, 12, 15, 24, 27, 36]), np.array([[0.25, 0.05, 0.25, 0.05, 0.3, 0.1]])
TRUTHS = [
    Decay("exponential", 36, np.array([0.3]), np.ones(1)),
    Decay("compound_exponential", 36, np.array([1.8]), np.array([0.5])),
    Decay("weibull", 36, np.array([0.7]), np.array([0.6])),
    Decay("log_logistic", 36, np.array([1.8]), np.array([1.8])),
    Decay("free", 36, np.array([0.3]), np.ones(1), KNOTS, SHARES),
]


def recovery(truth: Decay, replicates: int, seed_by_seed: bool) -> pd.Series:
    """The share of intervals that hold each truth, with ten bags a cohort and age."""
    rates = population_rates(truth, CHANCES[None], all_viable(1), MONTHS, 36).values
    known = pd.Series(
        {name: v[0] for name, v in rates.items() if name in ("shape", "log_rate", "half_life") or name[1:].isdigit()}
    )
    held = []
    for replicate in range(replicates):
        bags = simulate_bags(
            truth, CHANCES, MONTHS, DESIGN, 10, stream(1, "recovery", truth.curve, replicate), seed_by_seed
        )
        table = (
            fit_seed_bank(Experiments("A", bags), truth.curve, "by_age", SETTINGS, 1)
            .draws.summary.set_index("parameter")
            .loc[known.index]
        )
        held.append((table.q025 <= known) & (known <= table.q975))
    return pd.DataFrame(held).mean()


def ranking(truth: Decay) -> pd.DataFrame:
    """Of all five curves, on 60 bags a cohort and age."""
    bags = simulate_bags(truth, CHANCES, MONTHS, DESIGN, 60, stream(1, "ranking", truth.curve), seed_by_seed=False)
    return model_ranking(
        [fit_seed_bank(Experiments("A", bags), curve, "by_age", SETTINGS, 1) for curve in get_args(Curve)]
    ).set_index("survival")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10)
    replicates, failed = parser.parse_args().replicates, False
    threadpool_limits(1)
    for truth in TRUTHS:
        as_modelled, as_in_nature = (recovery(truth, replicates, seed_by_seed) for seed_by_seed in (False, True))
        ranks = ranking(truth)
        own = ranks.loc[truth.curve]
        print(
            f"{truth.curve}: coverage {as_modelled.mean():.2f} with independent counts, {as_in_nature.mean():.2f} seed"
            f" by seed (lowest: {as_in_nature.idxmin()} {as_in_nature.min():.2f}); LOO rank {own['rank']:.0f},"
            f" differences {ranks.difference.round(1).to_dict()}",
            flush=True,
        )
        failed |= min(as_modelled.mean(), as_in_nature.mean()) < 0.85 or (
            own["rank"] > 1 and "cannot be told" not in own.note
        )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
