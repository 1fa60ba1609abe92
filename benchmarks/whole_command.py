"""`perennia run` as a user types it, beside an earlier commit: python benchmarks/whole_command.py [PART…].

The parts are `genepop`, `populations`, `many`, `change` and `example`; without any, all run, in about 35 minutes.
The earlier commit is taken from git's history, and runs on the libraries of this environment. The data are simulated.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from measure import machine, target

from perennia.arrays import Ints
from perennia.genotypes.calls import from_counts
from perennia.genotypes.simulate import write_vcf

ROOT = Path(__file__).parents[1]
EARLIER = "25696dd"
LIFE_CYCLE = {
    "stages": ["young", "adult"],
    "survival": {"grow": ["young", "adult"], "live": ["adult", "adult"]},
    "reproduction": {"f": ["adult", "young"]},
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor: float  # seconds, of every process
    megabytes: float  # of the largest

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.processor:.1f} s of processor time, {self.megabytes:.0f} MB"


def run(code: Path, study: Path, cache: Path | None = None) -> Cost:
    """Run a study with the checkout in `code`."""
    environment = os.environ | {"PYTHONPATH": str(code / "src")} | ({"PERENNIA_CACHE": str(cache)} if cache else {})
    command = [Path(sys.executable).with_name("perennia"), "run", study]
    start = time.perf_counter()
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        output = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{study} failed:\n{output}")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def afresh(code: Path, study: Path, cache: Path | None = None) -> Cost:
    for folder in ("results", ".snakemake"):
        shutil.rmtree(study / folder, ignore_errors=True)
    return run(code, study, cache)


def allele_counts(populations: int, plants: int, loci: int) -> Ints:
    """(loci, plants), from populations with an Fst of about 0.05."""
    rng = np.random.default_rng(1)
    ancestral = rng.uniform(0.15, 0.85, (loci, 1))
    own = rng.beta(19 * ancestral, 19 * (1 - ancestral), (loci, populations))
    return rng.binomial(2, np.repeat(own, plants, axis=1))


def write_config(study: Path, config: dict[str, object]) -> Path:
    (study / "config").mkdir(parents=True)
    (study / "config/config.yaml").write_text(yaml.safe_dump(config))
    return study


def genepop_study(study: Path, populations: int, plants: int, loci: int) -> Path:
    write_config(study, {"genotypes": {"files": ["plants.gen"]}})
    calls = np.array(["0101", "0102", "0202"])[allele_counts(populations, plants, loci).T]
    lines = ["Simulated", *(f"locus{number}" for number in range(loci))]
    for plant, own in enumerate(calls):
        if plant % plants == 0:
            lines.append("Pop")
        lines.append(f"p{plant // plants}_{plant % plants}, {' '.join(own)}")
    (study / "plants.gen").write_text("\n".join(lines) + "\n")
    return study


def staged_study(study: Path, populations: int, inverted: bool = False) -> Path:
    """Populations of 12 plants in two stages, at 500 SNPs."""
    config: dict[str, object] = {"genotypes": {"files": ["plants.vcf"], "samples": "samples.csv"}}
    if inverted:
        config = {
            "life_cycle": LIFE_CYCLE,
            "genotypes": {"files": ["plants.vcf"], "samples": "samples.csv", "sample_sets": "per_population"},
            "inversion": {"particles": 1000, "sensitivity": False},
        }
    write_config(study, config)
    genotypes = from_counts(allele_counts(populations, 12, 500))
    write_vcf(genotypes, study / "plants.vcf")
    sheet = {
        "sample": genotypes.samples,
        "population": np.repeat([f"P{number}" for number in range(populations)], 12),
        "stage": ["young", "adult"] * 6 * populations,
    }
    pd.DataFrame(sheet).to_csv(study / "samples.csv", index=False)
    return study


def genepop(scratch: Path, earlier: Path) -> None:
    study = genepop_study(scratch / "genepop", 15, 35, 1000)
    now, before = (
        min((afresh(code, study) for _ in range(2)), key=lambda cost: cost.seconds) for code in (ROOT, earlier)
    )
    print(f"15 populations of 35 plants at 1,000 loci, the better of two runs: {now}; {EARLIER}: {before}")
    target("times as fast", before.seconds / now.seconds, at_least=3)


def populations(scratch: Path, earlier: Path) -> None:
    few, many = staged_study(scratch / "five", 5), staged_study(scratch / "fifty", 50)
    for name, code in ((EARLIER, earlier), ("now", ROOT)):
        afresh(code, few)  # compiles
        five, fifty = afresh(code, few), afresh(code, many)
        print(f"{name}: 5 populations {five}; 50 populations {fifty}; ratio {fifty.processor / five.processor:.1f}")
    target("processor time of 50 populations over that of 5", fifty.processor / five.processor, at_most=3)


def many(scratch: Path, _: Path) -> None:
    study = staged_study(scratch / "five_hundred", 500)
    cost = afresh(ROOT, study)
    print(f"500 populations: {cost}; a report of {(study / 'results/report.html').stat().st_size / 1e6:.1f} MB")
    target("megabytes of the largest job", cost.megabytes, at_most=1000)


def unit_results(study: Path) -> list[Path]:
    """The files of single populations' results. Their cleaned data are written anew on every change."""
    return [file for file in (study / "results/work").rglob("P*.npz") if file.parent.name != "units"]


def change(scratch: Path, _: Path) -> None:
    study = staged_study(scratch / "inverted", 50, inverted=True)
    first = afresh(ROOT, study)
    written = {file: file.stat().st_mtime_ns for file in unit_results(study)}
    pd.read_csv(study / "samples.csv").iloc[:-1].to_csv(study / "samples.csv", index=False)
    second = run(ROOT, study)
    again = {file.name.split("-")[0] for file in unit_results(study) if file.stat().st_mtime_ns != written.get(file)}
    print(f"50 inversions: {first}; after one population loses a plant: {second}; computed again: {sorted(again)}")
    target("the rerun's processor time, as a percentage", 100 * second.processor / first.processor, at_most=25)


def example(scratch: Path, earlier: Path) -> None:
    """Each commit runs its own example, as `make run` does."""
    costs = {}
    for name, code in (("now", ROOT), (EARLIER, earlier)):
        study = scratch / f"example_{name}"
        for folder in ("config", "resources"):
            shutil.copytree(code / folder, study / folder)
        for state in ("cold", "warm"):
            costs[name, state] = afresh(code, study, scratch / f"cache_{name}")
            print(f"the example, {name}, {state} cache: {costs[name, state]}", flush=True)
    for state in ("cold", "warm"):
        target(f"{state} cache, times as fast", costs[EARLIER, state].seconds / costs["now", state].seconds, at_least=1)


PARTS = {part.__name__: part for part in (genepop, populations, many, change, example)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--keep", type=Path, help="an empty folder in which to leave the studies")
    options = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as temporary:
        earlier = Path(temporary, "earlier")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, earlier], check=True)
        subprocess.run(["git", "-C", earlier, "checkout", "--quiet", EARLIER], check=True)
        for name in options.parts:
            PARTS[name](options.keep or Path(temporary), earlier)


if __name__ == "__main__":
    main()
