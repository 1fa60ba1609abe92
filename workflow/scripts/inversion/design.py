"""Simulate and fit studies of one planned sample with one set of markers."""

from functools import partial

from perennia.genotypes.gene_drop import observe_pedigree
from perennia.inversion.design import Choice, try_choice
from perennia.inversion.settings import Design
from perennia.lifecycle.cycle import LifeCycle
from perennia.study.step import step
from perennia.tables.records import save

with step(globals()) as job:
    cycle, design = LifeCycle(**job.params.life_cycle), Design(**job.params.design)
    choice = Choice(job.params.plants, job.wildcards.markers, int(job.wildcards.loci))
    job.label = f"design ({choice.sample_label}, {choice.marker_label})"
    genotype = partial(observe_pedigree, loci=choice.loci, alleles=choice.alleles)
    widths = try_choice(
        cycle, design, choice, genotype, job.params.max_size, job.params.seed, job.threads, job.progress
    )
    save(widths, job.output[0])
