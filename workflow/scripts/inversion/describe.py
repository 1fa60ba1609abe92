"""The overview's figures, and the report's section for the inversion."""

import pandas as pd

from perennia.genotypes.tables import Statistics
from perennia.inversion.report import describe
from perennia.lifecycle.cycle import LifeCycle
from perennia.lifecycle.observed import Observed
from perennia.study.describing import describing
from perennia.study.step import step
from perennia.tables.records import load

with step(globals()) as job, describing(job, "Life history from genotypes") as section:
    summary, refits = load(list[pd.DataFrame], job.input.gathered)
    samples = [one for one in load(list[Observed], job.input.observed) if one.population in set(summary.population)]
    describe(
        section,
        LifeCycle(**job.params.life_cycle),
        samples,
        summary,
        refits,
        load(Statistics, job.input.statistics).ld_ne,
    )
