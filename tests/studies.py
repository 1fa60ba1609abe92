"""Small studies on disk, run through the real command."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from perennia.errors import FAULT
from tools.freeze_release import headers

ROOT = Path(__file__).parents[1]
RELEASE = ROOT / "tests/study/released"
RELEASED = json.loads((RELEASE / "names.json").read_text("utf-8"))


def write_config(folder, config):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config, sort_keys=False, allow_unicode=True), "utf-8")


def lost_columns(tables):
    """The released columns that these tables lack. Tables are named by their path under results/."""
    lost = {}
    for name, table in tables.items():
        if missing := [column for column in RELEASED["columns"].get(name, ()) if column not in table]:
            lost[name] = missing
    return lost


def perennia(*arguments, succeeds=True, env=None, faulty=False):
    """Everything that the command printed. The tables of a run must have their released columns."""
    done = subprocess.run(
        [Path(sys.executable).with_name("perennia"), *arguments], capture_output=True, text=True, env=env
    )
    output = done.stdout + done.stderr
    assert (done.returncode == 0) == succeeds, output
    assert "Traceback" not in output and (faulty or FAULT not in output), output
    if succeeds and arguments[0] == "run":
        assert lost_columns(headers(Path(arguments[1]))) == {}
    return output


def jobs_run(folder, *options, env=None):
    """Run the study, and name the jobs that ran by their logs: `rule` or `rule/unit`."""
    logs = folder / "results/logs"
    before = {log: log.stat().st_mtime_ns for log in logs.rglob("*.log")}
    perennia("run", folder, *options, env=env)
    changed = [log for log in logs.rglob("*.log") if log.stat().st_mtime_ns != before.get(log)]
    return {re.sub(r"-[0-9a-f]{6}\b", "", str(log.relative_to(logs)).removesuffix(".log")) for log in changed}


def result(folder, name):
    return pd.read_csv(
        folder / "results" / name, sep="\t", keep_default_na=False, na_values=[""], converters={"note": str}
    )
