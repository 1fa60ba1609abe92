"""Whether the fit's searches find the maximum and the whole of each interval.

    .venv/bin/python verification/germination_profiles.py [--classes 20] [--joint 6]

On totals as sparse as a garden's, another optimiser (L-BFGS-B from many random starts) seeks a higher maximum and, with
one value held a little outside its interval, a point that belongs inside. It must succeed in at most 5% of attempts.

On tracked classes that share their stages, the ends found with the other classes as a quadratic are put to the exact
joint likelihood. For δ, the confidence that each end really has must lie between 92% and 97.5%. Exits with 1 otherwise.
"""

import argparse
import sys
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.stats import chi2
from threadpoolctl import threadpool_limits

from perennia.arrays import Floats
from perennia.germination.estimates.quantities import class_quantities
from perennia.germination.fit import fit_class
from perennia.germination.layout import Layout
from perennia.germination.likelihood.of_class import Likelihood
from perennia.germination.model import DELTA, RATES, Parameters
from perennia.germination.observations import SeedClass
from perennia.germination.search.climbing import Function, climb
from perennia.germination.search.objective import Objective
from perennia.germination.search.profile_region import DROP
from perennia.germination.search.starts import class_starts
from perennia.germination.settings import FitSettings
from perennia.germination.simulate import simulate_class
from perennia.germination.stages import JointObjective, fit_stages
from perennia.randomness import stream
from perennia.tables.results import stack

TOLERATED, MARGIN, STARTS, STIFFNESS = 0.05, 0.05, 8, 5000
CHECKED = ("g", "gamma", "h_bar", "alpha", "beta_delta", "survival_to_age", "established")
DEGREE_DAYS = np.linspace(1, 12, 151).cumsum()


def greatest(objective: Objective, starts: list[Floats], held: tuple[Function, float] | None = None) -> float:
    """With a measure held at a value by a stiff penalty."""

    def loss(x: Floats) -> tuple[float, Floats]:
        value, slopes = objective(x)
        size, by_x = held[0](x) if held else (0.0, 0 * x)
        miss = size - held[1] if held else 0.0
        return STIFFNESS * miss**2 / 2 - value, STIFFNESS * miss * by_x - slopes

    bounds = np.column_stack([objective.low, objective.high])
    return -min(minimize(loss, np.clip(x, *bounds.T), jac=True, method="L-BFGS-B", bounds=bounds).fun for x in starts)


def challenge(seeds: SeedClass, rng: np.random.Generator) -> tuple[float, dict[str, float]]:
    """By how much the other optimiser beats the maximum, and the likelihood at which each closed end should lie."""
    fit, layout = fit_class(seeds, FitSettings(), 1), Layout(seeds, FitSettings())
    objective, top = Objective(layout, Likelihood(seeds, 400, rng)), fit.fit.log_likelihood.iloc[0]
    starts = class_starts(seeds, layout, np.empty(0), np.empty(0), STARTS, rng)
    starts = [*starts[: STARTS // 2], *(x + rng.normal(size=len(x)) for x in starts[STARTS // 2 :])]
    rows, excess = fit.estimates.set_index("parameter"), {}
    for one in (one for one in class_quantities(seeds, layout, FitSettings()) if one.name in CHECKED):
        for side, end in ((-1, rows.low[one.name]), (1, rows.high[one.name])):
            if 0 < end < one.highest:
                outside = brentq(lambda size, one=one, end=end: one.natural(size) - end, -30, 30) + 0.05 * side
                excess[f"{one.name} {side:+}"] = greatest(objective, starts, (one.measure, outside)) - (top - DROP)
    return greatest(objective, starts) - top, excess


def sparse_totals(classes: int, seed: int) -> bool:
    tops, ends = [], []
    for number in range(classes):
        rng = stream(seed, "germination profiles", number)
        g, gamma, h_bar, alpha, decay = rng.uniform([0.3, 0.005, 250, -0.02, 0], [0.8, 0.03, 600, 0.08, 0.1])
        days = sorted(rng.choice(np.arange(30, 151, 5), rng.integers(3, 8), replace=False).tolist())
        truth = Parameters(g, gamma, h_bar, 1, max(alpha, 0), decay)
        seeds = simulate_class(str(number), truth, DEGREE_DAYS, days, [10] * 5, "totals", rng)
        if seeds.emerged and not Likelihood(seeds, 400, rng).sampled_sets:
            top, excess = challenge(seeds, rng)
            tops, ends = [*tops, top], [*ends, *excess.values()]
            if missed := {name: f"{value:.2f}" for name, value in {"top": top, **excess}.items() if value > MARGIN}:
                print(f"class {number}: {missed}", flush=True)
    for label, found in (("maxima beaten", tops), ("ends too short", ends)):
        print(f"{label}: {(np.array(found) > MARGIN).sum()} of {len(found)}; by at most {max(0, *found):.2f}")
    return all(np.mean(np.array(found) > MARGIN) <= TOLERATED for found in (tops, ends))


def shared_stages(studies: int, seed: int) -> bool:
    truth = Parameters(0.7, 0.025, 300, 2.0, 0.03, 0.03, (10, 45, 100), (80, 250, 500))
    settings = FitSettings(starts=3)
    levels: dict[str, list[float]] = {"δ": [], "variances": []}
    for number in range(studies):
        rng, visits = stream(seed, "germination joint profiles", number), range(30, 131, 10)
        classes = [
            simulate_class(
                str(place), replace(truth, delta=rng.uniform(1.5, 3)), DEGREE_DAYS, visits, [100], "tracked", rng
            )
            for place in range(2 ** (1 + number % 3))
        ]
        stages = fit_stages(classes, settings, seed)
        rows = stack([fit_class(classes[0], settings, seed, stages).estimates, stages.table]).set_index("parameter")
        parts = [Objective(Layout(one, settings), Likelihood(one, 400, rng)) for one in classes]
        first = RATES * (len(parts) - 1) + parts[0].layout.variances.start
        for name, index in (("delta", DELTA), ("variance_2", first + 1), ("variance_3", first + 2)):
            for end in (end for end in (rows.low[name], rows.high[name]) if 0 < end < np.inf):
                joint = JointObjective(parts)
                top = joint.join(list(stages.positions[0]))
                joint.low[index] = joint.high[index] = np.log(end)
                fall = joint(top)[0] - climb(joint, top).value
                levels["δ" if index == DELTA else "variances"].append(chi2.cdf(2 * fall, 1))
    for name, found in levels.items():
        print(
            f"confidence of {len(found)} ends for {name}: {min(found):.3f} to {max(found):.3f}, median"
            f" {np.median(found):.3f}"
        )
    return 0.92 < min(levels["δ"]) < max(levels["δ"]) < 0.975


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--classes", type=int, default=20)
    parser.add_argument("--joint", type=int, default=6)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    threadpool_limits(1)
    passed = [sparse_totals(arguments.classes, arguments.seed), shared_stages(arguments.joint, arguments.seed)]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
