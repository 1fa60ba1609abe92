"""The tables of clones and close relatives."""

import numpy as np
import pandas as pd

from perennia.genotypes.calls import Staged
from perennia.genotypes.clones import SURE_CLONE, genets
from perennia.genotypes.families import mother_positions
from perennia.genotypes.identity import CLONE, PARENT
from perennia.genotypes.relationships import ERROR_RATE, RELATIONSHIPS, weigh_pairs
from perennia.tables.results import frame_of

COLUMNS = ["population", "sample_a", "sample_b", "kinship", "relationship", "probability", "note"]
KIN_COLUMNS = [
    *("population", "n", "genets", "used", "clone", "parent_offspring", "full_siblings", "second_degree"),
    *("in_doubt", "possible_clones", "doubted_mothers", "note"),
]
PROBABLE = 0.8
FEW_PLANTS = 20
KNOWN_MOTHER = "mother and seed in the sample sheet"


def relatives_tables(
    sample: Staged, error_rate: float = ERROR_RATE, among: list[str] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pairs whose relationship is probable, and one row that counts them and those in doubt.

    Samples that are not `among` those named appear only as clones.
    """
    weighed, names = weigh_pairs(sample.genotypes, sample.mothers, error_rate), np.array(sample.genotypes.samples)
    first, second = weighed.pairs.T
    relationship = np.array(RELATIONSHIPS)[weighed.probability.argmax(axis=1)]
    probability = weighed.probability.max(axis=1)
    counts_as_kin = np.isin(names, names if among is None else among)[weighed.pairs].all(axis=1)
    listed = np.where(relationship == CLONE, probability >= SURE_CLONE, counts_as_kin & (probability >= PROBABLE))
    mother = mother_positions(sample)
    named = (mother[first] == second) | (mother[second] == first)
    values = [
        names[first],
        names[second],
        weighed.kinship,
        relationship,
        probability,
        np.where(named, KNOWN_MOTHER, ""),
    ]
    pairs = pd.DataFrame(dict(zip(COLUMNS, [sample.population, *values], strict=True)))[listed]

    of_relationship = dict(zip(RELATIONSHIPS, weighed.probability.T, strict=True))
    doubted = named & (of_relationship[PARENT] + of_relationship[CLONE] < 1 - PROBABLE)
    seeds = np.where(mother[first] == second, first, second)
    counts = [
        len(np.unique(genets(weighed.pairs[listed & (relationship == CLONE)], len(names)))),
        len(names if among is None else among),
        *(int((pairs.relationship == name).sum()) for name in RELATIONSHIPS),
        int((counts_as_kin & ~listed & (weighed.probability.sum(axis=1) > 0.5)).sum()),
        int((~listed & (of_relationship[CLONE] > 0.1)).sum()),
        ", ".join(names[seeds[doubted]]),
    ]
    note = (
        f"fewer than {FEW_PLANTS} plants give poor allele frequencies, and hide kin" if len(names) < FEW_PLANTS else ""
    )
    row = dict(zip(KIN_COLUMNS, [sample.population, len(names), *counts, note], strict=True))
    return pairs.reset_index(drop=True), frame_of([row], KIN_COLUMNS)
