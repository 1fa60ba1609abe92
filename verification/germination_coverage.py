"""Recovery and interval coverage of the germination fit, on seeds simulated day by day.

    .venv/bin/python verification/germination_coverage.py [--share 1] [--designs tracked totals] [--processes 2]

Exits with 1 if a design's intervals, together or for any one value, hold the truth significantly less often than 92%,
or if a well-determined value's median estimate is significantly over 5% from the truth. It also counts the values
noted as differing from the raw counts, and the `false_alarms` among them, whose estimate is within 10% of the truth.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

from perennia.germination.fit import GerminationTables, fit_classes
from perennia.germination.model import Parameters
from perennia.germination.settings import FitSettings, Fixed
from perennia.germination.simulate import Design, simulate_class
from perennia.randomness import stream
from perennia.sampling.raw import DIFFERS

TARGET, BIAS, LEVEL = 0.92, 0.05, 0.001
DEGREE_DAYS = np.linspace(2, 9, 101).cumsum()
FIRST = Parameters(0.7, 0.025, 300, 2.0, 0.04, 0.03, (10, 45, 100), (80, 250, 500))
TRUTHS = (
    FIRST,
    replace(FIRST, g=0.5, h_bar=260, delta=2.6, alpha=0.02),
    replace(FIRST, g=0.85, gamma=0.018, delta=1.5),
)
WELL_DETERMINED = ["gamma", "h_bar", "degree_days_to_half", "days_to_stage_2", "days_to_stage_3", "established"]


class Trial(NamedTuple):
    design: Design
    classes: int
    sets: int
    sown: int
    visits: tuple[int, ...]
    studies: int
    thermal: bool = True


TRIALS = {
    "tracked": Trial("tracked", 3, 2, 100, tuple(range(20, 101, 8)), 20),
    "totals": Trial("totals", 1, 20, 10, (25, 37, 49, 61, 80, 100), 60),
    "stages": Trial("stages", 2, 6, 10, (30, 45, 60, 80, 100), 6),
    "hundreds": Trial("stages", 1, 1, 100, (30, 45, 60, 80, 100), 3),
    "days": Trial("totals", 2, 12, 10, (25, 37, 49, 61, 80, 100), 20, thermal=False),
}


def in_days(truth: Parameters) -> Parameters:
    """For a study without temperatures: about the same timing, at five degree days a day."""
    return replace(truth, gamma=5 * truth.gamma, h_bar=truth.h_bar / 5)


def contrast_rows(tables: GerminationTables, truth: pd.DataFrame) -> pd.DataFrame:
    values = truth.set_index(["class", "parameter"]).truth
    rows = tables.contrasts.dropna(subset="low")
    differences = [values[one, name] - values[other, name] for one, other, name in rows.iloc[:, :3].to_numpy()]
    return rows.assign(truth=differences, parameter="difference in " + rows.parameter, note="")


def one_study(number: int, name: str, seed: int) -> pd.DataFrame:
    threadpool_limits(1)
    trial, rng, truths = TRIALS[name], stream(seed, "germination coverage", name, number), []
    heat = DEGREE_DAYS if trial.thermal else np.arange(101.0)
    parameters = [truth if trial.thermal else in_days(truth) for truth in TRUTHS[: trial.classes]]
    classes = [
        simulate_class(f"class {place}", truth, heat, trial.visits, [trial.sown] * trial.sets, trial.design, rng)
        for place, truth in enumerate(parameters)
    ]
    classes = [replace(seeds, thermal=trial.thermal) for seeds in classes]
    for seeds, truth in zip(classes, parameters, strict=True):
        held = fit_classes([seeds], FitSettings(fixed=Fixed(**asdict(truth)), particles=10), seed)[1]
        truths.append(held.estimates)
    start = time.process_time()
    tables = fit_classes(classes, FitSettings(), seed)[1]
    truth = pd.concat([*truths, held.stages])[["class", "parameter", "estimate"]].rename(columns={"estimate": "truth"})
    fitted = [table for table in (tables.estimates, tables.stages) if len(table)]
    rows = pd.concat(fitted).merge(truth).dropna(subset="low")
    if trial.classes > 1:
        rows = pd.concat([rows, contrast_rows(tables, truth)])
    return rows.assign(study=number, seconds=time.process_time() - start)


def judge(rows: pd.DataFrame) -> bool:
    rows = rows.assign(
        held=(rows.low <= rows.truth) & (rows.truth <= rows.high),
        ratio=rows.at_maximum / rows.truth,
        open=(rows.low == 0) | (rows.high == 1) | np.isinf(rows.high),
        unsettled=rows.note.str.contains("did not"),
        differs=rows.note.str.contains(DIFFERS),
        false_alarm=rows.note.str.contains(DIFFERS) & (rows.estimate / rows.truth).between(0.9, 1.1),
    )
    summary = rows.groupby("parameter", sort=False).agg(
        cases=("held", "size"),
        coverage=("held", "mean"),
        median_over_truth=("ratio", "median"),
        open=("open", "mean"),
        unsettled=("unsettled", "mean"),
        differs=("differs", "sum"),
        false_alarms=("false_alarm", "sum"),
    )
    rare = stats.binom.cdf((summary.coverage * summary.cases).round(), summary.cases, TARGET) < LEVEL
    faults = [f"{name} is held too rarely" for name in summary.index[rare]]
    for name, ratios in rows[rows.parameter.isin(WELL_DETERMINED)].groupby("parameter").ratio:
        beyond = max((ratios > 1 + BIAS).sum(), (ratios < 1 - BIAS).sum())
        if stats.binom.sf(beyond - 1, len(ratios), 0.5) < LEVEL:
            faults.append(f"{name} is biased")
    by_study = rows.groupby("study").held.mean()  # a study's intervals tend to miss together
    if by_study.mean() + 2 * np.nan_to_num(by_study.sem()) < TARGET:
        faults.append("the intervals as a whole hold the truth too rarely")
    print(summary.round(3).to_string())
    print(
        f"all: {rows.held.mean():.3f} of {len(rows):,}; {rows.seconds.mean():.1f} CPU s a study",
        *faults,
        sep="\n",
        flush=True,
    )
    return not faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", nargs="+", choices=list(TRIALS), default=list(TRIALS))
    parser.add_argument("--share", type=float, default=1, help="multiplies the number of studies")
    parser.add_argument("--processes", type=int)
    parser.add_argument("--seed", type=int, default=1)
    arguments, passed = parser.parse_args(), []
    with ProcessPoolExecutor(arguments.processes) as pool:
        for name in arguments.designs:
            studies = max(round(TRIALS[name].studies * arguments.share), 1)
            print(f"\n{name}: {studies} studies", flush=True)
            work = partial(one_study, name=name, seed=arguments.seed)
            passed.append(judge(pd.concat(pool.map(work, range(studies)), ignore_index=True)))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
