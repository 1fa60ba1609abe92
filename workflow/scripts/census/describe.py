"""Figures and the report's section for the census."""

import pandas as pd

from perennia.census.fit import CensusFit
from perennia.census.report import describe
from perennia.lifecycle.cycle import LifeCycle
from perennia.study.describing import describing
from perennia.study.step import step
from perennia.tables.records import load
from perennia.viability.settings import ViabilitySettings

with step(globals()) as job, describing(job, "Census") as section:
    fits = [load(CensusFit, path) for path in job.input.fits]
    futures = load(pd.DataFrame, job.input.viability), ViabilitySettings(**job.params.viability)
    describe(section, LifeCycle(**job.params.life_cycle), fits, futures)
