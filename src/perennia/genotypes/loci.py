"""Each locus over all populations, and whether it lacks heterozygotes as a null allele would make it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from perennia.arrays import Floats
from perennia.genotypes.calls import Staged
from perennia.genotypes.families import standing_plants
from perennia.genotypes.heterozygosity import gene_diversity
from perennia.genotypes.tallies import shared_sites
from perennia.sampling.comparisons import adjust
from perennia.tables.results import frame_of

COLUMNS = [
    *("locus", "chrom", "pos", "alleles", "n", "missing", "ho", "hs", "fis", "fis_low", "fis_high"),
    *("null_frequency", "p", "null_alleles", "note"),
]
FALSE_DISCOVERIES, LEAST_NULL_FREQUENCY = 0.05, 0.03
NULL_SIGN = "fewer heterozygotes than the other loci predict, as a null allele gives"


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.full(len(below), np.nan), where=below > 0))


def _wilson(share: Floats, trials: Floats) -> tuple[Floats, Floats]:
    extra = 1.96**2 / np.maximum(trials, 1)
    reach = np.sqrt(extra * share * (1 - share) + extra**2 / 4)
    return (share + extra / 2 - reach) / (1 + extra), (share + extra / 2 + reach) / (1 + extra)


def loci_table(populations: Sequence[Staged]) -> pd.DataFrame:
    """Ho and Hs are means within stages of populations, so differences between those add nothing to Fis.

    Inbreeding takes the same share of heterozygotes from every locus. A locus is therefore held against the others.
    """
    shared = shared_sites([sample.genotypes for sample in populations])
    sites = shared.sites
    if sites.empty:
        return frame_of([], COLUMNS)
    plants, calls, compared, observed, at_random, expected, variance = np.zeros((7, len(sites)))
    copies_seen = np.zeros(len(shared.weights))
    for sample in map(standing_plants, populations):
        tallies = [shared.tally(sample.keep_samples(sample.stage == s).genotypes) for s in range(len(sample.stages))]
        has_site = shared.same_in_all | (sum(tally[0] for tally in tallies) > 0)[shared.starts]
        plants += len(sample.stage) * has_site
        for tally in tallies:
            called = tally[0, shared.starts]
            enough = called * (called >= 2)
            heterozygotes = shared.by_site(tally[2]) * (called >= 2)
            diversity = shared.by_site(gene_diversity(*tally)) * enough
            elsewhere = np.nan_to_num(_ratio(heterozygotes.sum() - heterozygotes, diversity.sum() - diversity), nan=1)
            chance = np.minimum(diversity * np.minimum(elsewhere, 1) / np.maximum(enough, 1), 1)
            calls += called
            compared += enough
            observed += heterozygotes
            at_random += diversity
            expected += enough * chance
            # The other loci give the group's inbreeding with an error of their own.
            variance += (
                enough * chance * (1 - chance) * (1 + np.nan_to_num(_ratio(diversity, diversity.sum() - diversity)))
            )
            copies_seen += tally[1]
    alleles = np.add.reduceat((copies_seen > 0).astype(int), shared.starts)
    alleles += (shared.rows == 1) & (copies_seen[shared.starts] < 2 * calls)
    ho, hs = _ratio(observed, compared), _ratio(at_random, compared)
    least, most = _wilson(ho, compared)
    p = ndtr(_ratio(observed + 0.5 - expected, np.sqrt(variance)))
    null_frequency = np.maximum(_ratio(expected - observed, expected + observed), 0)  # Chakraborty et al. (1992)
    signs = (adjust(p, "fdr_bh") < FALSE_DISCOVERIES) & (null_frequency >= LEAST_NULL_FREQUENCY)
    placed_name = sites["chrom"] + ":" + sites["pos"].astype(str)
    values = [
        sites["id"].where(~sites["id"].isin([".", ""]), placed_name),
        *(sites["chrom"], sites["pos"], alleles, calls.astype(int), 1 - _ratio(calls, plants), ho, hs),
        *(np.maximum(1 - _ratio(share, hs), -1) for share in (ho, most, least)),
        *(null_frequency, p, signs.astype(int), np.select([signs, ~(hs > 0)], [NULL_SIGN, "does not vary"], "")),
    ]
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True)))
