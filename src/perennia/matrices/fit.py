"""The tables of the `matrices` analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from perennia.lifecycle import sensitivity
from perennia.matrices.data import StageMatrices
from perennia.matrices.model import STRUCTURE_COLUMNS, SUMMARY_COLUMNS, solve
from perennia.tables.results import frame_of, stack

_SWEPT_BY_DEFAULT = 3


@dataclass(frozen=True)
class MatrixTables:
    """Each is named as its file."""

    summary: pd.DataFrame
    structure: pd.DataFrame
    elasticities: pd.DataFrame
    curves: pd.DataFrame


def solve_all(models: Sequence[StageMatrices], sizes: Sequence[float], swept: Sequence[str] | None) -> MatrixTables:
    solutions = [solve(model, sizes) for model in models]
    solved = [solution for solution in solutions if solution.solved_sizes]
    chosen = (
        solved[:_SWEPT_BY_DEFAULT] if swept is None else [solution for solution in solved if solution.name in swept]
    )
    elasticities, curves = (
        stack(
            [frame_of([], ["model", "size", *columns])]
            + [
                sweep(one.baseline()).assign(model=one.name, size=one.solved_sizes[0])[["model", "size", *columns]]
                for one in chosen
            ]
        )
        for sweep, columns in (
            (sensitivity.elasticities, sensitivity.ELASTICITY_COLUMNS),
            (sensitivity.curves, sensitivity.CURVE_COLUMNS),
        )
    )
    summary = frame_of((row for solution in solutions for row in solution.summary), SUMMARY_COLUMNS)
    return MatrixTables(
        summary, frame_of((row for one in solved for row in one.structure), STRUCTURE_COLUMNS), elasticities, curves
    )
