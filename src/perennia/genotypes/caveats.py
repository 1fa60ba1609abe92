"""What one statistic of a population says about the trust that another deserves."""

import numpy as np
import pandas as pd

from perennia.errors import counted
from perennia.genotypes.calls import Staged
from perennia.genotypes.families import family_numbers
from perennia.genotypes.identity import CLONE, SECOND_DEGREE
from perennia.genotypes.ld import BIASED
from perennia.genotypes.spatial import ALL_STAGES
from perennia.genotypes.structure import MIXED
from perennia.tables.results import join_notes

WITH_RAMETS = "ramets of one genet count as separate plants"
INBRED = "inbred plants are so alike that clones and close relatives cannot be told apart well"
WITHOUT_SECOND_DEGREE = f"{MIXED}, whose members look related, so no pair is listed as second degree"
SURE_SLOPE = 0.01  # the greatest p at which kin are said to grow together
_MANY_KIN = 0.05
_SOME_SELFING, _MUCH_SELFING = 0.03, 0.7
_FST_LIKE_KIN = 0.05


def with_note(table: pd.DataFrame, note: str) -> pd.DataFrame:
    return table.assign(note=[join_notes(own, note) for own in table.note]) if note and len(table) else table


def ramets_among(relatives: pd.DataFrame, names: list[str]) -> bool:
    clones = relatives[relatives.relationship == CLONE]
    return bool((clones.sample_a.isin(names) & clones.sample_b.isin(names)).any())


def qualified_relatives(
    relatives: pd.DataFrame, kin: pd.DataFrame, mating: pd.DataFrame, structure: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if (structure.fst > _FST_LIKE_KIN).any():
        relatives = with_note(relatives[relatives.relationship != SECOND_DEGREE], MIXED)
        kin = with_note(kin.assign(second_degree=np.nan, in_doubt=np.nan), WITHOUT_SECOND_DEGREE)
    if (mating.low > _MUCH_SELFING).any():
        relatives, kin = with_note(relatives, INBRED), with_note(kin, INBRED)
    return relatives, kin


def _stage_causes(stage: Staged, relatives: pd.DataFrame) -> list[str]:
    names, causes = stage.genotypes.samples, []
    family_sizes = np.bincount(family_numbers(stage))
    kin = relatives[relatives.sample_a.isin(names) & relatives.sample_b.isin(names) & (relatives.relationship != CLONE)]
    share = len(kin) / max(len(names) * (len(names) - 1) / 2, 1)
    if family_sizes.max() > 1:
        causes.append(f"the sample holds the families of {counted(int((family_sizes > 1).sum()), 'mother')}")
    elif share > _MANY_KIN and len(kin) >= len(names) / 2:
        causes.append(f"{share:.0%} of pairs are close kin (unless so few parents are the truth, these are families)")
    if ramets_among(relatives, names):
        causes.append(WITH_RAMETS)
    return causes


def with_ld_biases(
    ld_ne: pd.DataFrame,
    sample: Staged,
    mating: pd.DataFrame,
    relatives: pd.DataFrame,
    spatial: pd.DataFrame,
    structure: pd.DataFrame,
) -> pd.DataFrame:
    """LD Ne takes the sample for a random one of a population that mates at random. Its notes say where it is not."""
    causes = []
    if (mating.low >= _SOME_SELFING).any() or (mating.selfing >= _MUCH_SELFING).any():
        causes.append("the plants self")
    if ((spatial.stage == ALL_STAGES) & (spatial.p <= SURE_SLOPE)).any():
        causes.append("neighbours are kin, so that it reflects a local neighbourhood")
    if len(structure):
        causes.append(MIXED)
    notes = {}
    for s, stage in enumerate(sample.stages):
        own = causes + _stage_causes(sample.keep_samples(sample.stage == s), relatives)
        notes[stage] = f"{BIASED} low, since {' and '.join(own)}" if own else ""
    rows = zip(ld_ne.stage, ld_ne["ne"].notna(), ld_ne.note, strict=True)
    return ld_ne.assign(note=[join_notes(notes[stage], note) if given else note for stage, given, note in rows])
