"""Parse and join the genotype files."""

from perennia.genotypes.files import read_genotypes
from perennia.study.step import step
from perennia.tables.records import save

with step(globals()) as job:
    save(read_genotypes(job.params.settings["files"], keep_polyploids=True), job.output[0])
