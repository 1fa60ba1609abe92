# The study, and the helpers that make content, not time stamps, decide what reruns.

import os
import sys
from contextlib import contextmanager
from pathlib import Path

from perennia.errors import InputError
from perennia.inversion.inputs import choose_populations
from perennia.sources import PACKAGE, code_digest, imported_names, used_sources
from perennia.study.checksums import checksum
from perennia.study.config import ANALYSES, load_study, table_files
from perennia.study.provenance import provenance, versions
from perennia.study.shipped import INSTALLED
from perennia.study.unfinished import remove_unfinished
from perennia.study.units import read_units, unit_file

REPORT = "results/report.html"
WORK = "results/work"
LOGS = "results/logs"
MANY_THREADS = 8
CHAINS = 4
IN_CONDA = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)

# Snakemake keeps each job's params in .snakemake/. A study copied without that folder would pass for up to date
# whatever had changed, so every first step also depends on this file, which is then made anew.
HISTORY = Path(".snakemake/perennia/history")


wildcard_constraints:
    unit=r"[A-Za-z0-9_]+-[0-9a-f]{6}",


@contextmanager
def plain_errors():
    try:
        yield
    except InputError as error:
        print(error.listing(), file=sys.stderr)
        sys.exit(1)


def check_everything():
    from perennia.study.check import check_study

    with plain_errors():
        return check_study(workflow.config_settings.configfiles, workflow.config_settings.config)[0]


def open_study():
    """Reading the data is slow, so it waits for `before_any_job` unless something is already known to be wrong."""
    try:
        opened = load_study(workflow.config_settings.configfiles, workflow.config_settings.config)
    except InputError:
        return check_everything()
    readable = all(Path(path).is_file() and os.access(path, os.R_OK) for path in opened.input_files)
    return opened if readable else check_everything()


def before_any_job():
    """The report goes first, so that a failed run cannot leave an old one beside new tables."""
    check_everything()
    Path(REPORT).unlink(missing_ok=True)


def by_content(*paths):
    """Inputs whose time stamps do not count. The rule must hold their `checksums` in its params."""
    nameable = [path for path in paths if "{" not in path]  # Snakemake would read a wildcard there
    return lambda wildcards: [*map(ancient, nameable), str(HISTORY)]


def checksums(*paths):
    return [checksum(path) for path in paths]


def units_of(cleaning):
    """The units that a checkpoint has written, by file stem."""
    return read_units(cleaning.get().output.units)


def unit_input(cleaning):
    return lambda wildcards: by_content(unit_file(cleaning.get().output.units, wildcards.unit))(wildcards)


def unit_checksum(cleaning):
    return lambda wildcards: checksum(unit_file(cleaning.get().output.units, wildcards.unit))


def for_units(cleaning, pattern):
    return lambda wildcards: expand(pattern, unit=units_of(cleaning))


def fit_settings(wildcards):
    return plain(study.inversion.for_method(wildcards.method))


def for_fits(pattern):
    """One file for each population and method of the inversion."""

    def files(wildcards):
        units = units_of(checkpoints.clean_genotypes)
        stems = {unit["name"]: stem for stem, unit in units.items()}
        stages = {unit["name"]: unit["stages"] for unit in units.values()}
        names = choose_populations(stages, study.inversion.populations, study.inversion.fewest_stages)
        return expand(pattern, unit=[stems[name] for name in names], method=study.inversion.methods)

    return files


def staged_classes(only=None):
    """The files of the germination classes that share stage curves, or of `only` if it is one."""
    index = checkpoints.clean_germination.get().output.units
    units = read_units(index)
    return [unit_file(index, stem) for stem in units if units[stem]["shares_stages"] and only in (None, stem)]


def code(script):
    """Changes with the script, any module that it reaches, or the version of a library that those import."""
    path = Path(workflow.basedir, "workflow/scripts", f"{script}.py")
    imported = {name.split(".")[0] for source in used_sources(path) for name in imported_names(source)} - {"perennia"}
    return [code_digest(path), *(version for name, version in versions().items() if name.replace("-", "_") in imported)]


def plain(settings, *keys):
    """A part of the config, or some of its keys, as values that Snakemake can compare between runs."""
    return settings and settings.model_dump(mode="json", include=set(keys) or None)


def tables(analysis, *names):
    return {name: f"results/{analysis}/{name}.tsv" for name in names}


def doubling(first):
    """Megabytes or minutes, of which each retry gets twice as many."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


study = open_study()
DROP = study.on_invalid == "drop"

if workflow.is_main_process and not workflow.output_settings.dryrun:
    remove_unfinished()

if not HISTORY.exists():
    HISTORY.parent.mkdir(parents=True, exist_ok=True)
    HISTORY.write_text(os.urandom(8).hex())

# A script finds an installed package beside Snakemake, even in a conda environment. A checkout's needs pointing to.
if not INSTALLED:
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))

    envvars:
        "PYTHONPATH",
