"""The mixed-model fitter against lme4's `glmer`, on simulated data of several designs. Needs R with lme4.

    .venv/bin/python verification/pollination_lme4.py [--sets 10]

Exits with 1 if a fit does not converge, or differs from lme4's by more than `LIMITS`.
"""

import argparse
import io
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

from perennia.randomness import stream
from perennia.sampling.mixed.model import MixedModel

DESIGNS = {  # plants, rows for each, quadrats (negative for crossed with plants), trials, and a row effect
    "two quadrats": (120, 1, 2, 100, False),
    "nested": (60, 4, 10, 10, False),
    "crossed": (30, 8, -8, 6, False),
    "single trials": (60, 8, 6, 1, False),
    "three groupings": (40, 4, 5, 30, True),
}
LIMITS = {"coefficient, in SEs": 0.01, "SE, relative": 0.01, "SD": 0.005, "log-likelihood": 0.001}
GLMER = """
suppressMessages(library(lme4))
for (file in commandArgs(TRUE)) {
  d <- read.csv(file)
  groups <- intersect(c("plant", "quadrat", "row"), names(d))
  form <- reformulate(c("treated", "size", sprintf("(1|%s)", groups)), "cbind(y, n - y)")
  m <- glmer(form, d, binomial, control = glmerControl("bobyqa", tolPwrss = 1e-12))
  cat(logLik(m), fixef(m), sqrt(diag(vcov(m))), sqrt(unlist(VarCorr(m)[groups])), "\n")
}
"""


def simulate(design: str, number: int) -> pd.DataFrame:
    (plants, rows, quadrats, trials, row_effect), rng = DESIGNS[design], stream(1, design, number)
    row = np.arange(plants * rows)
    plant = row // rows
    frame = pd.DataFrame({"plant": plant, "quadrat": row % -quadrats if quadrats < 0 else plant * quadrats // plants})
    frame = frame.assign(row=row) if row_effect else frame
    logits = sum(rng.normal(0, sd, len(row))[frame[name]] for name, sd in zip(frame, (0.8, 0.3, 0.5), strict=False))
    frame = frame.assign(intercept=1, treated=plant % 2, size=rng.normal(size=len(row)), n=trials)
    return frame.assign(y=rng.binomial(trials, expit(logits + 0.4 - frame.treated + 0.3 * frame["size"])))


def differences(frame: pd.DataFrame, theirs: np.ndarray) -> list[float]:
    groups = {name: frame[name] for name in ("plant", "quadrat", "row") if name in frame}
    fit = MixedModel(frame.y, frame.n, frame[["intercept", "treated", "size"]], groups)
    estimates, errors = fit.effects()[["estimate", "se"]].to_numpy().T
    gaps = [(estimates[:3] - theirs[1:4]) / errors[:3], errors[:3] / theirs[4:7] - 1, estimates[3:] - theirs[7:]]
    return [*(np.abs(gap).max() for gap in gaps), abs(fit.log_likelihood - theirs[0])]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=10)
    sets, worst = parser.parse_args().sets, {}
    for design in DESIGNS:
        frames = [simulate(design, number) for number in range(sets)]
        with tempfile.TemporaryDirectory() as folder:
            script, *files = (Path(folder, str(number)) for number in range(sets + 1))
            script.write_text("options(digits = 12)" + GLMER)
            for frame, file in zip(frames, files, strict=True):
                frame.to_csv(file, index=False)
            output = subprocess.run(["Rscript", script, *files], capture_output=True, text=True, check=True).stdout
        pairs = zip(frames, np.loadtxt(io.StringIO(output), ndmin=2), strict=True)
        worst[design] = np.max([differences(*pair) for pair in pairs], axis=0)
    table = pd.DataFrame(worst, index=list(LIMITS)).T
    print(f"The largest differences from lme4 in {sets} data sets of each design:\n{table.to_string()}")
    return int(not (table <= pd.Series(LIMITS)).all(axis=None))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
