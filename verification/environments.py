"""Runs a small form of the example under `--sdm conda`, with real conda, against a run without it.

    .venv/bin/python verification/environments.py [--local STUDY] [--conda-prefix FOLDER]

`conda` must be on the PATH. Snakemake lends a script its own site-packages, which would hide a missing pin, so that
loan is taken back as soon as a job imports perennia.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from example_runs import compare, run_example, tables

# Python loads this into every job. What is imported before perennia is Snakemake's own.
OWN_PACKAGES_ONLY = """
import sys

def end_loan(event, arguments, ended=[]):
    if not ended and event == "import" and arguments[0].startswith("perennia") and sys.prefix.startswith({prefix!r}):
        ended.append(True)
        sys.path[:] = [path for path in sys.path if "site-packages" not in path or path.startswith(sys.prefix)]
        with open({listing!r}, "a") as listing:
            print(sys.prefix, file=listing)

sys.addaudithook(end_loan)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--local", type=Path, help="where the run without conda is, or is to be kept")
    parser.add_argument("--conda-prefix", type=Path, help="where the environments are, or are to be kept")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        local, prefix = arguments.local or folder / "local", (arguments.conda_prefix or folder / "envs").resolve()
        listing = folder / "jobs.txt"
        (folder / "sitecustomize.py").write_text(OWN_PACKAGES_ONLY.format(prefix=str(prefix), listing=str(listing)))
        options = ["--sdm", "conda", "--conda-prefix", str(prefix), "--conda-not-block-search-path-envvars"]
        seconds = run_example(folder / "in conda", *options, PYTHONPATH=name)
        jobs, logs = listing.read_text().splitlines(), list(folder.glob("in conda/results/logs/**/*.log"))
        print(f"{len(jobs)} of {len(logs)} jobs ran in conda environments, in {seconds:.0f} s.")
        if len(jobs) != len(logs):
            sys.exit("FAILED: some jobs ran outside the environments")
        run_example(local)
        compare(tables(local), tables(folder / "in conda"))


if __name__ == "__main__":
    main()
