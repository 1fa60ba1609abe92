"""Clones and relatives against PLINK's --genome, on one thread each, from the same .bed file to a table.

apt-get install plink1.9
.venv/bin/python benchmarks/relatives.py
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import machine, run_measured, target
from threadpoolctl import threadpool_limits

from perennia.genotypes.calls import Staged
from perennia.genotypes.files import read_genotypes
from perennia.genotypes.relatives import relatives_tables
from perennia.genotypes.simulate import write_vcf
from perennia.genotypes.simulate_families import as_genotypes, founders, marker_frequencies, miscalled, offspring
from perennia.randomness import stream

PLANTS, SNPS, ADULTS, RAMETS, CHROMOSOMES, REPEATS = 2000, 20_000, 500, 20, 12, 2


def write(folder: str) -> None:
    """Adults, their offspring by random mating, and a few ramets. The small file serves to load the kernels."""
    rng = stream(1, "benchmark")
    adults = founders(ADULTS, marker_frequencies(SNPS, 2, rng), rng)
    mothers, fathers = rng.integers(ADULTS, size=(2, PLANTS - ADULTS - RAMETS))
    plants = np.vstack([adults, offspring(adults[mothers], adults[fathers], rng, CHROMOSOMES), adults[:RAMETS]])
    plants = miscalled(plants, rng, errors=0.01, missing=0.05)
    for name, alleles in (("large", plants), ("small", plants[np.r_[:RAMETS, -RAMETS:0], :100])):
        genotypes, stem = as_genotypes(alleles), Path(folder, name)
        sites = np.arange(len(genotypes.sites))
        genotypes.sites["chrom"] = (1 + sites * CHROMOSOMES // SNPS).astype(str)
        genotypes.sites["pos"] = 1 + sites * 5000
        write_vcf(genotypes, f"{stem}.vcf")
        run_measured(["plink1.9", "--vcf", f"{stem}.vcf", "--make-bed", "--memory", "1000", "--out", stem])


def find_relatives(stem: Path) -> None:
    genotypes = read_genotypes([f"{stem}.bed"]).genotypes
    pairs, _ = relatives_tables(Staged("p", ["all"], np.zeros(len(genotypes.samples), int), genotypes))
    pairs.to_csv(f"{stem}.tsv", sep="\t", index=False)


def ours(folder: str) -> None:
    find_relatives(Path(folder, "small"))
    start = time.process_time()
    find_relatives(Path(folder, "large"))
    print(time.process_time() - start)


def processor_seconds(command: list[str | Path]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run_measured(command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(folder: Path) -> None:
    run_measured([sys.executable, __file__, "write", folder])
    runs = [run_measured([sys.executable, __file__, "ours", folder]) for _ in range(REPEATS)]
    own, memory = min(float(output) for _, _, output in runs), max(megabytes for _, megabytes, _ in runs)
    plink = ["plink1.9", "--bfile", folder / "large", "--threads", "1", "--memory", "2000", "--out", folder / "peer"]
    for label, options in (("every pair", []), ("only close pairs", ["--min", "0.18"])):
        peer = min(processor_seconds([*plink, "--genome", *options]) for _ in range(REPEATS))
        target(f"ours {own:.1f} s, PLINK writing {label} {peer:.1f} s, times as long", own / peer, at_most=2)
    target("peak memory, MB", memory, at_most=2000)
    found, close = pd.read_csv(folder / "large.tsv", sep="\t"), pd.read_csv(folder / "peer.genome", sep=r"\s+")
    both = found.merge(close, left_on=["sample_a", "sample_b"], right_on=["IID1", "IID2"])
    print(f"pairs: ours {len(found):,}, PLINK's {len(close):,}, in both {len(both):,}")
    print(both.groupby("relationship").agg({"kinship": "mean", "PI_HAT": ["mean", "size"]}).round(3).to_string())


if __name__ == "__main__":
    threadpool_limits(1)
    if sys.argv[1:]:
        {"write": write, "ours": ours}[sys.argv[1]](sys.argv[2])
    else:
        print(machine())
        with tempfile.TemporaryDirectory() as scratch:
            compare(Path(scratch))
