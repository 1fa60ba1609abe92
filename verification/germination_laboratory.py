"""Coverage of the intervals of a laboratory test, and how often each note is given, on dishes simulated seed by seed.

    .venv/bin/python verification/germination_laboratory.py [--studies 1000]

Each study has two classes, the second with four fifths of the first's share and days a fifth longer. The truth is the
mean over all possible dishes, up to the test's last day. Exits with 1 if any kind of interval holds it less than 90% of
the time, if over 2% of the classes differ from their raw counts, or if a note is given where it should not be.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from perennia.germination.estimates.contrasts import ComparedClass, contrast_table
from perennia.germination.estimates.course import course_of
from perennia.germination.estimates.laboratory_rows import UNFINISHED, WAVES, laboratory_rows
from perennia.germination.estimates.raw_counts import raw_values
from perennia.germination.simulate import SeedLot, simulate_laboratory_test
from perennia.randomness import stream
from perennia.sampling.raw import disagreement

TARGET, FALSE_ALARMS = 0.9, 0.02
EVEN = SeedLot(0.8, 6)
UNEVEN = replace(EVEN, dish_correlation=0.08, dish_pace=0.1)
DAILY = range(1, 29)


def weekdays(sown_on: int, last_day: int = 28) -> list[int]:
    """The days of a test that is sown on this day of the week (0 is Monday) and not counted at weekends."""
    return [day for day in range(1, last_day + 1) if (sown_on + day) % 7 < 5]


class Trial(NamedTuple):
    lot: SeedLot
    schedules: Sequence[Sequence[float]] = [DAILY] * 4
    sown: int = 50
    note: str = ""  # the one that is due


TRIALS = {
    "4 dishes of 50, alike": Trial(EVEN),
    "4 dishes that differ": Trial(UNEVEN),
    "2 dishes that differ": Trial(UNEVEN, [DAILY] * 2),
    "3 dishes that differ widely": Trial(replace(EVEN, dish_correlation=0.25, dish_pace=0.25), [range(1, 43)] * 3),
    "20 dishes of 10": Trial(UNEVEN, [DAILY] * 20, 10),
    "1 dish of 100": Trial(EVEN, [DAILY], 100),
    "3% germinate": Trial(replace(UNEVEN, share=0.03, dish_correlation=0.02)),
    "98% germinate": Trial(replace(UNEVEN, share=0.98, dish_correlation=0.03)),
    "ended at day 7": Trial(UNEVEN, [range(1, 8)] * 4, note=UNFINISHED),
    "two waves": Trial(replace(UNEVEN, steepness=10, late_share=0.45, late_day=20), [range(1, 50)] * 4, note=WAVES),
    "two waves, 25 seeds, no weekends": Trial(
        SeedLot(0.8, 4, 12, 0.5, 16, 0.08, 0.1), [weekdays(0, 42)] * 4, 25, WAVES
    ),
    "weekend at the peak": Trial(replace(EVEN, day=5.2, steepness=12), [weekdays(0)] * 4, 100),
    "sown on different weekdays": Trial(UNEVEN, [weekdays(day) for day in range(4)]),
    "weekly counts": Trial(EVEN, [[7, 14, 21, 28]] * 4, 100),
    "a dish lost on day 5": Trial(UNEVEN, [DAILY] * 3 + [range(1, 6)]),
}


def run(name: str, studies: int, seed: int) -> dict[str, float]:
    trial, rng = TRIALS[name], stream(seed, "laboratory coverage", name)
    first, last_day = trial.lot, max(map(max, trial.schedules))
    second = replace(first, share=0.8 * first.share, day=1.2 * first.day, late_day=1.2 * first.late_day)
    lots = {"a": first, "b": second}
    truths = {
        label: {"germinated": lot.germinated(last_day), "days_to_half": lot.days_to_half(last_day)}
        for label, lot in lots.items()
    }
    found: list[tuple[str, float]] = []
    for _ in range(studies):
        sides = []
        for label, lot in lots.items():
            seeds = simulate_laboratory_test(label, lot, trial.schedules, trial.sown, rng)
            course, raws = course_of(seeds.dishes), raw_values(seeds)
            rows = {row["parameter"]: row | {"raw": 0.0} for row in laboratory_rows(seeds, course)}
            sides.append(ComparedClass(label, rows, course))
            for parameter, truth in truths[label].items():
                row, raw = rows[parameter], raws[parameter]
                if "low" in row:
                    found.append((f"{parameter} {label}", row["low"] <= truth <= row["high"]))
                if "estimate" in row and raw:
                    found.append(("raw differs", bool(disagreement(row["estimate"], raw))))
                    found.append((f"{parameter} bias", row["estimate"] / truth - 1))
            found += [(note, note in rows["days_to_half"]["note"]) for note in (UNFINISHED, WAVES)]
        for row in contrast_table(sides, None).itertuples():
            if pd.notna(row.low):
                truth = truths["b"][row.parameter] - truths["a"][row.parameter]
                found.append((f"{row.parameter} contrast", row.low <= truth <= row.high))
    means = pd.DataFrame(found, columns=["what", "value"]).astype({"value": float}).groupby("what").value.mean()
    return {
        "share": min(means["germinated a"], means["germinated b"]),
        "day": min(means["days_to_half a"], means["days_to_half b"]),
        "Δ share": means["germinated contrast"],
        "Δ day": means["days_to_half contrast"],
        "share bias": means["germinated bias"],
        "day bias": means["days_to_half bias"],
        "raw differs": means["raw differs"],
        "unfinished": means[UNFINISHED],
        "waves": means[WAVES],
    }


def faults_of(name: str, found: dict[str, float]) -> list[str]:
    faults = [
        f"{kind} is held too rarely" for kind in ("share", "day", "Δ share", "Δ day") if not found[kind] >= TARGET
    ]
    if not found["raw differs"] <= FALSE_ALARMS:
        faults.append("the raw counts raise false alarms")
    for column, note in (("unfinished", UNFINISHED), ("waves", WAVES)):
        due = note == TRIALS[name].note
        if not (found[column] >= TARGET if due else found[column] <= FALSE_ALARMS):
            faults.append(f"'{note}' is said too {'rarely' if due else 'often'}")
    return [f"{name}: {fault}" for fault in faults]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    results = {name: run(name, arguments.studies, arguments.seed) for name in TRIALS}
    faults = [fault for name, found in results.items() for fault in faults_of(name, found)]
    print("In percent. `share` and `day` are the coverage of the worse class, and Δ that of the contrast.")
    print((100 * pd.DataFrame(results).T).round(1).to_string(), *faults, sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
