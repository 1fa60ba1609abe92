"""Reading each genotype format, at one size and at ten times the loci or the plants. PLINK reads the two that it can.

apt-get install plink1.9
.venv/bin/python benchmarks/genotype_files.py

All times are processor time, and the least of several runs. Each file is read in a new process, whose peak memory
includes Python and its libraries.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import machine, peak_megabytes, run_measured, seconds, target

from perennia.genotypes.files import read_genotypes
from perennia.genotypes.simulate_files import WRITERS, simulate_survey
from perennia.randomness import stream

PLANTS, SNPS = 100, 4000
SIZES = {"small": (PLANTS, SNPS), "loci": (PLANTS, 10 * SNPS), "plants": (10 * PLANTS, SNPS)}
JOIN = "four VCFs, joined"
FORMATS = [
    *("VCF", "VCF with depths", "PLINK .bed", "PLINK .ped", "Genepop", "FSTAT", "STRUCTURE, two rows", "GenAlEx"),
    *("DArT, two rows", "table, two columns", "table of dosages", JOIN),
]
PLINK_FLAGS = {"VCF": "--vcf", "VCF with depths": "--vcf", "PLINK .ped": "--file"}
MOST_GROWTH = 13  # linear, with room for the processor's caches


def write(folder: str) -> None:
    """Prints each format's entries for `files`, by size."""
    entries: dict[str, dict[str, list[object]]] = {name: {} for name in FORMATS}
    for size, (plants, snps) in SIZES.items():
        survey = simulate_survey("SNPs", plants, snps, stream(1, "benchmark"))
        quarters = [
            survey.take(some, others)
            for some in np.array_split(np.arange(plants), 2)
            for others in np.array_split(np.arange(snps), 2)
        ]
        for n, name in enumerate(FORMATS):
            writer, pieces = (WRITERS["VCF"], quarters) if name == JOIN else (WRITERS[name], [survey])
            entries[name][size] = [writer(one, Path(folder, f"{size}{n}_{at}")) for at, one in enumerate(pieces)]
    print(json.dumps(entries))


def read(entries: str) -> None:
    """Prints the seconds for each size, and the peak memory. The small file comes first, and warms up."""
    times = {
        size: seconds(lambda files=files: read_genotypes(files), 3 if size == "small" else 2, time.process_time)
        for size, files in json.loads(entries).items()
    }
    print(json.dumps([times, peak_megabytes()]))


def plink_seconds(flag: str, path: str, folder: str) -> float:
    source = path.removesuffix(".ped")
    command = ["plink1.9", flag, source, "--make-bed", "--threads", "1", "--memory", "1000", "--out", f"{folder}/out"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    print(machine())
    growth = []
    with tempfile.TemporaryDirectory() as folder:
        entries = json.loads(run_measured([sys.executable, __file__, "write", folder])[2])
        for name, sizes in entries.items():
            times, memory = json.loads(run_measured([sys.executable, __file__, "read", json.dumps(sizes)])[2])
            ratios = [times[size] / times["small"] for size in ("loci", "plants")]
            growth += ratios
            peer = (
                f"; PLINK {plink_seconds(PLINK_FLAGS[name], sizes['loci'][0], folder):.2f} s"
                if name in PLINK_FLAGS
                else ""
            )
            print(
                f"{name}: {times['loci']:.2f} s for {PLANTS} plants by {10 * SNPS:,} SNPs{peer}; ten times the loci "
                f"{ratios[0]:.1f} and the plants {ratios[1]:.1f} times as long; {memory:.0f} MB",
                flush=True,
            )
    target("most growth at ten times the size", max(growth), at_most=MOST_GROWTH)


if __name__ == "__main__":
    if sys.argv[1:]:
        {"write": write, "read": read}[sys.argv[1]](sys.argv[2])
    else:
        main()
