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
_CLOSED_SETS = 0.65  # the share of a plant's pairs of kin that are kin themselves; random mating gives under a half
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


def _in_families(names: list[str], relatives: pd.DataFrame) -> bool:
    """Whether the plants fall into closed sets of kin.

    A random sample of a small population is full of kin too, but there a plant's kin through its mother are seldom kin
    of those through its father.
    """
    kin = relatives[relatives.relationship != CLONE]
    pairs = np.column_stack([pd.Index(names).get_indexer(kin[side]) for side in ("sample_a", "sample_b")])
    first, second = pairs[(pairs >= 0).all(axis=1)].T
    links = np.zeros((len(names), len(names)), np.float32)
    links[first, second] = links[second, first] = 1
    kin_of_plant = links.sum(axis=1)
    if np.median(kin_of_plant) < 2:
        return False
    return bool((links @ links * links).sum() > _CLOSED_SETS * (kin_of_plant @ (kin_of_plant - 1)))


def _stage_causes(stage: Staged, relatives: pd.DataFrame) -> list[str]:
    names, causes = stage.genotypes.samples, []
    if families := int((np.bincount(family_numbers(stage)) > 1).sum()):
        causes.append(f"the sample holds the families of {counted(families, 'mother')}")
    elif _in_families(names, relatives):
        causes.append("the sample falls into families of siblings")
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
