"""Simulate each population's futures from its last census."""

from perennia.census.fit import CensusFit
from perennia.census.futures import census_viability
from perennia.lifecycle.cycle import LifeCycle
from perennia.study.step import step
from perennia.tables.records import load, save
from perennia.tables.results import stack, write_table
from perennia.viability.settings import ViabilitySettings

with step(globals()) as job:
    cycle, settings = LifeCycle(**job.params.life_cycle), ViabilitySettings(**job.params.viability)
    fits = (load(CensusFit, path) for path in job.input)
    table = stack(census_viability(cycle, fit, settings, job.params.seed, len(job.input)) for fit in fits)
    write_table(table, job.output.viability)
    save(table, job.output.rows)
