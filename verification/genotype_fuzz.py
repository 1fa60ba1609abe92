"""Damages genotype files and sample sheets at random. Each must be read, or be refused in a message that names it.

.venv/bin/python verification/genotype_fuzz.py [FILES OF EACH FORMAT] [SEED]

The check fails on any other exception, a warning of Python's, a line of output, a crash, or an unsound table of calls.
One file in ten is only cut short. It must then be refused, or keep its calls, but for the one in which it was cut.
"""

import faulthandler
import gzip
import os
import re
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from cyvcf2 import VCF, Writer
from openpyxl import Workbook

from perennia.errors import InputError
from perennia.genotypes.calls import MISSING, Genotypes
from perennia.genotypes.files import Loaded, read_genotypes
from perennia.genotypes.filters import filter_sites
from perennia.genotypes.samples import match_samples
from perennia.genotypes.settings import Filters, companions
from perennia.genotypes.simulate_files import FORMATS, WRITERS, Entry, Survey, genalex_rows, simulate_survey
from perennia.randomness import stream
from perennia.tables.cleaning import Cleaning
from perennia.tables.spec import TableSpec

TOKENS = [
    *("NA", ".", "-", "0", "-9", "-1", "2", "9", "000", "1e+05", "1e999", "nan", "0.5", "4294967296", "9" * 23),
    *("9" * 5000, "#N/A", "Pop", "*", "²", "٣", "é", "./.", "0/0/1", "1|", "A/G", "N", "<DEL>", "GT:DP", "12:A>A"),
    *("", " ", "\t", ",", ";", ":", '"', "#", "\n", "\0"),
]
PLANTS, LOCI, LONGEST_MESSAGE = 8, 6, 1000
SLOW = {"BCF": 20, "GenAlEx workbook": 4}  # these get so many times fewer files


