"""However a data set is cut into files, the join equals the whole or is refused with its cause."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from perennia.errors import InputError
from perennia.genotypes.calls import MISSING
from perennia.genotypes.files import read_genotypes
from perennia.genotypes.simulate_files import FORMATS, WRITERS, simulate_survey
from perennia.randomness import stream
from tests.genotype_files import remarks, shared_alleles, shared_in, text, vcf

M = MISSING
PLACED = ["VCF", "VCF with depths", "PLINK .bed", "PLINK .ped"]
NUMBERED = ("Genepop", "GenAlEx", "STRUCTURE, one row", "STRUCTURE, two rows")
# What may be done to the files, and the cause for which their join may then be refused.
CHANGES = {
    "nothing": None,
    "alleles swapped": None,
    "absent alleles unlisted": None,
    "unplaced": None,
    "unplaced in one file": None,
    "no IDs": None,
    "unplaced without IDs": "neither a position nor an ID",
    "positions count lines": "lie elsewhere|another genotype|other alleles|opposite strands",
    "other strand": "opposite strands",
    "own allele numbers": "another genotype",
}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def relisted(survey, choose):
    """`choose` gives the alleles that a marker lists, as positions in its old list, from those that were called."""
    markers, calls = [], survey.calls.copy()
    for at, marker in enumerate(survey.markers):
        order = list(choose(len(marker.alleles), list(dict.fromkeys(calls[:, at][calls[:, at] >= 0]))))
        markers.append(replace(marker, alleles=tuple(marker.alleles[n] for n in order)))
        calls[:, at] = np.array([order.index(n) if n in order else -1 for n in range(10)] + [-1])[calls[:, at]]
    return replace(survey, markers=markers, calls=calls)


def changed(survey, change, first, rng):
    if change == "alleles swapped":
        return relisted(survey, lambda listed, called: rng.permutation(listed))
    if change in ("absent alleles unlisted", "own allele numbers"):
        survey = relisted(survey, lambda listed, called: called or [0])
    if change == "own allele numbers":
        return survey.with_markers(lambda one: replace(one, alleles=tuple("12345678"[: len(one.alleles)])))
    if change in ("unplaced", "unplaced without IDs") or (change == "unplaced in one file" and first):
        survey = survey.with_markers(lambda one: replace(one, chrom="0", pos=0))
    if change in ("no IDs", "unplaced without IDs"):
        return survey.with_markers(lambda one: replace(one, id="."))
    if change == "positions count lines":
        return replace(survey, markers=[replace(one, chrom="1", pos=n + 1) for n, one in enumerate(survey.markers)])
    if change == "other strand" and first:
        bases = str.maketrans("ACGT", "TGCA")
        return survey.with_markers(lambda one: replace(one, alleles=tuple(a.translate(bases) for a in one.alleles)))
    return survey


def cut(survey, how, rng):
    """Shuffled pieces. In one population, the first two markers are each fixed for another allele."""
    plants, loci = np.arange(len(survey.samples)), rng.permutation(len(survey.markers))
    first_half = np.array(survey.populations) == 1
    by_plants = [plants] if how == "sites" else [plants[first_half], plants[~first_half]]
    by_loci = [loci] if how in ("samples", "overlapping") else np.array_split(loci, rng.integers(2, 4))
    if how == "overlapping":
        by_plants[1] = np.append(by_plants[1], by_plants[0][:2])
    pieces = [survey.take(rng.permutation(some), rng.permutation(others)) for some in by_plants for others in by_loci]
    return [pieces[at] for at in rng.permutation(len(pieces))]


def formats_for(change, rng):
    """The kind of marker, and formats that can express the change and be joined to each other."""
    if change == "own allele numbers":
        return rng.choice(["SNPs", "microsatellites"]), NUMBERED
    if change != "nothing":
        return ("haplotypes", ["VCF"]) if change != "other strand" and rng.random() < 0.2 else ("SNPs", PLACED)
    kind = rng.choice(list(FORMATS))
    return kind, [rng.choice([name for name in FORMATS[kind] if name not in ("FSTAT", "table, no header")])]


def outcome(change, seed, folder):
    rng = stream(seed, change)
    kind, formats = formats_for(change, rng)
    whole = simulate_survey(kind, rng.integers(6, 30), rng.integers(12, 30), rng)
    whole.calls[np.array(whole.populations) == 1, :2] = [[0, 0], [1, 1]]
    pieces = cut(whole, rng.choice(["samples", "sites", "both", "overlapping"]), rng)
    files = [
        WRITERS[rng.choice(formats)](changed(piece, change, n == 0, rng), folder / f"part{n}")
        for n, piece in enumerate(pieces)
    ]
    try:
        loaded = read_genotypes(files)
    except InputError as error:
        assert CHANGES[change] and re.search(CHANGES[change], str(error)), f"seed {seed}: {error}"
        return "refused"
    if shared_alleles(loaded.genotypes, whole.samples) == shared_in(whole):
        assert "absent" not in remarks(loaded), f"seed {seed}"
        return "whole"
    # Numbers say nothing of the alleles that they stand for, so such files are joined with a warning.
    assert change == "own allele numbers" and "export all samples together" in remarks(loaded), f"seed {seed}"
    return "warned"


@pytest.mark.parametrize("change", CHANGES)
def test_the_join_equals_the_whole_or_names_the_cause(change, tmp_path):
    outcomes = Counter(outcome(change, seed, tmp_path) for seed in range(20 if change == "nothing" else 6))
    assert (set(outcomes) == {"whole"}) == (CHANGES[change] is None)


def test_unplaced_markers_join_on_their_ids_and_absent_ones_are_counted():
    adults = vcf("a.vcf", "a", ["0 0 m1 A G GT 0/0", "0 0 m2 A G GT 0/1", "0 0 m3 A G GT 1/1"])
    loaded = read_genotypes([adults, vcf("s.vcf", "s", ["0 0 m3 A G GT 1/1", "0 0 m2 A G GT 0/0"])])
    assert loaded.genotypes.sites.id.tolist() == ["m1", "m2", "m3"]
    assert loaded.genotypes.counts().tolist() == [[0, M], [1, 0], [2, 2]]
    assert "1 SNP of 3" in remarks(loaded)


def test_a_chromosome_without_positions_or_ids_cannot_name_its_markers():
    adults = vcf("a.vcf", "a", ["1 0 . A G GT 0/0", "1 0 . C G GT 0/1"])
    with pytest.raises(InputError, match="neither a position nor an ID"):
        read_genotypes([adults, vcf("s.vcf", "s", ["1 0 . A G GT 1/1"])])


def test_an_allele_that_one_stage_has_lost_leaves_one_site():
    adults = vcf("a.vcf", "a b", ["1 5 . A G GT 0/1 1/1", "1 9 . C T GT 0/1 0/0", "1 20 . A . GT 0/0 0/0"])
    seeds = vcf("s.vcf", "s", ["1 5 . G . GT 0/0", "1 9 . C . GT 0/0", "1 20 . T . GT 0/0"])
    assert read_genotypes([adults, seeds]).genotypes.counts().tolist() == [[1, 2, 2], [1, 0, 0], [0, 0, 2]]


def test_chromosomes_join_however_they_are_spelt():
    adults = vcf("a.vcf", "a", ["Chr01 5 . A G GT 0/1", "Chr10 5 . A G GT 0/0"])
    genotypes = read_genotypes([adults, vcf("s.vcf", "s", ["10 5 . A G GT 1/1", "1 5 . A G GT 0/0"])]).genotypes
    assert genotypes.sites.chrom.tolist() == ["Chr01", "Chr10"] and genotypes.counts().tolist() == [[1, 0], [0, 2]]


def test_separate_runs_of_stacks_are_refused(tmp_path):
    rng, files = stream(1, "runs"), []
    for run in "ab":
        survey = simulate_survey("SNPs", 4, 40, rng).with_markers(lambda one: replace(one, id="."))
        files.append(WRITERS["VCF"](replace(survey, samples=[f"{run}{n}" for n in range(4)]), tmp_path / run))
    with pytest.raises(InputError, match="of 40 shared SNPs have other alleles in each file"):
        read_genotypes(files)


@pytest.mark.parametrize("plants", [16, 200])
def test_files_of_one_population_raise_no_alarm(plants, tmp_path):
    for seed, (kind, name) in enumerate([("SNPs", "VCF"), ("microsatellites", "Genepop")] * 2):
        rng = stream(seed, "alarm")
        pieces = cut(simulate_survey(kind, plants, 100, rng), "samples", rng)
        assert not remarks(read_genotypes([WRITERS[name](one, tmp_path / f"p{n}") for n, one in enumerate(pieces)]))


def test_frequencies_give_away_shifted_sizes_and_one_miscoded_snp(tmp_path):
    rng = stream(1, "shift")
    first, second = cut(simulate_survey("microsatellites", 80, 8, rng), "samples", rng)
    second = second.with_markers(lambda one: replace(one, alleles=tuple(str(int(size) + 2) for size in one.alleles)))
    files = [WRITERS["GenAlEx"](first, tmp_path / "a"), WRITERS["Genepop"](second, tmp_path / "b")]
    assert "codes its alleles in its own way" in remarks(read_genotypes(files))
    survey = simulate_survey("SNPs", 80, 300, rng)
    survey.calls[:40, 0], survey.calls[40:, 0] = 0, 1
    files = [WRITERS["VCF"](one, tmp_path / f"p{n}") for n, one in enumerate(cut(survey, "samples", rng))]
    assert "at 1 marker (chr1:10000), by up to 1.00" in remarks(read_genotypes(files))


def test_dosages_are_never_joined_without_a_warning():
    tables = [text("a.csv", "id,m1,m2\na,0,2\n"), text("b.csv", "id,m2,m1\nb,1,2\n")]
    loaded = read_genotypes([{"path": path, "layout": "dosage"} for path in tables])
    assert loaded.genotypes.counts().tolist() == [[0, 2], [2, 1]] and "which allele they count" in remarks(loaded)


def test_other_kinds_of_marker_join_only_for_the_same_plants():
    snps = vcf("a.vcf", "a b", ["1 5 m1 A G GT 0/1 1/1"])
    loaded = read_genotypes([snps, text("b.gen", "t\nL1\nPop\nb, 120124\na, 120120\n")])
    assert loaded.genotypes.counts().tolist() == [[0, 1], [1, 2]]
    with pytest.raises(InputError, match="as letters and as numbers"):
        read_genotypes([snps, text("c.gen", "t\nm1\nPop\nc, 0103\n")])


def test_nameless_plants_and_loci_are_not_matched_by_their_order():
    first = text("a.dat", "1 1 2 1\nL1\n1 12\n1 11\n")
    with pytest.raises(InputError, match="no names of their own"):
        read_genotypes([first, text("b.dat", "1 1 2 1\nL2\n1 12\n1 22\n")])
    tables = [{"path": text(f"{n}.csv", f"p{n},0,2\n"), "layout": "dosage", "header": False} for n in (1, 2)]
    with pytest.raises(InputError, match="the loci have no names"):
        read_genotypes(tables)


def test_numbered_populations_run_on_and_so_do_their_labels():
    loaded = read_genotypes([text(name, "2 1 2 1\nL1\n1 12\n2 11\n2 22\n") for name in ("a.dat", "b.dat")])
    assert loaded.populations == loaded.labels == ["1", "2", "2", "3", "4", "4"]
    same_plants = [text(f"{locus}.gen", f"t\n{locus}\nPop\na, 0102\nPop\nb, 0101\n") for locus in ("L1", "L2")]
    assert read_genotypes([*same_plants, text("c.gen", "t\nL1\nPop\nc, 0202\n")]).populations == ["1", "2", "3"]
