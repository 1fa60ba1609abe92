import gzip

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from cyvcf2 import VCF, Writer

from perennia.errors import InputError
from perennia.genotypes.calls import MISSING, from_counts
from perennia.genotypes.diversity import diversity_table
from perennia.genotypes.files import read_genotypes
from perennia.genotypes.filters import filter_sites
from perennia.genotypes.heterozygosity import heterozygosity_table, observe
from perennia.genotypes.ld import ld_table
from perennia.genotypes.prepare import prepare_populations
from perennia.genotypes.samples import match_samples
from perennia.genotypes.settings import Filters, LdNe, SiteSettings
from perennia.genotypes.simulate import vcf_header, write_vcf
from perennia.tables.cleaning import Cleaning
from perennia.tables.spec import TableSpec
from tests.comparing import assert_same_table
from tests.genotype_files import text, vcf

M = MISSING


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_calls_as_callers_write_them():
    loaded = read_genotypes(
        [
            vcf(
                "a.vcf",
                "007 1 2 3 4",
                [
                    "c10 5 . A G GT 0|1 1/0 1|1 ./1 0/0",
                    "c2 9 . T C GT ./. 0/0 . 1/1 0/1",
                    "c2 1 . a g GT:DP 0/0:0 0/0:. 0/1:3 1:4 1/1",
                    "c2 2 . A AT GT 0/1 0/1 0/1 0/1 0/1",
                    "c2 3 . A G,T GT 0/2 0/1 0/1 0/1 0/1",
                    "c2 4 . A * GT 0/1 0/1 0/1 0/1 0/1",
                ],
            )
        ]
    )
    genotypes = loaded.genotypes
    assert genotypes.samples[0] == "007"
    assert genotypes.sites.pos.tolist() == [1, 2, 3, 4, 9, 5] and genotypes.sites.rows.tolist() == [1, 0, 0, 0, 1, 1]
    assert genotypes.counts().tolist() == [[M, 0, 1, M, 2], [M, 2, M, 0, 1], [1, 1, 2, M, 0]]
    assert loaded.cleaning.reason.tolist() == [
        "2 calls with only one allele counted as missing",
        "1 call with DP 0 counted as missing",
    ]


@pytest.mark.parametrize("ending", ["", "\n\n", "\r\n"])
def test_the_last_line_may_end_as_editors_leave_it(ending):
    content = vcf_header(["a", "b"]) + "1\t1\t.\tA\tG\t.\t.\t.\tGT\t0/0\t0/1"
    assert read_genotypes([text("a.vcf", content + ending)]).genotypes.counts().tolist() == [[0, 1]]
    with pytest.raises(InputError, match="truncated"):
        read_genotypes([text("a.vcf", content[:-2])])


def test_files_join_on_site_and_alleles():
    first = vcf("a.vcf", "a b", ["1 1 . A G GT 0/0 0/1", "1 2 . A G GT 1/1 ./."])
    second = vcf("b.vcf", "c b", ["1 2 . A T GT 0/1 0/0", "1 1 . G A GT 0/0 ./."])
    loaded = read_genotypes([first, second])
    assert loaded.genotypes.samples == ["a", "b", "c"]
    assert loaded.genotypes.counts().tolist() == [[0, 1, 2], [2, M, M], [M, 0, 1]]
    assert "2 SNPs of 3 are absent" in loaded.cleaning.reason.item()
    with pytest.raises(InputError, match=r"c\.vcf, site 1:1, sample a: an earlier file"):
        read_genotypes([first, vcf("c.vcf", "a", ["1 1 . A G GT 1/1"])])


@pytest.fixture
def counts():
    rng = np.random.default_rng(1)
    return np.where(rng.random((300, 21)) < 0.08, M, rng.binomial(2, rng.uniform(0.02, 0.9, (300, 1)), (300, 21)))


def write_bcf(source, target):
    with open(source) as file:  # noqa: PTH123
        contigs = "".join(f"##contig=<ID={n}>\n" for n in range(1, 301))
        reader = VCF(text("contigs.vcf", file.read().replace("#CHROM", contigs + "#CHROM")))
    writer = Writer(target, reader, mode="wb")
    for record in reader:
        writer.write_record(record)
    writer.close()


def test_every_format_gives_the_same_results(counts):
    genotypes = from_counts(counts)
    names, sites = genotypes.samples, genotypes.sites
    write_vcf(genotypes, "a.vcf")
    write_vcf(from_counts(counts[:, ::-1], names[::-1]), "reversed.vcf.gz")
    write_bcf("a.vcf", "a.bcf")
    properties = {
        "iid": names,
        "chromosome": sites.chrom,
        "bp_position": sites.pos,
        "allele_1": ["A"] * 300,
        "allele_2": ["G"] * 300,
    }
    to_bed("a.bed", np.where(counts == M, np.nan, 2 - counts).T, properties)
    for file, codes in (
        ("two.gen", ["0101", "0301", "0303", "0000"]),
        ("three.txt", ["120120", "098120", "098098", "000000"]),
    ):
        rows = "".join(
            f"{name} ,  {' '.join(np.array(codes)[column])}\r\n" for name, column in zip(names, counts.T, strict=True)
        )
        text(file, "A title\r\n" + ", ".join(f"L{n}" for n in range(300)) + f"\r\nPop\r\n{rows}")
    sheet = pd.DataFrame({"sample": names, "population": "p", "stage": ["young", "old", "old"] * 7})

    def results(file):
        (sample,), prepared = prepare_populations(
            read_genotypes([file]).genotypes, sheet, SiteSettings(outliers={"components": 2}), None
        )
        tables = [
            prepared.filters,
            prepared.outliers[["stat"]],
            heterozygosity_table(observe(sample)),
            diversity_table([sample]),
        ]
        return [table.select_dtypes("number") for table in (*tables, ld_table(sample, LdNe(), 1))]

    expected = results("a.vcf")
    assert 100 < expected[0].sites.iloc[-1] < 300
    for file in ("reversed.vcf.gz", "a.bcf", "a.bed", "two.gen", "three.txt"):
        for ours, theirs in zip(results(file), expected, strict=True):
            assert_same_table(ours, theirs, rtol=1e-6, obj=file)


