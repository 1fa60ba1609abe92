"""Running a small form of the example, and comparing the tables of two runs."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PERENNIA = Path(sys.executable).with_name("perennia")
# Every rule still runs, but on few draws and particles: these checks compare two runs, and read no estimate.
SMALL = Path(__file__).with_name("small_example.yaml")


def run(*command: str | Path, cwd: Path | None = None, env: Mapping[str, str] | None = None) -> str:
    """What the command printed. If it fails, this ends the check with its last lines."""
    done = subprocess.run(command, cwd=cwd, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        sys.exit("\n".join([*done.stdout.splitlines()[-40:], f"FAILED: {' '.join(map(str, command))}"]))
    return done.stdout


def run_example(study: Path, *options: str, **variables: str) -> float:
    """The seconds that it took. A study that is already there is brought up to date."""
    if not (study / "config").exists():
        run(PERENNIA, "init", study)
    start = time.monotonic()
    run(PERENNIA, "run", study, "--configfile", SMALL, *options, env=os.environ | variables)
    return time.monotonic() - start


def tables(study: Path) -> dict[str, bytes]:
    return {str(file.relative_to(study)): file.read_bytes() for file in study.glob("results/*/*.tsv")}


def compare(ours: Mapping[str, bytes], theirs: Mapping[str, bytes]) -> None:
    differing = sorted(name for name in {*ours, *theirs} if ours.get(name) != theirs.get(name))
    if differing or not ours:
        sys.exit(f"FAILED: of {len(ours)} tables, these differ: {', '.join(differing)}")
    print(f"All {len(ours)} tables are the same, byte for byte.")
