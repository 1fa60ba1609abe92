"""How often each relationship is missed or wrongly called, on simulated pedigrees with faulty calls.

.venv/bin/python verification/relatives_calls.py [REPEATS]
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from perennia.arrays import Floats, Ints
from perennia.genotypes.calls import Staged
from perennia.genotypes.identity import CLONE
from perennia.genotypes.relationships import RELATIONSHIPS
from perennia.genotypes.relatives import relatives_tables
from perennia.genotypes.simulate_families import as_genotypes, marker_frequencies, miscalled, mixed_mating, offspring
from perennia.randomness import stream

MARKERS = {"10 microsatellites": (10, 8), "20 microsatellites": (20, 8), "200 SNPs": (200, 2), "5,000 SNPs": (5000, 2)}
CASES = {"outcrossing": (0.0, 0.0), "selfing": (0.3, 0.0), "selfing and dropout": (0.3, 0.1)}  # the rate of each
FOUNDERS, UNSAMPLED, MOTHERS, CHILDREN, GRANDCHILDREN, RAMETS, CHROMOSOMES = 100, 30, 20, 60, 15, 5, 12
# The greatest share of wrong calls. An inbred mother's offspring differ too little from her to hold the same standard.
MOST_WRONG, MOST_WRONG_CLONES = {"outcrossing": 0.2, "selfing": 0.3, "selfing and dropout": 0.3}, 0.1
FEWEST_CALLS = 20


@dataclass(frozen=True)
class Pedigree:
    parents: Ints  # (plants, 2), with −1 for founders
    alleles: Ints


def breed(selfing: float, frequencies: Floats, rng: np.random.Generator) -> Pedigree:
    """Three generations. Each mother has two mates, so that her offspring are both full and half siblings."""
    alleles = mixed_mating(FOUNDERS, selfing, frequencies, rng, CHROMOSOMES)
    mates = rng.integers(FOUNDERS - MOTHERS, size=(MOTHERS, 2))
    mother = rng.integers(MOTHERS, size=CHILDREN)
    second = np.column_stack([FOUNDERS - MOTHERS + mother, mates[mother, rng.integers(2, size=CHILDREN)]])
    third = np.column_stack(
        [FOUNDERS + rng.integers(CHILDREN, size=GRANDCHILDREN), rng.integers(FOUNDERS - MOTHERS, size=GRANDCHILDREN)]
    )
    for parents in (second, third):
        selfed = rng.random(len(parents)) < selfing
        parents[selfed, 1] = parents[selfed, 0]
        alleles = np.vstack([alleles, offspring(alleles[parents[:, 0]], alleles[parents[:, 1]], rng, CHROMOSOMES)])
    return Pedigree(np.vstack([np.full((FOUNDERS, 2), -1), second, third]), alleles)


def true_relationships(parents: Ints) -> np.ndarray:
    """For each pair of plants. Second degree is any other pair with a kinship of an eighth or more."""
    kinship = np.eye(len(parents)) / 2
    for plant in range(FOUNDERS, len(parents)):
        mother, father = parents[plant]
        kinship[plant, :plant] = kinship[:plant, plant] = (kinship[mother, :plant] + kinship[father, :plant]) / 2
        kinship[plant, plant] = (1 + kinship[mother, father]) / 2
    child_of = (parents[:, None] == np.arange(len(parents))[:, None]).any(axis=2)
    ordered = np.sort(parents, axis=1)
    same_parents = (ordered[:, None] == ordered).all(axis=2) & (parents[:, 0] >= 0)
    cases = [np.eye(len(parents), dtype=bool), child_of | child_of.T, same_parents, kinship >= 0.125]
    return np.select(cases, RELATIONSHIPS, "")


def score(markers: str, case: str, rng: np.random.Generator) -> list[dict[str, object]]:
    selfing, dropout = CASES[case]
    pedigree = breed(selfing, marker_frequencies(*MARKERS[markers], rng), rng)
    genets = np.arange(UNSAMPLED, len(pedigree.parents))
    sampled = np.concatenate([genets, rng.choice(genets, RAMETS, replace=False)])
    lost = rng.uniform(0, 2 * dropout, len(sampled))
    genotypes = as_genotypes(miscalled(pedigree.alleles[sampled], rng, errors=0.01, missing=0.05, dropout=lost))
    listed, _ = relatives_tables(Staged("p", ["all"], np.zeros(len(sampled), int), genotypes))
    truth = true_relationships(pedigree.parents)[np.ix_(sampled, sampled)]
    first, second = (pd.Index(genotypes.samples).get_indexer(listed[side]) for side in ("sample_a", "sample_b"))
    rows = []
    for name in RELATIONSHIPS:
        called = (listed.relationship == name).to_numpy()
        really = truth[first[called], second[called]]
        counts = {"true": np.triu(truth == name, 1).sum(), "called": called.sum(), "right": (really == name).sum()}
        counts |= {"not_kin": (really == "").sum(), "doubt": (1 - listed.probability[called]).sum()}
        rows.append({"case": case, "markers": markers, "relationship": name} | counts)
    return rows


def main(repeats: int) -> bool:
    rows = []
    for case in CASES:
        for markers in MARKERS:
            for repeat in range(repeats):
                rows += score(markers, case, stream(repeat, markers, case))
    table = pd.DataFrame(rows).groupby(["case", "markers", "relationship"], sort=False).sum()
    table["missed"] = 1 - table.right / table["true"]
    table["wrong"] = 1 - table.right / table.called
    table["stated_wrong"] = table.pop("doubt") / table.called
    print(table.round(3).to_string())
    judged = table[table.called >= FEWEST_CALLS].reset_index()
    limit = judged.case.map(MOST_WRONG).where(judged.relationship != CLONE, MOST_WRONG_CLONES)
    return bool((judged.wrong <= limit).all())


if __name__ == "__main__":
    threadpool_limits(1)
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 20))
