"""Figures and the report's section for the matrices."""

import pandas as pd

from perennia.matrices.data import StageMatrices
from perennia.matrices.fit import MatrixTables
from perennia.matrices.report import describe
from perennia.matrices.report_futures import describe_futures
from perennia.study.describing import describing
from perennia.study.step import step
from perennia.tables.records import load
from perennia.viability.settings import ViabilitySettings

with step(globals()) as job, describing(job, "Stage matrices") as section:
    models, futures = load(list[StageMatrices], job.input.models), load(pd.DataFrame, job.input.futures)
    describe(section, models, load(MatrixTables, job.input.solved))
    viability = ViabilitySettings(**job.params.viability)
    describe_futures(section, models, futures, viability, job.params.settings["sensitivity"])
