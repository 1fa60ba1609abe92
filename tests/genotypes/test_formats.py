"""Each format as programs and people write it."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from perennia.errors import InputError
from perennia.genotypes.calls import MISSING
from perennia.genotypes.diversity import diversity_table
from perennia.genotypes.files import read_genotypes
from perennia.genotypes.filters import filter_sites
from perennia.genotypes.heterozygosity import heterozygosity_table, observe
from perennia.genotypes.prepare import prepare_populations
from perennia.genotypes.settings import Filters, SiteSettings
from perennia.genotypes.simulate import vcf_header
from perennia.genotypes.simulate_files import FORMATS, WRITERS, genalex_rows, simulate_survey
from perennia.randomness import stream
from tests.comparing import assert_close
from tests.genotype_files import remarks, shared_alleles, shared_in, text, vcf

M = MISSING


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def counts(*files):
    return read_genotypes(files).genotypes.counts().tolist()


def table(content, layout="allele_columns", **keys):
    return {"path": text("a.csv", content), "layout": layout, **keys}


def workbook(name, **sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([int(cell) if str(cell).isdigit() else cell for cell in row])
    book.save(name)
    return name


@pytest.mark.parametrize(("kind", "loci"), [("SNPs", 120), ("microsatellites", 9), ("haplotypes", 30)])
def test_the_same_calls_give_the_same_results_in_every_format(kind, loci, tmp_path):
    survey = simulate_survey(kind, 24, loci, stream(1, kind))
    files = {name: WRITERS[name](survey, tmp_path / f"f{n}") for n, name in enumerate(FORMATS[kind])}
    if kind != "haplotypes":
        files["workbook"] = workbook("a.xlsx", Notes=[["Simulated"]], Calls=genalex_rows(survey))
    expected = None
    for name, file in files.items():
        loaded = read_genotypes([file])
        genotypes = loaded.genotypes
        assert name == "FSTAT" or genotypes.samples == survey.samples
        assert shared_alleles(genotypes, genotypes.samples) == shared_in(survey), name
        assert not remarks(loaded), name
        if re.match("Gen|FSTAT|STRUCTURE|workbook", name):
            assert loaded.populations == list(map(str, survey.populations))
        sheet = pd.DataFrame({"sample": genotypes.samples, "population": "p", "stage": ["young", "old"] * 12})
        (sample,), prepared = prepare_populations(genotypes, sheet, SiteSettings(), None)
        tables = [
            prepared.filters,
            prepared.scree,
            heterozygosity_table(observe(sample))[["sites", "h_plain", "h", "se"]],
        ]
        tables.append(diversity_table([sample])[["he", "hs", "ho", "fis", "allelic_richness"]])
        results = np.concatenate([one.select_dtypes("number").to_numpy(float).ravel() for one in tables])
        expected = results if expected is None else expected
        assert_close(results, expected, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "PLINK .bed"])
def test_a_text_file_may_be_saved_by_windows_or_gzipped(name, tmp_path):
    file = WRITERS[name](simulate_survey("SNPs", 6, 8, stream(1, name)), tmp_path / "a")
    expected, path = counts(file), Path(file if isinstance(file, str) else file["path"])
    content = path.read_text().replace("\n", "\r\n") + "\r\n"
    for data in (content.encode("utf-16"), gzip.compress(content.encode("utf-8-sig"))):
        path.write_bytes(data)
        assert counts(file) == expected


@pytest.mark.parametrize(
    ("layout", "calls", "expected"),
    [
        ("GT:AD", "0/0:0,0 0/0:7,0 0/1:. 1/1:0,10", [M, 0, 1, 2]),
        ("GT:PL", "0/0:0,0,0 0/0:0,9,90 0/1 1/1:90,9,0", [M, 0, 1, 2]),
        ("GT:AD:DP", "0/0:0,0:. 0/0:0,0:4 0/1:0,0:0 1/1:0,3:3", [M, 0, M, 2]),
        ("GT:PL:AD", "0/0:0,0,0:0,0 0/0:9,9,9:0,0 0/1:0,0,0:2,2 1/1:.:0,0", [M, 0, 1, M]),
        ("GT", "|0|0 /0/1 |1|1 /./.", [0, 1, 2, M]),
    ],
)
def test_a_call_without_reads_is_missing_and_a_leading_phase_is_read(layout, calls, expected):
    assert counts(vcf("a.vcf", "a b c d", [f"1 5 . A G {layout} {calls}"])) == [expected]


def test_positions_beyond_two_billion_stay_apart():
    positions = [7000, 2**31 + 5, 2**32 + 7000]
    text("a.bim", "".join(f"1 m{at} 0 {at} A G\n" for at in positions))
    text("a.fam", "f a 0 0 0 -9\nf b 0 0 0 -9\n")
    Path("a.bed").write_bytes(b"\x6c\x1b\x01" + bytes([0b1000] * 3))
    for file in ("a.bed", vcf("a.vcf", "a b", [f"1 {at} . A G GT 0/0 0/1" for at in positions])):
        genotypes = read_genotypes([file]).genotypes
        assert genotypes.sites.pos.tolist() == positions and genotypes.counts().tolist() == [[0, 1]] * 3
        assert filter_sites(genotypes, Filters())[0].all()


def test_plink_files_may_have_spaces_and_no_sex():
    text("a.bim", "1  m1 0 1e+05 A G\n1\tm2  9000\t0 T\n")
    text("a.fam", "f a 0 0 NA NA\nf b 0 0 NA NA\ng a NA NA F 1.5\n")
    Path("a.bed").write_bytes(b"\x6c\x1b\x01" + bytes([0b111000, 0b011111]))
    genotypes = read_genotypes(["a.bed"]).genotypes
    assert genotypes.samples == ["f_a", "f_b", "g_a"] and genotypes.sites.pos.tolist() == [9000, 100_000]
    assert genotypes.counts().tolist() == [[2, 2, M], [0, 1, 2]]


def test_haplotypes_are_loci_but_indels_among_snps_are_not():
    records = ["1 0 . AC GT,AT GT 0/1 2/2 0/2", "2 0 . A G GT 0/1 0/0 1/1"]
    loaded = read_genotypes([vcf("a.vcf", "a b c", records, "Stacks v2.6")])
    assert loaded.genotypes.counts().tolist() == [[1, 0, 1], [0, 2, 1], [1, 0, 0], [1, 0, 2]]
    assert "haplotypes as alleles" in remarks(loaded, "assumed")
    records = ["1 5 . AC GT,AT GT 0/1 2/2 0/2", *(f"1 {at} . A G GT 0/1 0/0 1/1" for at in (10, 20))]
    assert read_genotypes([vcf("b.vcf", "a b c", records)]).genotypes.sites.rows.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("names", "kept"),
    [
        ("1_50000 1_50400 1_90000 2_50000", 3),
        ("Chr1:50000 Chr1:60000 Chr1:90000 scaffold_2:50000", 4),
        ("1_5 1_90 2_5 2_17", 2),
        ("SNP_1 SNP_2 SNP_3 SNP_40000", 4),
    ],
)
def test_a_name_gives_a_position_or_a_locus_of_stacks(names, kept):
    content = f"t\n{', '.join(names.split())}\nPop\na, 0101 0101 0101 0101\nb, 0102 0102 0102 0102\n"
    assert filter_sites(read_genotypes([text("a.gen", content)]).genotypes, Filters())[0].sum() == kept


def test_genepop_pop_lines_may_name_their_populations():
    loaded = read_genotypes([text("a.gen", "t\nPop-1\nL2\nPop Adults\na, 0101 0102\nPOP: Seeds\nb, 0202 0101\n")])
    assert loaded.populations == ["Adults", "Seeds"] and loaded.genotypes.sites.id.tolist() == ["Pop-1", "L2"]


@pytest.mark.parametrize(
    "write",
    [
        lambda: text("a.gen", "t\ncp\nL\nPop\na, 01 0101\nb, 02 0102\nc, 02 0202\n"),
        lambda: text("a.gen", "t\ncp\nL\nPop\na, 101000 001001\nb, 102000 001002\nc, 102000 002002\n"),
        lambda: text("a.csv", "2,3,1,3\nt,,,p\nid,pop,cp,,L,\na,p,5,0,1,1\nb,p,6,0,1,2\nc,p,6,0,2,2\n"),
        lambda: table("id,cp,L\na,101,120/120\nb,102,120/124\nc,102,124/124\n"),
    ],
)
def test_a_haploid_locus_is_left_out_with_a_note(write):
    loaded = read_genotypes([write()])
    assert loaded.genotypes.counts().tolist() == [[0, 1, 2]]
    assert remarks(loaded) == "haploid loci were left out, as the models are for diploids: cp"


@pytest.mark.parametrize(
    ("content", "populations"),
    [
        ("# Stacks v2\n\t\tL1\tL2\na\t1\t1\t0\na\t1\t3\t0\nb\t2\t3\t2\nb\t2\t3\t4\n", ["1", "2"]),
        ("a\t\t\t0\t-9\na\t\t\t2\t-9\nb\t\t\t2\t1\nb\t\t\t2\t3\n", ["all", "all"]),
        ("a 1 0 120 -9\na 1 0 124 -9\nb 2 0 124 98\nb 2 0 124 102\n", ["1", "2"]),
        ("Name Site L1 L2\na 1 120 -9\na 1 124 -9\nb 2 124 98\nb 2 124 102\n", ["1", "2"]),
        ("L1 L2\n-1 10\na wood 1 120 124 -9 -9\nb fen 1 124 124 98 102\n", ["wood", "fen"]),
    ],
)
def test_structure_as_programs_write_it(content, populations):
    loaded = read_genotypes([text("a.str", content)])
    assert loaded.genotypes.counts().tolist() == [[1, 2], [M, 1]] and loaded.populations == populations


def test_dart_keeps_one_snp_of_a_tag_and_the_fuller_replicate():
    rows = ["*,*,p,p,p,p", "AlleleID,SNP,a,b,c,a", "5|F|0-3:T>C-3:T>C,3:T>C,-,2,1,0", "5|F|0-9:A>G-9:A>G,9:A>G,0,-,2,0"]
    loaded = read_genotypes([text("a.csv", "\n".join(rows))])
    assert loaded.genotypes.counts().tolist() == [[2, 1, 0], [0, M, 1]] and "most calls" in remarks(loaded)
    assert filter_sites(loaded.genotypes, Filters(call_rate=0))[0].tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("id,L1,,L2,\na,98,120,0,0\nb,120,120,7,9\n", {}),
        ("id;L1.1;L1.2;L2.1;L2.2\na;98,0;120,0;-9;-9\nb;120,0;120,0;7,0;9,0\n", {}),
        ("id,Population,Year,L1,L2\na,1,2019,98120,NA\nb,1,2020,120120,007009\n", {}),
        ("Oaks of 2020\n\nid\tL1\tL2\na\tAG\tNN\nb\tGG\tCT\n", {}),
        ("id,L1,,L2,\na,９８,120,0,0\nb,120,120,7,9\nTotal,218,240,7,9\n", {}),
        ("L1 L2\na A/G -\nb G/G C/T\n", {}),
        ("n,id,height,L1a,L1b,L2a,L2b\n1,a,12,98,120,,\n2,b,14,120,120,7,9\n", {"sample": "id", "loci": "L*"}),
        ("a,wood,98,120,0,0\nb,wood,120,120,7,9\n", {"header": False, "loci": "3-6"}),
        (
            "FID IID SEX m1_A m1_HET m2_C m2_HET\nf a 0 1 1 NA NA\nf b 0 2 0 1 1\n",
            {"layout": "dosage", "sample": "IID"},
        ),
        ("a,1,-9\nb,2,1\n", {"header": False, "layout": "dosage"}),
        ("id m1 m2\na 1.000e+00 nan\nb 2.000e+00 1.000e+00\n", {"layout": "dosage"}),
        ("id,L1,,L2,\na,9.8E+01,1.2E+02,0E+00,0E+00\nb,120,1.20E+02,7,9\n", {}),
    ],
)
def test_plain_tables_as_people_keep_them(content, keys):
    genotypes = read_genotypes([table(content, **keys)]).genotypes
    assert genotypes.samples == ["a", "b"] and genotypes.counts().tolist() == [[1, 2], [M, 1]]


def test_a_size_that_lost_a_digit_or_marks_a_failure_is_warned_of():
    loaded = read_genotypes([table("id,Qr7,Zag9\na,120/12,98/210\nb,120/124,98/98\nc,999/999,98/102\n")])
    assert "were read as alleles: 12 at Qr7, 999 at Qr7. Check" in remarks(loaded)


def test_genalex_may_have_a_margin_more_titles_and_totals():
    rows = [[1, 2, 1, 2], ["Oaks", "", "", "wood"], ["Scored in May"], ["id", "pop", "Qr7"], ["a", "", 98, 120]]
    rows += [["b", "", 120, 120], ["Total", "", 218, 240]]
    loaded = read_genotypes([workbook("a.xlsx", Calls=[[], *([None, *row] for row in rows)])])
    assert loaded.genotypes.counts().tolist() == [[1, 2]] and loaded.populations == ["wood", "wood"]


def test_several_columns_name_a_sample():
    file = table("tree,seed,m1\n7,0,1\n7,1,2\n", "dosage", sample=["tree", "seed"])
    assert read_genotypes([file]).genotypes.samples == ["7_0", "7_1"]


_RECORD = "1\t5\t.\tA\tG\t.\t.\t.\tGT\t0/1\n"


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: vcf("a.vcf", "a", ["1 5 . A G GT 0/1", "2 5 . A G GT NA"]), r"sample a \(record 2, line 7\): 'NA'"),
        (lambda: vcf("a.vcf", "a", ["1 1e+05 . A G GT 0/1"]), r"record 1 \(line 6\): POS is '1e\+05'"),
        (lambda: vcf("a.vcf", "a", ["1 5 . A G GT 0/2"]), "names an allele that the record lacks"),
        (lambda: vcf("a.vcf", "a b", ["1 5 . A G GT 0 1"]), "every call is haploid"),
        (lambda: text("a.vcf", vcf_header(["a"]) + _RECORD.replace("\t", " ")), "record 1 .* 1 tab-separated column"),
        (lambda: text("a.vcf", (vcf_header(["a"]) + _RECORD) * 2), "record 2, after 1:5 .* joined with `cat`"),
        (lambda: text("a.fam", "f a 0 0 0 -9\nf b 0 0 0 -9\n"), r"List the \.bed file"),
        (lambda: text("a.ped", "f a 0 0 0 -9 A A\n"), r"a\.map: no such file"),
        (lambda: text("a.dat", "1 2 9 1\nL1\nL2\n1 12 11\n1 12\n"), "line 5: expected a population's number and 2"),
        (lambda: text("a.str", "L1 L2\na 1 2\na 1 2\na 1 1\na 2 2\n"), "line 2: 'a' has 4 rows"),
        (lambda: text("a.str", "L1 L2\na 1 1 2 2"), "line 2: this is the only row of genotypes"),
        (lambda: text("a.csv", "1,3,1,3\nt,,,p\nid,pop,L,\na,p,1,2\n"), "counts 3 samples, but 1 rows"),
        (lambda: text("a.csv", "1,1,1,1\nt,,,p\nid,pop,L,\na,#REF!,1,2\n"), "row 4: the population '#REF!'"),
        (lambda: text("a.csv", "CloneID,CallRate,a\n5,1,0\n"), "dominant"),
        (lambda: table("id,L1,L1\n#N/A,1,2\n"), "row 2: the sample '#N/A' is a spreadsheet's error"),
        (lambda: table("id,L1,L1\na,120,124\nb,x,x\n"), "row 3, column 'L1': 'x' stands among numbered alleles"),
        (lambda: table("id,Qr7,Zag9\na,120,124\n"), "'Qr7' and 'Zag9' do not seem to be one locus"),
        (lambda: table("a,0,1\nb,1,0\nc,2,2\n", "dosage"), "look like genotypes"),
        (lambda: table("SNP,a,b\nm1,0,1\nm2,2,1\n", "dosage"), "the rows seem to be markers"),
        (lambda: table("id,m1,m2\na,-1,0\nb,1,-1\n", "dosage"), "the dosages are -1, 0 and 1"),
        (lambda: table("id,m1\na,0.93\n", "dosage"), "row 2, column 'm1': '0.93' is not a diploid's dosage"),
    ],
)
def test_a_faulty_file_gets_one_message(write, message, capfd):
    with pytest.raises(InputError, match=message) as error:
        read_genotypes([write()])
    assert len(error.value.problems) == 1 and str(error.value).startswith("a.")
    assert capfd.readouterr() == ("", "")


def test_a_damaged_bcf_gets_one_message_and_no_log_lines(capfd):
    Path("a.bcf").write_bytes(b"BCF\x02\x02" + bytes(range(256)))
    with pytest.raises(InputError, match=r"^a\.bcf, record 1: the BCF file is truncated or damaged"):
        read_genotypes(["a.bcf"])
    assert capfd.readouterr() == ("", "")


def test_a_workbook_with_two_sheets_of_genotypes_needs_one_named():
    adults, seeds = (simulate_survey("microsatellites", plants, 3, stream(1, "book")) for plants in (4, 6))
    path = workbook("a.xlsx", Adults=genalex_rows(adults), Seeds=genalex_rows(seeds))
    with pytest.raises(InputError, match="the sheets Adults, Seeds could all hold"):
        read_genotypes([path])
    assert len(read_genotypes([{"path": path, "sheet": "Seeds"}]).genotypes.samples) == 6
