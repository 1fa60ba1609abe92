"""Fit one population's census."""

from perennia.census.data import Census
from perennia.census.fit import fit_census, unfitted
from perennia.census.settings import ModelSettings
from perennia.lifecycle.cycle import LifeCycle
from perennia.study.step import step
from perennia.tables.records import load, save

with step(globals()) as job:
    census, cycle = load(Census, job.input[0]), LifeCycle(**job.params.life_cycle)
    job.label = f"census of {census.population}"
    fit = job.attempt(
        lambda: fit_census(cycle, census, ModelSettings(**job.params.settings), job.params.seed, job.threads),
        lambda reason: unfitted(cycle, census, reason),
    )
    for warning in fit.draws.warnings:
        job.say(warning)
    save(fit, job.output[0])
