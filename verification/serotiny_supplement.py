"""The sensitivity analysis at the paper's size, and the model against runs that draw each year's fire afresh.

    .venv/bin/python verification/serotiny_supplement.py

Prints each of the supplement's statements beside our result. Exits with 1 if a mean is over four standard errors from
that of the independent runs, if common random numbers do not at least halve the noise in a sweep's differences, or if
over 3% of sound fits of cone survival are said to differ from their raw counts.
"""

import sys

import numpy as np
import pandas as pd

from perennia.compiled.jit import kernel
from perennia.randomness import stream
from perennia.serotiny.batches import POINT, batch_of
from perennia.serotiny.calibrate import calibrate
from perennia.serotiny.design import design_points
from perennia.serotiny.inputs import read_serotiny
from perennia.serotiny.model import Rules, burn, first_stand, grow, rules_of, share_of
from perennia.serotiny.settings import SerotinySettings
from perennia.serotiny.simulate import simulate_batch
from perennia.serotiny.summary import summarise
from perennia.serotiny.surveys import simulate_cones
from perennia.tables.cleaning import Cleaning

SETTINGS = SerotinySettings(sensitivity={"sobol_samples": 0})
PARAMETERS, RUNS = SETTINGS.parameters, 20_000


@kernel
def literal_run(rules: Rules, interval: float, rng: np.random.Generator) -> float:
    (serotinous, nonserotinous), age, year = first_stand(rules), 200, 0
    while year < 2000 or age != 100:
        if age >= 100 and rng.random() < 1 / interval:
            (serotinous, nonserotinous), age = burn(rules, share_of(serotinous, nonserotinous)), 0
        else:
            (serotinous, nonserotinous), age = grow(rules, serotinous, nonserotinous, age), age + 1
        year += 1
    return share_of(serotinous, nonserotinous)


def simulated(interval: float, density: float, seed: int, runs: int, **changes: float) -> pd.Series:
    point = pd.DataFrame([dict(PARAMETERS) | changes | {"fire_interval": interval, "squirrel_density": density}])
    return simulate_batch(batch_of(point, PARAMETERS, SerotinySettings(runs=runs), seed)).iloc[0]


def largest_z() -> float:
    scores = []
    for interval, density in ((100.0, 0.0), (160.0, 1.0), (300.0, 0.35)):
        rules, rng = rules_of(PARAMETERS, density, 100_000), stream(1, "literal", interval)
        literal = np.array([literal_run(rules, interval, rng) for _ in range(RUNS)])
        ours = simulated(interval, density, 1, RUNS)
        scores.append((ours["mean"] - literal.mean()) / np.sqrt(ours.se**2 + literal.var() / RUNS))
    return float(np.abs(scores).max())


def noise_in_a_difference() -> tuple[float, float]:
    """Of one SE of γ₀, over 100 seeds: with the same fires, and with different ones."""
    base, moved = (
        np.array([simulated(160.0, 0.5, seed, 1000, immigration=value)["mean"] for seed in range(100)])
        for value in (PARAMETERS.immigration, PARAMETERS.immigration + 0.21)
    )
    return float(np.std(moved - base)), float(np.std(moved - np.roll(base, 1)))


def false_alarms(surveys: int = 50) -> float:
    """Gives the share of cone types that get a note, in surveys of 60 trees that follow the model."""
    settings, notes = SerotinySettings(cones="simulated"), []
    for number in range(surveys):
        cones = simulate_cones(PARAMETERS, 5, 12, stream(1, "cones", number))
        notes += calibrate(settings, {"cones": cones}).cone_survival.note.tolist()
    return float(np.mean([note != "" for note in notes]))


def main() -> int:
    field = read_serotiny(SETTINGS, Cleaning())
    design = design_points(SETTINGS, field, 1)
    results = simulate_batch(batch_of(design.drop_duplicates(POINT), PARAMETERS, SETTINGS, 1))
    statements = summarise(SETTINGS, field, design, results, 1).statements
    print(statements[["statement", "ours", "verdict"]].to_string(index=False))
    z, (common, independent) = largest_z(), noise_in_a_difference()
    print(f"The largest difference from runs with a draw each year: {z:.2f} SE")
    print(f"Noise in a difference of means: {common:.4f} with common random numbers, {independent:.4f} without")
    alarms = false_alarms()
    print(f"Sound fits of cone survival with a note: {alarms:.1%}")
    return int(not (z < 4 and 2 * common < independent and alarms <= 0.03))


if __name__ == "__main__":
    sys.exit(main())
