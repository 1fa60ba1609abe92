"""Gather the populations' tables, and add those that span them all: diversity, loci and Fst."""

from perennia.genotypes.calls import Staged
from perennia.genotypes.heterozygosity import heterozygosity_table
from perennia.genotypes.population import Described, gather
from perennia.lifecycle.observed import Observed
from perennia.study.step import step
from perennia.study.units import read_units, unit_file
from perennia.tables.records import load, save
from perennia.tables.results import stack, write_tables

with step(globals()) as job:
    statistics = gather(
        [load(Staged, unit_file(job.input.units, stem)) for stem in read_units(job.input.units)],
        [load(Described, path) for path in job.input.described],
        stack(heterozygosity_table(load(Observed, path)) for path in job.input.observed),
        job.attempt,
    )
    write_tables(statistics, job.output)
    save(statistics, job.output.statistics)
