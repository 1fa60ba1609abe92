"""Drift and traits for one user's matrix, or the reason why there are none."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from perennia.arrays import Floats
from perennia.errors import Unsolvable, some
from perennia.lifecycle import graph
from perennia.lifecycle.cycle import Link, stage_pairs
from perennia.lifecycle.drift import Drift, drift, effective_size
from perennia.lifecycle.equilibrium import Equilibrium, at_equilibrium, growth_rate, net_reproductive_rate
from perennia.lifecycle.mating import MATING_NAMES, RANDOM_MATING, WHOLLY_CLONAL, Mating
from perennia.lifecycle.sensitivity import Baseline
from perennia.lifecycle.traits import TRAITS, published_generation_time, traits
from perennia.matrices.inputs import StageMatrices
from perennia.tables.results import join_notes

SUMMARY_COLUMNS = [
    *("model", "size", "growth_rate", "net_reproductive_rate", "eta", "loss_rate", "generation_time", "ne"),
    *("generation_time_published", "ne_published", *list(TRAITS)[1:]),
    *(*MATING_NAMES, "clonal_share", "inbreeding", "note"),
]
STRUCTURE_COLUMNS = ["model", "size", "stage_a", "stage_b", "h"]
RARE_SEEDS = "seeds are so rare that clones keep plants heterozygous, and allele frequencies drift faster than Ne says"
AS_ROUNDING = "taken as rounding"
UNREACHED = "left out, since no plant reaches it"
MOST_STAGES = 40
_HETEROZYGOTE_EXCESS = 0.1  # beyond which RARE_SEEDS is said
_ROUNDING = 0.0101  # by how much survival may sum above 1, in matrices printed to two or three decimals


@dataclass
class Solution:
    name: str
    stages: list[str] = field(default_factory=list)
    life: Equilibrium | None = None
    summary: list[dict[str, Any]] = field(default_factory=list)
    structure: list[dict[str, Any]] = field(default_factory=list)
    mating: Mating = RANDOM_MATING

    @property
    def solved_sizes(self) -> list[float]:
        return [row["size"] for row in self.summary if "ne" in row]

    def baseline(self) -> Baseline:
        """At the first size that could be solved."""
        assert self.life is not None
        life = self.life
        copies = np.zeros_like(life.reproduction) if life.clonal is None else life.clonal
        seed_links = self._links(life.reproduction - copies, "⇒")
        # A clonal step needs a name of its own only beside a sexual one that joins the same stages.
        clonal_links = {
            f"{name} (clonal)" if name in seed_links else name: link for name, link in self._links(copies, "⇒").items()
        }
        return Baseline(
            self.stages,
            life.survival,
            life.reproduction,
            self.solved_sizes[0],
            self._links(life.survival, "→"),
            seed_links,
            copies,
            clonal_links,
            self.mating,
        )

    def _links(self, matrix: Floats, arrow: str) -> dict[str, Link]:
        return {
            f"{self.stages[source]} {arrow} {self.stages[to]}": (to, source)
            for source, to in np.argwhere(matrix.T > 0).tolist()
        }


def _equilibrium(model: StageMatrices, shared: dict[str, float], notes: list[str]) -> tuple[list[str], Equilibrium]:
    """Fills in `shared` and `notes` as far as it gets."""
    survival, births = model.survival, model.reproduction + model.clonal
    if model.dropped_rows:
        raise Unsolvable("a row of this model was dropped as impossible")
    if np.isnan(survival + births).any():
        to, source = np.argwhere(np.isnan(survival + births))[0]
        raise Unsolvable(
            f"elements are missing, such as {model.stages[source]} to {model.stages[to]}; write 0 where there is no"
            " step"
        )
    shared["growth_rate"] = float(growth_rate(survival + births))
    total = survival.sum(axis=0)
    if total.max() > 1 + 1e-9:
        excess = f"survival of stage {model.stages[total.argmax()]} sums to {total.max():.6g}"
        if total.max() > 1 + _ROUNDING:
            raise Unsolvable(f"{excess}; correct it, or move new shoots to `clonal`")
        notes.append(f"{excess}, {AS_ROUNDING}")
    if reason := graph.fault(survival > 0, births > 0):
        raise Unsolvable(reason)
    lived = graph.inhabited(survival > 0, births > 0)
    if not lived.all():
        notes.append(f"{UNREACHED}: stage {some(np.array(model.stages)[~lived])}")
        survival, births = survival[np.ix_(lived, lived)], births[np.ix_(lived, lived)]
        shared["growth_rate"] = float(growth_rate(survival + births))
    shared["net_reproductive_rate"] = float(net_reproductive_rate(survival, births))
    if lived.sum() > MOST_STAGES:
        raise Unsolvable(f"it has {lived.sum()} stages, and the limit is {MOST_STAGES}; merge some")
    return np.array(model.stages)[lived].tolist(), at_equilibrium(survival, births, model.clonal[np.ix_(lived, lived)])


def _clonal_share(life: Equilibrium) -> float:
    """The share of a year's newborns that are copies."""
    if life.clonal is None:
        return 0.0
    return float((life.clonal @ life.stable).sum() / (life.reproduction @ life.stable).sum())


def _seeds_are_rare(result: Drift, mating: Mating, life: Equilibrium) -> bool:
    """Whether plants are clearly more heterozygous than they would be if their clones were seedlings."""
    if not life.has_clones or life.wholly_clonal:
        return False
    selfing, _, _ = mating.numbers()
    return result.inbreeding < selfing / (2 - selfing) - _HETEROZYGOTE_EXCESS


def solve(model: StageMatrices, sizes: Sequence[float]) -> Solution:
    """One summary row for each size, whatever happens."""
    solution, shared, notes = Solution(model.name, mating=model.mating), dict[str, float](), list[str]()
    try:
        solution.stages, solution.life = _equilibrium(model, shared, notes)
        shared |= traits(solution.life) | {"generation_time_published": published_generation_time(solution.life)}
        shared |= model.mating.given() | {"clonal_share": _clonal_share(solution.life)}
        if solution.life.wholly_clonal:
            notes.append(WHOLLY_CLONAL)
        if np.isnan(shared["iteroparity"]):
            notes.append("plants live too long for the traits that sum over ages")
    except Unsolvable as reason:
        notes.insert(0, f"not solved: {reason}")
    for size in sizes:
        row: dict[str, Any] = {"model": model.name, "size": size, **shared, "note": join_notes(*notes)}
        solution.summary.append(row)
        if solution.life is None:
            continue
        try:
            result = drift(solution.life, size, solution.mating)
        except Unsolvable as reason:
            row["note"] = join_notes(f"not solved: {reason}", *notes)
            continue
        published = float(effective_size(result.loss_rate, shared["generation_time_published"]))
        row |= {"eta": result.eta, "loss_rate": result.loss_rate, "ne": result.ne, "ne_published": published}
        if not solution.life.wholly_clonal:
            row["inbreeding"] = result.inbreeding
        if _seeds_are_rare(result, solution.mating, solution.life):
            row["note"] = join_notes(*notes, RARE_SEEDS)
        h, stages = result.heterozygosity, solution.stages
        solution.structure += [
            {"model": model.name, "size": size, "stage_a": stages[a], "stage_b": stages[b], "h": h[a, b]}
            for a, b in stage_pairs(len(stages))
        ]
    return solution
