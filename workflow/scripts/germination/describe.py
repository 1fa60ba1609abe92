"""Figures and the report's section for germination."""

from perennia.germination.fit import ClassFit, GerminationTables
from perennia.germination.observations import SeedClass
from perennia.germination.report import describe
from perennia.germination.settings import FitSettings
from perennia.study.batches import load_batches
from perennia.study.describing import describing
from perennia.study.step import step
from perennia.study.units import read_units, unit_file
from perennia.tables.records import load

with step(globals()) as job, describing(job, "Germination and early survival") as section:
    describe(
        section,
        [load(SeedClass, unit_file(job.input.units, stem)) for stem in read_units(job.input.units)],
        load_batches(ClassFit, job.input.classes),
        load(GerminationTables, job.input.gathered),
        FitSettings(**job.params.settings),
    )
