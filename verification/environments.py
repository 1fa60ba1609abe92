"""Runs a small form of the example under `--sdm conda`, with real conda, against a run without it.

    .venv/bin/python verification/environments.py [--local STUDY] [--conda-prefix FOLDER]

`conda` must be on the PATH. Snakemake lends a script its own site-packages, which would hide a missing pin, so each
job also lists the libraries that it took from there.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from example_runs import compare, run_example, tables

# Python loads this into every job. What is imported before perennia is Snakemake's own.
LIST_BORROWED = """
import atexit, sys

@atexit.register
def list_borrowed():
    names = list(sys.modules)
    if not sys.prefix.startswith({prefix!r}) or "perennia.study.step" not in names:
        return
    files = [str(getattr(sys.modules[name], "__file__", "")) for name in names[names.index("perennia") :]]
    with open({listing!r}, "a") as listing:
        print(*[file for file in files if "site-packages" in file and not file.startswith(sys.prefix)], file=listing)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--local", type=Path, help="where the run without conda is, or is to be kept")
    parser.add_argument("--conda-prefix", type=Path, help="where the environments are, or are to be kept")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        local, prefix = arguments.local or folder / "local", (arguments.conda_prefix or folder / "envs").resolve()
        listing = folder / "borrowed.txt"
        (folder / "sitecustomize.py").write_text(LIST_BORROWED.format(prefix=str(prefix), listing=str(listing)))
        options = ["--sdm", "conda", "--conda-prefix", str(prefix), "--conda-not-block-search-path-envvars"]
        seconds = run_example(folder / "in conda", *options, PYTHONPATH=name)
        jobs, logs = listing.read_text().splitlines(), list(folder.glob("in conda/results/logs/**/*.log"))
        print(f"{len(jobs)} of {len(logs)} jobs ran in conda environments, in {seconds:.0f} s.")
        if len(jobs) != len(logs) or any(jobs):
            sys.exit(f"FAILED: borrowed from outside the environments: {sorted(set(' '.join(jobs).split()))[:20]}")
        run_example(local)
        compare(tables(local), tables(folder / "in conda"))


if __name__ == "__main__":
    main()
