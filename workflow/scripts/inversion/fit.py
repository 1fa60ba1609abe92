"""Invert one population by one method."""

from perennia.genotypes.calls import Staged
from perennia.genotypes.heterozygosity import observe_genets, observe_stages
from perennia.inversion.fit import Fit, invert, unfitted
from perennia.inversion.settings import FitSettings
from perennia.lifecycle.cycle import LifeCycle
from perennia.study.step import step
from perennia.tables.records import load, save

with step(globals()) as job:
    sample, method, calls = load(Staged, job.input[0]), job.wildcards.method, job.params.calls
    job.label = f"{sample.population} ({method})"
    observed = observe_stages(sample, calls["one_ramet"], calls["error_rate"], job.attempt)
    cycle, settings = LifeCycle(**job.params.life_cycle), FitSettings(**job.params.settings)

    def fitted() -> Fit:
        seen = observed if method == "published" else observe_genets(sample, calls["error_rate"])
        return invert(cycle, seen, method, settings, job.params.seed, job.threads, job.progress)

    fit = job.attempt(fitted, lambda reason: unfitted(cycle, observed, method, reason))
    for warning in fit.warnings:
        job.say(warning)
    save(fit, job.output[0])
