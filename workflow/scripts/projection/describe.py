"""Figures and the report's section for the projection."""

import pandas as pd

from perennia.lifecycle.cycle import LifeCycle
from perennia.projection.fit import ProjectionTables
from perennia.projection.report import describe
from perennia.projection.report_futures import describe_futures
from perennia.projection.settings import ProjectionSettings
from perennia.study.describing import describing
from perennia.study.step import step
from perennia.tables.records import load
from perennia.viability.settings import ViabilitySettings

with step(globals()) as job, describing(job, "Projection") as section:
    cycle, settings = LifeCycle(**job.params.life_cycle), ProjectionSettings(**job.params.settings)
    describe(section, cycle, settings, load(ProjectionTables, job.input.gathered))
    describe_futures(section, load(pd.DataFrame, job.input.futures), ViabilitySettings(**job.params.viability))
