"""Fis and Fst against hierfstat, on simulated populations with selfing, unequal samples and missing calls.

micromamba create -n hierfstat -c conda-forge r-hierfstat
micromamba run -n hierfstat .venv/bin/python verification/f_statistics_hierfstat.py
"""

import io
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from perennia.arrays import Ints
from perennia.genotypes.calls import Staged
from perennia.genotypes.differentiation import differentiation_table
from perennia.genotypes.diversity import diversity_table
from perennia.genotypes.loci import loci_table
from perennia.genotypes.simulate_families import as_genotypes, marker_frequencies, miscalled, mixed_mating
from perennia.randomness import stream

MARKERS = {"10 microsatellites": (10, 8), "20 microsatellites": (20, 8), "200 SNPs": (200, 2)}
SIZES, SELFING, REPEATS, LIMIT = (12, 30, 55), (0, 0.3, 0.8), 3, 1e-9
PEER = """
suppressMessages(library(hierfstat))
calls <- read.csv(commandArgs(TRUE)[1])
within <- basic.stats(calls, digits = 15)
fst <- pairwise.WCfst(calls)
say <- function(name, values) cat(sprintf("%s,%.15g\\n", name, values), sep = "")
say("Fis", 1 - colMeans(within$Ho) / colMeans(within$Hs))
say("Fis of each locus", within$Fis[, 3])
say("Fst", fst[lower.tri(fst)])
"""


def simulate(loci: int, kinds: int, rng: np.random.Generator) -> list[Ints]:
    shared = marker_frequencies(loci, kinds, rng)
    populations = []
    for plants, selfing in zip(SIZES, SELFING, strict=True):
        own = np.array([rng.dirichlet(10 * frequencies + 0.1) for frequencies in shared])
        populations.append(miscalled(mixed_mating(plants, selfing, own, rng), rng, errors=0.01, missing=0.1))
    return populations


def ours(populations: list[Ints]) -> dict[str, np.ndarray]:
    population = np.repeat(np.arange(len(SIZES)), SIZES)
    everyone = Staged("all", ["all"], np.zeros(len(population), int), as_genotypes(np.vstack(populations)))
    samples = [everyone.keep_samples(population == number) for number in range(len(SIZES))]
    return {
        "Fis": diversity_table(samples).fis.to_numpy(),
        "Fis of each locus": loci_table(samples[2:]).fis.to_numpy(),
        "Fst": differentiation_table(samples).fst.to_numpy(),
    }


def theirs(populations: list[Ints], folder: Path) -> pd.DataFrame:
    alleles = np.vstack(populations).astype(int) + 11
    calls = pd.DataFrame(alleles[..., 0] * 100 + alleles[..., 1], dtype="Int64").mask(alleles[..., 0] == 10)
    calls.insert(0, "population", np.repeat(np.arange(len(SIZES)) + 1, SIZES))
    calls.to_csv(folder / "calls.csv", index=False)
    (folder / "peer.R").write_text(PEER)
    done = subprocess.run(["Rscript", folder / "peer.R", folder / "calls.csv"], stdout=subprocess.PIPE, check=True)
    return pd.read_csv(io.BytesIO(done.stdout), names=["statistic", "value"], na_values=["NaN"])


def main(folder: Path) -> bool:
    rows = []
    for markers, (loci, kinds) in MARKERS.items():
        for repeat in range(REPEATS):
            populations = simulate(loci, kinds, stream(repeat, markers))
            peer = theirs(populations, folder)
            for statistic, own in ours(populations).items():
                other = peer.value[peer.statistic == statistic].to_numpy()
                gap = np.where(np.isnan(own) & np.isnan(other), 0, np.nan_to_num(np.abs(own - other), nan=np.inf))
                rows += [{"statistic": statistic, "gap": value} for value in gap]
    gaps = pd.DataFrame(rows).groupby("statistic").gap.agg(["size", "max"])
    print(gaps.to_string())
    return bool((gaps["max"] < LIMIT).all())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
