"""Fst between each pair of populations: θ of Weir and Cockerham (1984)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from perennia.arrays import Floats, Ints
from perennia.compiled.jit import kernel
from perennia.genotypes.calls import Genotypes, Staged
from perennia.genotypes.families import family_numbers, from_fruits, standing_plants
from perennia.genotypes.tallies import shared_sites
from perennia.tables.results import frame_of, join_notes

COLUMNS = ["population_a", "population_b", "fst", "low", "high", "n_a", "n_b", "sites", "note"]
OWN_FILTERS = "too low, since each population's own filters removed the sites at which they differ most"
OF_FAMILIES = "too high, since it rests on families"
FEW_PLANTS = 10
FEW = f"rests on fewer than {FEW_PLANTS} plants of one"
_BLOCKS, _FOLDS, _SITES_FOR_FOLDS = 50, 10, 20_000


@kernel
def _components(first: Ints, second: Ints, weights: Floats, opens_site: Ints, block: Ints, sums: Floats) -> None:
    """Add to each block the variance between two populations, the whole variance, and the sites compared."""
    for row in range(len(weights)):
        n1, n2 = float(first[0, row]), float(second[0, row])
        if n1 < 1 or n2 < 1 or n1 + n2 < 3:
            continue
        n = n1 + n2
        gap = first[1, row] / (2 * n1) - second[1, row] / (2 * n2)
        p, h = (first[1, row] + second[1, row]) / (2 * n), (first[2, row] + second[2, row]) / n
        size = 2 * n1 * n2 / n
        spread = size * gap * gap / n  # s², the variance of the two frequencies
        within = p * (1 - p) - spread / 2
        between_populations = n / (2 * size) * (spread - (within - h / 4) / (n / 2 - 1))
        between_plants = n / (n - 2) * (within - (n - 1) / (2 * n) * h)
        sums[0, block[row]] += weights[row] * between_populations
        sums[1, block[row]] += weights[row] * (between_populations + between_plants + h / 2)
        sums[2, block[row]] += opens_site[row]


def _with_jackknife(between: Floats, total: Floats) -> tuple[float, float, float]:
    between, total = between[total > 1e-12], total[total > 1e-12]
    if len(total) < 3:
        return (between.sum() / total.sum() if len(total) else np.nan), np.nan, np.nan
    fst, without = between.sum() / total.sum(), (between.sum() - between) / (total.sum() - total)
    reach = stdtrit(len(total) - 1, 0.975) * np.sqrt((len(total) - 1) * without.var())
    return fst, fst - reach, min(fst + reach, 1.0)


def pairwise_fst(groups: Sequence[Genotypes]) -> tuple[Floats, bool]:
    """θ, its limits and the sites compared, for each pair in order; and whether all groups have the same sites.

    The jackknife leaves out runs of neighbouring loci, since linked ones drift together.
    """
    shared = shared_sites(groups)
    tallies = [shared.tally(genotypes) for genotypes in groups]
    sites = len(shared.sites)
    block = np.repeat(np.arange(sites) * min(_BLOCKS, sites) // max(sites, 1), shared.rows)
    opens_site = np.isin(np.arange(len(block)), shared.starts).astype(np.int64)
    results = []
    for first, second in combinations(tallies, 2):
        sums = np.zeros((3, _BLOCKS))
        _components(first, second, shared.weights, opens_site, block, sums)
        results.append([*_with_jackknife(sums[0], sums[1]), sums[2].sum()])
    return np.array(results), shared.same_in_all


def _reach_among_plants(populations: Sequence[Staged], same_sites: bool) -> Floats:
    """Half of each pair's interval, from a jackknife that leaves out a tenth of every population's plants in turn.

    Relatives and migrants move all loci together, so with many loci the choice of plants is the greater error.
    """
    if same_sites:
        populations = [replace(one, genotypes=one.genotypes.spaced(_SITES_FOR_FOLDS)) for one in populations]
    # Shuffled, since samples that follow one another are often kin. A known family is left out whole.
    families = [family_numbers(sample) for sample in populations]
    folds = [np.random.default_rng(0).permutation(family.max() + 1)[family] % _FOLDS for family in families]
    without = []
    for fold in range(_FOLDS):
        kept = [sample.keep_samples(own != fold).genotypes for sample, own in zip(populations, folds, strict=True)]
        without.append(pairwise_fst(kept)[0][:, 0])
    return np.asarray(stdtrit(_FOLDS - 1, 0.975) * np.sqrt((_FOLDS - 1) * np.var(without, axis=0)))


def differentiation_table(populations: Sequence[Staged]) -> pd.DataFrame:
    """Stages are pooled. Plants raised from fruits are left out where the population has others.

    The interval is the wider of those over loci and over plants.
    """
    if len(populations) < 2:
        return frame_of([], COLUMNS)
    standing = [standing_plants(sample) for sample in populations]
    estimates, same_sites = pairwise_fst([sample.genotypes for sample in standing])
    reach = np.nan_to_num(_reach_among_plants(standing, same_sites))
    estimates[:, 1] = np.minimum(estimates[:, 1], estimates[:, 0] - reach)
    estimates[:, 2] = np.maximum(estimates[:, 2], np.minimum(estimates[:, 0] + reach, 1))
    of_families = {sample.population for sample in standing if from_fruits(sample).any()}
    rows = []
    for (a, b), (fst, low, high, sites) in zip(combinations(standing, 2), estimates, strict=True):
        note = join_notes(
            "needs three plants and a variable site that both populations have" if np.isnan(fst) else "",
            "an interval needs three variable loci" if np.isnan(low) and not np.isnan(fst) else "",
            "" if same_sites else OWN_FILTERS,
            OF_FAMILIES if {a.population, b.population} & of_families else "",
            FEW if min(len(a.stage), len(b.stage)) < FEW_PLANTS else "",
        )
        values = [a.population, b.population, fst, low, high, len(a.stage), len(b.stage), int(sites), note]
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    return frame_of(rows, COLUMNS)
