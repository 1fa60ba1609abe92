"""Every statistic of one population, and the study's tables from those of all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from perennia.genotypes import caveats, differentiation, ld, loci, mating, permutation, relatives, spatial, structure
from perennia.genotypes.calls import Staged
from perennia.genotypes.clones import one_ramet_each
from perennia.genotypes.diversity import diversity_table
from perennia.genotypes.relationships import ERROR_RATE
from perennia.genotypes.settings import LdNe
from perennia.genotypes.tables import Statistics
from perennia.tables.results import frame_of, stack

# Runs some work, or makes its stand-in from the reason for a fault.
Attempt = Callable[[Callable[[], Any], Callable[[str], Any]], Any]


@dataclass(frozen=True)
class Described:
    used: list[str]  # the samples that the statistics rest on
    stage_tests: pd.DataFrame
    ld_ne: pd.DataFrame
    mating: pd.DataFrame
    relatives: pd.DataFrame
    kin: pd.DataFrame
    spatial: pd.DataFrame
    structure: pd.DataFrame


def _unguarded(work: Callable[[], Any], _: Callable[[str], Any]) -> Any:
    return work()


def _only_note(columns: Sequence[str], **keys: str) -> Callable[[str], pd.DataFrame]:
    return lambda reason: frame_of([keys | {"note": reason}], columns)


def describe_population(
    whole: Staged,
    *,
    ld_ne: LdNe | None = None,
    permutations: int = 0,
    one_ramet: bool = False,
    error_rate: float = ERROR_RATE,
    seed: int = 1,
    threads: int = 1,
    attempt: Attempt = _unguarded,
) -> Described:
    """Each statistic goes through `attempt`, so that a fault in one costs no other."""
    name, faults = whole.population, list[str]()

    def every_ramet(reason: str) -> Staged:
        faults.append(f"clones were not removed: {reason}")
        return whole

    genets = attempt(lambda: one_ramet_each(whole, error_rate), every_ramet)
    sample = genets if one_ramet else whole
    used = sample.genotypes.samples
    pairs, kin = attempt(
        lambda: relatives.relatives_tables(whole, error_rate, among=used),
        lambda reason: (frame_of([], relatives.COLUMNS), _only_note(relatives.KIN_COLUMNS, population=name)(reason)),
    )
    selfing = attempt(
        lambda: mating.mating_table(sample, error_rate),
        lambda reason: stack(
            _only_note(mating.COLUMNS, population=name, stage=stage, method="")(reason) for stage in sample.stages
        ),
    )
    by_distance = attempt(
        lambda: spatial.spatial_table(sample, seed),
        _only_note(spatial.COLUMNS, population=name, stage=spatial.ALL_STAGES),
    )
    groups = attempt(
        lambda: structure.structure_table(genets), _only_note(structure.COLUMNS, population=name, sample="", stage="")
    )
    tests = attempt(
        lambda: permutation.stage_tests(sample, permutations, seed), lambda reason: permutation.untested(sample, reason)
    )
    mixture = groups.dropna(subset="group")
    pairs, kin = caveats.qualified_relatives(pairs, caveats.with_note(kin, "; ".join(faults)), selfing, mixture)
    sizes = frame_of([], ld.COLUMNS)
    if ld_ne:
        sizes = attempt(
            lambda: ld.ld_table(sample, ld_ne, seed, threads), lambda reason: ld.unestimated(sample, ld_ne, reason)
        )
        sizes = caveats.with_ld_biases(sizes, sample, selfing, pairs, by_distance, mixture)
    for applies, note in ((len(mixture), structure.MIXED), (caveats.ramets_among(pairs, used), caveats.WITH_RAMETS)):
        if applies:
            selfing, by_distance = caveats.with_note(selfing, note), caveats.with_note(by_distance, note)
    return Described(used, tests, sizes, selfing, pairs, kin, by_distance, groups)


def gather(
    populations: Sequence[Staged],
    described: Sequence[Described],
    heterozygosity: pd.DataFrame,
    attempt: Attempt = _unguarded,
) -> Statistics:
    """Stack the populations' tables, and add those that span them all."""
    samples = [
        sample.keep_samples(np.isin(sample.genotypes.samples, own.used))
        for sample, own in zip(populations, described, strict=True)
    ]
    stacked = {name: stack(getattr(own, name) for own in described) for name in vars(described[0]) if name != "used"}
    diversity = diversity_table(samples)
    mixed = diversity.population.isin(stacked["structure"].dropna(subset="group").population)
    diversity.loc[mixed, "note"] = caveats.with_note(diversity[mixed], f"{structure.MIXED}, which raises Fis").note
    return Statistics(
        heterozygosity=heterozygosity,
        diversity=diversity,
        loci=attempt(lambda: loci.loci_table(samples), _only_note(loci.COLUMNS, locus="", chrom="")),
        differentiation=attempt(
            lambda: differentiation.differentiation_table(samples),
            _only_note(differentiation.COLUMNS, population_a="", population_b=""),
        ),
        **stacked,
    )
