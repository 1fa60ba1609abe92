"""Small genotype files, and the calls that were read from them, for the tests of reading."""

from pathlib import Path

import numpy as np

from perennia.genotypes.calls import MISSING
from perennia.genotypes.simulate import vcf_header


def text(name, content):
    Path(name).write_text(content, "utf-8")
    return name


def vcf(name, samples, records, source=""):
    """Each record is `CHROM POS ID REF ALT FORMAT calls…`."""
    lines = ["\t".join([*fields[:5], ".", "PASS", ".", *fields[5:]]) for fields in map(str.split, records)]
    header = vcf_header(samples.split()).replace("simulated by perennia", source or "test")
    header = header.replace("#CHROM", '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Depth">\n#CHROM')
    return text(name, header + "\n".join(lines) + "\n")


def shared_alleles(genotypes, samples):
    """For each site, in how many ways each two samples' genes are alike, or −1. No renaming of alleles changes this."""
    kept, sites = genotypes.keep_samples(samples), []
    counts = iter(kept.counts().astype(int))
    for rows in kept.sites.rows[kept.sites.rows > 0]:
        copies = np.array([next(counts) for _ in range(rows)])
        called = copies[0] != MISSING
        copies = np.vstack([2 - copies, copies]) if rows == 1 else copies
        sites.append(np.where(np.outer(called, called), copies.T @ copies, -1).tobytes())
    return sorted(sites)


def shared_in(survey):
    """The same, straight from simulated calls."""
    sites = []
    for calls in survey.calls.transpose(1, 0, 2):
        alike = (calls[:, None, :, None] == calls[None, :, None, :]).sum(axis=(2, 3))
        sites.append(np.where(np.outer(calls[:, 0] >= 0, calls[:, 0] >= 0), alike, -1).astype(int).tobytes())
    return sorted(sites)


def remarks(loaded, action="warning"):
    return " ".join(loaded.cleaning.reason[loaded.cleaning.action == action])
