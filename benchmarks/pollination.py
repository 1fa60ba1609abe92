"""Both mixed models of a study's largest population, beside lme4's `glmer`, in CPU time on one thread.

    .venv/bin/python benchmarks/pollination.py [STUDY]

Needs R with lme4. Neither side's time includes starting up or reading. Ours includes contrasts, rates and tables.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from measure import machine, peak_megabytes, target
from threadpoolctl import threadpool_limits

from perennia.pollination import model
from perennia.pollination.fit import fit_experiment
from perennia.pollination.fruits import COUNTS, Experiment
from perennia.pollination.inputs import read_pollination
from perennia.study.config import load_study
from perennia.tables.cleaning import Cleaning

REPEATS = 3
GLMER = f"""
suppressMessages(library(lme4))
d <- read.csv(commandArgs(TRUE))
x <- scale(d[grep("^x", names(d))])  # glmer is slower, and warns, without this
both <- function() for (y in list(d$seeds + d$aborted, d$seeds)) {{
  m <- glmer(cbind(y, unfertilised + aborted + seeds - y) ~ x + (1 | plant) + (1 | quadrat), d, binomial)
  vcov(m)
  cat(format(as.numeric(logLik(m)), digits = 12), "")
}}
cat(min(replicate({REPEATS}, sum(system.time(both())[1:2]))))
"""


def lme4(experiment: Experiment) -> list[float]:
    """Log-likelihoods, and last the seconds."""
    outcomes = model.outcomes_of(experiment, "seed_set")
    terms = model.design(outcomes).drop(columns="intercept").add_prefix("x")
    groups = pd.DataFrame(model.groups(outcomes, fruit_effect=False))
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "fruits.csv")
        script.write_text(GLMER)
        pd.concat([experiment.fruits[COUNTS], groups, terms], axis=1).to_csv(data, index=False)
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        done = subprocess.run(["Rscript", script, data], capture_output=True, text=True, check=True, env=one_thread)
    return [float(word) for word in done.stdout.split()]


with contextlib.chdir(sys.argv[1] if sys.argv[1:] else "."), threadpool_limits(1):
    study = load_study()
    experiments, _ = read_pollination(study.pollination, Cleaning(study.on_invalid == "drop"))
    largest, times = max(experiments, key=lambda one: len(one.fruits)), []
    for _ in range(REPEATS):
        start = time.process_time()
        tables = fit_experiment(largest)
        times.append(time.process_time() - start)
    *likelihoods, theirs = lme4(largest)
print(machine())
print(f"{len(largest.fruits):,} fruits: perennia {min(times):.2f} s in {peak_megabytes():.0f} MB, lme4 {theirs:.2f} s")
target("times as fast as lme4", theirs / min(times), at_least=1)
target("difference in log-likelihood", (tables.fits.log_likelihood - likelihoods[:2]).abs().max(), at_most=0.01)
