"""One population's heterozygosity by stage."""

from perennia.genotypes.calls import Staged
from perennia.genotypes.clones import one_ramet_each
from perennia.genotypes.heterozygosity import observe, unobserved
from perennia.study.step import step
from perennia.tables.records import load, save

with step(globals()) as job:
    sample = load(Staged, job.input[0])
    if job.params.settings["one_ramet"]:
        sample = job.attempt(lambda: one_ramet_each(sample, job.params.settings["error_rate"]), lambda _: sample)
    observed = job.attempt(
        lambda: observe(sample, close_kin=False), lambda reason: unobserved(sample.population, reason)
    )
    save(observed, job.output[0])