@pytest.mark.parametrize("name", ["a.vcf", "a.vcf.gz", "a.bcf", "a.bed"])
def test_truncated_files_are_refused_by_name(counts, tmp_path, name):
    write_vcf(from_counts(counts), "a.vcf")
    (tmp_path / "a.vcf.gz").write_bytes(gzip.compress((tmp_path / "a.vcf").read_bytes()))
    write_bcf("a.vcf", "a.bcf")
    to_bed("a.bed", np.where(counts == M, np.nan, counts).T)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-30])
    with pytest.raises(InputError, match=f"^{name}.*truncated"):
        read_genotypes([name])


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: vcf("a.vcf", "a b", ["1 7 . A G GT 0/1 0/0/1/1"]), "a.vcf, site 1:7, sample b: the call is polyploid"),
        (lambda: vcf("a.vcf", "a b", ["1 7 . A G GT 0/1 0/1", "1 8 . A G GT 0/1"]), "a.vcf, record 2, after 1:7"),
        (lambda: vcf("a.vcf", "a a", ["1 7 . A G GT 0/1 0/1"]), "repeats the sample a"),
        (lambda: vcf("a.vcf", "a b", ["1 7 . A GG GT 0/1 0/1"]), "no record is a biallelic SNP"),
        (lambda: text("a.gen", "t\nL1\nL2\nPop\na, 0101 0102\nb, 0101\n"), "line 6: 'b' has 1 genotypes for 2 loci"),
        (lambda: text("a.gen", "t\nL1\nPop\na, 01010202\n"), "line 4, locus L1: '01010202' is polyploid"),
        (lambda: text("a.gen", "t\nL1\nPop\na, 098120\nb, 9898\n"), "line 5, locus L1"),
        (lambda: text("a.csv", "sample,L1\na,1\n"), "this is not VCF"),
        (lambda: "absent.vcf", "absent.vcf: no such file"),
    ],
)
def test_faults_are_named(write, message):
    with pytest.raises(InputError) as error:
        read_genotypes([write()])
    assert message in str(error.value)


def test_genepop_populations_microsatellites_and_repeated_labels():
    loaded = read_genotypes([text("a.gen", "t\nL1\nL2\nPOP\nx, 101103 0101\nx, 105105\n0100\npop\ny, 000000 0202\n")])
    assert loaded.populations == ["1", "1", "2"] and len(set(loaded.genotypes.samples)) == 3
    assert loaded.genotypes.counts().tolist() == [[1, 0, M], [1, 0, M], [0, 2, M], [0, M, 2]]
    popmap = TableSpec(path=text("map.txt", "x\tA\ny\tB\n"))
    assert match_samples(loaded, popmap, None, Cleaning()).population.tolist() == ["A", "A", "B"]
    counted_anew = read_genotypes([text("a.gen", "t\nL1\nPop\nx, 0101\ny, 0102\nPop\nx, 0202\n")])
    with pytest.raises(InputError, match="x labels several"):
        match_samples(counted_anew, popmap, None, Cleaning())


def test_samples_missing_from_either_side_are_listed():
    loaded, cleaning = read_genotypes([vcf("a.vcf", "1 2 3", ["1 1 . A G GT 0/0 0/1 0/1"])]), Cleaning()
    sheet = match_samples(loaded, TableSpec(path=text("map.txt", "# popmap\n1\tNA\n2\tNA\n03\tNA\n")), None, cleaning)
    assert sheet.to_numpy().tolist() == [["1", "NA", "all"], ["2", "NA", "all"]]
    assert cleaning.frame().query("action == 'dropped'")[["row", "value"]].to_numpy().tolist() == [
        ["4", "03"],
        ["", "3"],
    ]
    with pytest.raises(InputError, match=r"row 2, column 'stage': 'Adult' is not a stage.*Did you mean 'adult'"):
        match_samples(
            loaded, TableSpec(path=text("s.csv", "sample,population,stage\n1,A,Adult\n")), ["adult"], Cleaning()
        )


@pytest.mark.parametrize(
    ("source", "sites", "kept"),
    [
        ("Stacks v2.6", ["1 5 .", "1 90 .", "2 5 .", "2 2000 ."], 2),
        ("Stacks v2.6", ["c1 100 2:9:-", "c1 150 2:59:-", "c1 160 3:9:+", "c1 9000 4:1:+"], 3),
        ("Stacks v1.48", ["un 5 1_5", "un 9 1_9", "un 100 2_3", "un 200 3_3"], 3),
        ("ipyrad_v.0.9", ["c1 5 loc0_pos4", "c1 9 loc0_pos8", "c1 50 loc1_pos1", "c2 5 loc2_pos4"], 3),
        ("bcftools", ["1 100 1:100", "1 1099 1:1099", "1 1100 1:1100", "1 90000 1:90000"], 3),
        ("Stacks v2.6", ["c1 100 .", "c1 50000 .", "c2 100 .", "c2 70000 ."], 4),
    ],
)
def test_loci_are_recognised_and_a_chromosome_never_passes_for_one(source, sites, kept):
    genotypes = read_genotypes([vcf("a.vcf", "a b", [f"{site} A G GT 0/1 0/0" for site in sites], source)]).genotypes
    assert filter_sites(genotypes, Filters())[0].sum() == kept
