"""One population's relatives, selfing, structure, tests between stages and LD effective sizes."""

from perennia.genotypes.calls import Staged
from perennia.genotypes.population import describe_population
from perennia.genotypes.settings import LdNe
from perennia.study.step import step
from perennia.tables.records import load, save

with step(globals()) as job:
    described = describe_population(
        load(Staged, job.input[0]),
        ld_ne=LdNe(**job.params.ld_ne) if job.params.ld_ne else None,
        seed=job.params.seed,
        threads=job.threads,
        attempt=job.attempt,
        **job.params.settings,
    )
    save(described, job.output[0])
