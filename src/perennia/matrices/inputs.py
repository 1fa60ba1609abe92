"""Users' stage matrices, from a table with one row for each element."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from perennia.arrays import Floats
from perennia.errors import InputError, suggest
from perennia.lifecycle.mating import MATING_NAMES, Mating
from perennia.limits import limit_data
from perennia.matrices.mating import read_mating
from perennia.matrices.settings import MatrixSettings
from perennia.tables.cleaning import Cleaning
from perennia.tables.reader import read_table
from perennia.tables.spec import Column

# Between `model.MOST_STAGES` and this, a model keeps its row, with its growth rate.
_MOST_STAGES_READ = 500
COLUMNS = [
    Column("model", most_names=50_000),
    Column("from"),
    Column("to"),
    Column("survival", "number", may_be_empty=True, low=0),
    Column("reproduction", "number", may_be_empty=True, low=0),
    Column("clonal", "number", optional=True, may_be_empty=True, low=0),
]


@dataclass(frozen=True)
class StageMatrices:
    """Matrices are (to, from). An element with no row is 0, and one with an empty cell is NaN."""

    name: str
    stages: list[str]
    survival: Floats
    reproduction: Floats
    clonal: Floats
    dropped_rows: bool = False
    mating_values: list[float] = field(default_factory=lambda: [0.0] * len(MATING_NAMES))

    @property
    def mating(self) -> Mating:
        return Mating(**dict(zip(MATING_NAMES, self.mating_values, strict=True)))


def _model(name: str, rows: pd.DataFrame, dropped_rows: bool) -> StageMatrices:
    stages = pd.Index(dict.fromkeys([*rows["from"], *rows["to"]]))
    elements = np.zeros((3, len(stages), len(stages)))
    values = rows.reindex(columns=["survival", "reproduction", "clonal"], fill_value=0.0).to_numpy().T
    elements[:, stages.get_indexer(rows["to"]), stages.get_indexer(rows["from"])] = values
    return StageMatrices(name, stages.tolist(), elements[0], elements[1], elements[2], dropped_rows)


def read_models(settings: MatrixSettings, cleaning: Cleaning) -> list[StageMatrices]:
    table = read_table(settings.table, COLUMNS, cleaning)
    table.require_unique(["model", "from", "to"])
    frame = table.finish()
    # A dropped element is unknown, not zero: a model that lost one must not be solved without it.
    lost = table.frame.merge(frame[["model", "from", "to"]], how="left", indicator=True).query("_merge == 'left_only'")
    names = [name for name in table.frame.model.unique() if name]
    for name in settings.sensitivity or []:
        if name not in names:
            raise InputError(
                f"{table.place}: matrices.sensitivity names the model '{name}', which is not here."
                f" {suggest(name, names)}"
            )
    limit_data(table.place, len(names) * len(settings.sizes), 500_000, "models × `sizes`", "List fewer sizes")
    stages = frame.melt("model", ["from", "to"]).groupby("model").value.nunique()
    remedy = "Check that `from` and `to` hold stages, or merge some"
    limit_data(f"{table.place}, model {stages.idxmax()}", stages.max(), _MOST_STAGES_READ, "stages", remedy)
    limit_data(table.place, (stages**2).sum(), 2e7, "matrix elements in all", "Divide the models with `where:`")
    groups = dict(list(frame.groupby("model", sort=False)))
    damaged = set(lost.model)
    models = [_model(name, groups.get(name, frame[:0]), name in damaged) for name in names]
    return _with_mating(models, settings, cleaning)


def _with_mating(models: list[StageMatrices], settings: MatrixSettings, cleaning: Cleaning) -> list[StageMatrices]:
    if settings.mating is None:
        return models
    mating, mated = read_mating(settings.mating, [model.name for model in models], cleaning), []
    for model in models:
        values = mating.get(model.name, model.mating_values)
        mated.append(replace(model, dropped_rows=True) if values is None else replace(model, mating_values=values))
    return mated
