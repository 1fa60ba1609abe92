"""Gather the classes' tables."""

from perennia.germination.fit import ClassFit, gather
from perennia.germination.settings import FitSettings
from perennia.germination.stages import StageFit
from perennia.sampling.draws import write_all_draws
from perennia.study.step import step
from perennia.tables.records import load, save
from perennia.tables.results import write_tables

with step(globals()) as job:
    stages = load(StageFit, job.input.joint[0]) if job.input.joint else None
    fits = [load(ClassFit, path) for path in job.input.classes]
    tables = gather(fits, stages, FitSettings(**job.params.settings))
    write_tables(tables, job.output)
    save(tables, job.output.gathered)
    offers = [fit.offered for fit in fits]
    save(offers, job.output.offers)
    write_all_draws(job.output.draws, job.input.classes, [one.stored(job.params.seed) for one in offers])
