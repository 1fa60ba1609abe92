"""Reading a study's genotype files, whatever their format."""

import gzip
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from perennia.errors import InputError, Problems, some
from perennia.genotypes.calls import Genotypes
from perennia.genotypes.formats.genepop import read_genepop
from perennia.genotypes.formats.joining import in_genome_order, join
from perennia.genotypes.formats.sites import locus_numbers
from perennia.genotypes.formats.vcf import read_vcf
from perennia.tables.cleaning import Cleaning
from perennia.tables.text import GZIP_MAGIC, require_file

_QUICK_BYTES, _QUICK_RECORDS = 10_000_000, 2000


@dataclass(frozen=True)
class Loaded:
    genotypes: Genotypes
    populations: list[str]  # each sample's, for a study without a sample sheet
    shared_labels: list[str]  # labels of several individuals, for whom one row of a sheet cannot stand
    cleaning: pd.DataFrame
    labels: list[str] | None = None  # each sample's label in its file, which others may share
    coordinates: pd.DataFrame | None = None  # `sample`, with `x, y` or `latitude, longitude`
    polyploid: pd.DataFrame | None = None  # `sample, problem` for those that cannot be analysed


def _format(path: Path) -> str:
    require_file(path)
    with path.open("rb") as file:
        start = file.read(64)
    if start.startswith(GZIP_MAGIC):
        try:
            with gzip.open(path) as unpacked:
                start = unpacked.read(64)
        except (EOFError, OSError, zlib.error):
            raise InputError(f"{path}: the compressed file is truncated or damaged. Copy it again.") from None
    if start.startswith(b"\x6c\x1b") and path.suffix == ".bed":
        return "plink"
    named_vcf = {".vcf", ".bcf"} & {suffix.lower() for suffix in path.suffixes[-2:]}
    return "vcf" if named_vcf or start.startswith((b"##fileformat=VCF", b"BCF")) else "genepop"


def _read_snps(path: Path, kind: str, cleaning: Cleaning, quick: bool) -> tuple[Genotypes, bool]:
    most = _QUICK_RECORDS if quick and path.stat().st_size > _QUICK_BYTES else None
    if kind == "vcf":
        genotypes, de_novo_caller = read_vcf(path, cleaning, most)
    else:
        from perennia.genotypes.formats.plink import read_plink

        genotypes, de_novo_caller = read_plink(path, most), False
    if most is None and not len(genotypes.packed):
        raise InputError(f"{path}: no record is a biallelic SNP with genotypes. Check the export.")
    return in_genome_order(genotypes), de_novo_caller


def read_genotypes(files: Sequence[str | Path], quick: bool = False) -> Loaded:
    """Read and join the files. `quick` reads only the start of a large one, to check it."""
    paths, problems, cleaning = [Path(file) for file in files], Problems(), Cleaning()
    kinds, parts = {}, []
    for path in paths:
        with problems.gather():
            kinds[path] = _format(path)
            if kinds[path] != "genepop":
                parts.append(_read_snps(path, kinds[path], cleaning, quick))
    genepop = [path for path, kind in kinds.items() if kind == "genepop"]
    if genepop:
        with problems.gather():
            genotypes, populations, shared = read_genepop(genepop, cleaning)
    if genepop and parts:
        problems.add(
            f"{some(genepop)}: Genepop has no positions, so it cannot be joined to VCF or PLINK. Use one format."
        )
    problems.raise_any()
    if not genepop:
        genotypes = join([part for part, _ in parts], paths, cleaning)
        populations, shared = ["all"] * len(genotypes.samples), []
    genotypes.sites["locus"] = locus_numbers(genotypes.sites, any(de_novo for _, de_novo in parts))
    return Loaded(genotypes, populations, shared, cleaning.frame())
