"""The table of sites, and how each caller of SNPs names their loci."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from perennia.arrays import Ints

_LONGEST_DE_NOVO_LOCUS = 5000
_NO_CHROMOSOME = re.compile(r"|\.|-|na|(chr(om(osome)?)?)?[_.]?(0+|u|un|unk|unknown|unplaced|unmapped)([_.].*)?", re.I)


def site_table(
    chrom: Sequence[str],
    pos: Sequence[int] | Ints,
    ids: Sequence[str],
    alleles: Sequence[str],
    rows: Sequence[int] | Ints,
) -> pd.DataFrame:
    text = {
        name: pd.Series(values, dtype=object) for name, values in (("chrom", chrom), ("id", ids), ("alleles", alleles))
    }
    return pd.DataFrame({**text, "pos": np.asarray(pos, dtype=np.int64), "rows": np.asarray(rows, dtype=np.int32)})


def chromosomes(sites: pd.DataFrame) -> Ints | None:
    """A number for each site's chromosome, with −1 for unplaced sites. None if the file does not place its loci.

    The CHROM of a de novo assembly names a tag, which is known by its length. A linkage map may give no positions.
    """
    number, names = pd.factorize(sites["chrom"])
    placed = np.array([not _NO_CHROMOSOME.fullmatch(name) for name in names], dtype=bool)[number]
    if not placed.any():
        return None
    furthest, groups = sites["pos"].to_numpy()[placed].max(), len(np.unique(number[placed]))
    linkage_map = furthest == 0 and 1 < groups <= placed.sum() / 2
    if furthest <= _LONGEST_DE_NOVO_LOCUS and not linkage_map:
        return None
    chromosome = np.full(len(sites), -1)
    chromosome[placed] = pd.factorize(number[placed])[0]
    return chromosome


def locus_numbers(sites: pd.DataFrame, de_novo_caller: bool) -> Ints:
    """A number for each site's locus, or −1 throughout where the file names none.

    An ID such as `1:4669` or `1_4669` often just repeats chromosome and position. Reading a locus into that would keep
    one SNP a chromosome, so a label counts only if none of its groups spans more than a RAD locus can.
    """
    patterns = [r"^(\d+)[:_]\d+(?::[+-])?$", r"^(loc\d+)_pos\d+"] + [r"^(\d+)$"] * de_novo_caller
    for pattern in patterns:
        if len(sites) and sites["id"][:20].str.match(pattern).all():
            labels = sites["id"].str.extract(pattern)[0]
            loci = sites.groupby([sites["chrom"], labels], sort=False)
            if labels.notna().all() and (loci["pos"].max() - loci["pos"].min()).max() <= _LONGEST_DE_NOVO_LOCUS:
                return np.asarray(loci.ngroup())
    if de_novo_caller and sites["pos"].max() <= _LONGEST_DE_NOVO_LOCUS and sites["chrom"].nunique() > 1:
        return np.asarray(pd.factorize(sites["chrom"])[0])
    return np.full(len(sites), -1)