def damaged(data: bytes, rng: np.random.Generator) -> bytes:
    """One slip of a kind that editors, scripts and failed copies make."""
    lines, words = data.split(b"\n"), re.split(rb"([\t ,\n])", data)
    line, other = rng.integers(len(lines), size=2)
    at, word = rng.integers(len(data) + 1), 2 * rng.integers((len(words) + 1) // 2)
    token = TOKENS[rng.integers(len(TOKENS))].encode()
    match rng.integers(10):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + rng.bytes(1) + data[at + 1 :]
        case 2:
            return data[:at] + token + data[at:]
        case 3:
            return b"\n".join(lines[: min(line, other)] + lines[max(line, other) + 1 :])
        case 4:
            return b"\n".join([*lines[:line], lines[other], *lines[line:]])
        case 5:
            return b"".join(words[:word] + words[word + 2 :])
        case 6:
            return b"".join(token if one == words[word] else one for one in words)
        case _:
            return b"".join([*words[:word], token, *words[word + 1 :]])


def write_bcf(survey: Survey, stem: Path) -> Entry:
    """Unpacked, so that damage reaches the records and is not all caught by gzip's checksum."""
    source, target = Path(str(WRITERS["VCF"](survey, stem))), stem.with_suffix(".bcf")
    contigs = "".join(f"##contig=<ID={name}>\n" for name in dict.fromkeys(one.chrom for one in survey.markers))
    source.write_text(source.read_text().replace("#CHROM", contigs + "#CHROM"))
    reader = VCF(str(source))
    writer = Writer(str(target), reader, mode="wb")
    for record in reader:
        writer.write_record(record)
    writer.close()
    target.write_bytes(gzip.decompress(target.read_bytes()))
    return str(target)


def write_workbook(survey: Survey, stem: Path) -> Entry:
    book = Workbook()
    for row in genalex_rows(survey):
        book.active.append(row)
    book.save(stem.with_suffix(".xlsx"))
    return str(stem.with_suffix(".xlsx"))


def write_sheet(survey: Survey, stem: Path) -> Entry:
    rows = [f"{name},wood,seed,{survey.samples[0]},45.{n}1,7.{n}2\n" for n, name in enumerate(survey.samples[1:])]
    stem.with_suffix(".csv").write_text("sample,population,stage,mother,lat,lon\n" + "".join(rows))
    return str(stem.with_suffix(".csv"))


@contextmanager
def silence_required() -> Iterator[None]:
    """Libraries in C write straight to the file descriptor."""
    with tempfile.TemporaryFile() as output, warnings.catch_warnings():
        warnings.simplefilter("error")
        saved = os.dup(2)
        os.dup2(output.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(saved, 2)
            os.close(saved)
            assert not output.tell(), "something was written to the standard error"


def require_sound(genotypes: Genotypes) -> None:
    assert len(set(genotypes.samples)) == len(genotypes.samples) > 0
    assert genotypes.packed.shape == (genotypes.sites.rows.sum(), -(-len(genotypes.samples) // 4))
    counts, rows = genotypes.counts().astype(int), genotypes.sites.rows.to_numpy()
    for site in np.split(counts, np.cumsum(rows)[:-1]):
        assert len(site) < 2 or ((site == MISSING).all(axis=0) | (site.sum(axis=0) == 2)).all()
    filter_sites(genotypes, Filters())


def attempt(files: list[Entry], sheet: str | None) -> Loaded | None:
    """What was read, or None after a proper refusal."""
    try:
        with silence_required():
            loaded = read_genotypes(files, keep_polyploids=True)
            match_samples(loaded, TableSpec(path=sheet) if sheet else None, None, Cleaning())
            require_sound(loaded.genotypes)
    except InputError as error:
        assert sheet or len(error.problems) <= 6, "too many messages"
        for problem in error.problems:
            assert "fuzzed" in problem or "intact" in problem or "like that" in problem, f"no file is named: {problem}"
            assert len(problem) < LONGEST_MESSAGE, "the message is too long"
        return None
    return loaded


def heterozygous(genotypes: Genotypes) -> dict[tuple[str, str], bool]:
    """For each call, by its marker and sample. Unlike a count, this does not depend on the other samples."""
    sites = np.split(genotypes.counts(), np.cumsum(genotypes.sites.rows.to_numpy())[:-1])
    return {
        (marker, sample): bool((call == 1).any())
        for marker, site in zip(genotypes.sites.id, sites, strict=True)
        for sample, call in zip(genotypes.samples, site.T, strict=True)
        if len(call) and call[0] != MISSING
    }


def one_case(name: str, write: Callable[[Survey, Path], Entry], rng: np.random.Generator) -> str:
    kind = rng.choice([kind for kind, names in FORMATS.items() if name in names] or ["SNPs"])
    survey = simulate_survey(kind, 2 * PLANTS, LOCI, rng)
    own, others = (survey.take(np.arange(first, 2 * PLANTS, 2), np.arange(LOCI)) for first in (0, 1))
    entry = write(own, Path("fuzzed"))
    path = entry if isinstance(entry, str) else entry["path"]
    files, sheet = ([WRITERS["VCF"](own, Path("intact"))], path) if write is write_sheet else ([entry], None)
    target = Path(rng.choice([path, *companions(path)]))
    data, task = target.read_bytes(), rng.random()
    if task < 0.1 and not sheet:
        whole = attempt(files, None)
        assert whole, "the intact file was refused"
        target.write_bytes(data[: rng.integers(len(data))])
        loaded = attempt(files, None)
        if loaded:
            changed = heterozygous(loaded.genotypes).items() - heterozygous(whole.genotypes).items()
            assert len(changed) < 2 or "warning" in set(loaded.cleaning.action), f"a cut changed the calls {changed}"
        return "read" if loaded else "refused"
    for _ in range(rng.integers(1, 4)):
        data = damaged(data, rng)
    target.write_bytes(data)
    if task < 0.3 and not sheet:
        files.append(write(others, Path("intact")))
    return "read" if attempt(files, sheet) else "refused"


def main(cases: int = 500, seed: int = 1) -> None:
    faulthandler.enable(os.dup(2))
    writers = WRITERS | {"BCF": write_bcf, "GenAlEx workbook": write_workbook, "sample sheet": write_sheet}
    tallies, failures = {}, Counter[str]()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for name, write in writers.items():
            tallies[name] = tally = Counter(read=0, refused=0, failed=0)
            for case in range(cases // SLOW.get(name, 1)):
                try:
                    tally[one_case(name, write, stream(seed, f"{name} {case}"))] += 1
                except Exception as error:
                    tally["failed"] += 1
                    frames = [one for one in traceback.extract_tb(error.__traceback__) if "site-" not in one.filename]
                    place = f"{name}: {Path(frames[-1].filename).name}:{frames[-1].lineno}"
                    if not failures[place]:
                        print(f"{place}, case {case}: {error!r:.300}", flush=True)
                    failures[place] += 1
    table = pd.DataFrame(tallies).T
    table.loc["all"] = table.sum()
    print(table)
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
