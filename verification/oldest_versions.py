"""Runs the tests on the oldest version that pyproject.toml allows of each library.

.venv/bin/python verification/oldest_versions.py [--keep FOLDER] [PYTEST ARGUMENT ...]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from example_runs import ROOT, run

UV = (sys.executable, "-m", "uv")
FOR_TESTS = ["pytest", "pytest-xdist", "hypothesis", "mpmath", "openpyxl", "psutil", "xlwt"]


def floors() -> list[str]:
    """Each dependency, held to its lower limit."""
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return [re.sub(r">=([\d.]+).*", r"==\1", line) for line in listed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    arguments, for_pytest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as name:
        folder = (arguments.keep or Path(name)).resolve()
        python = folder / "venv/bin/python"
        run(*UV, "venv", "--allow-existing", "--python", sys.executable, folder / "venv")
        run(*UV, "pip", "install", "--python", python, "--editable", ROOT, *floors(), *FOR_TESTS)
        print(", ".join(floors()), flush=True)
        own_cache = os.environ | {"PERENNIA_CACHE": str(folder / "cache")}
        sys.exit(subprocess.run([python, "-m", "pytest", "-q", *for_pytest], cwd=ROOT, env=own_cache).returncode)


if __name__ == "__main__":
    main()
