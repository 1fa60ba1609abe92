"""The sample sheet, places and areas, and the defaults that suit each kind of marker."""

import numpy as np
import pandas as pd
import pytest

from perennia.errors import InputError
from perennia.genotypes.files import read_genotypes
from perennia.genotypes.places import read_areas
from perennia.genotypes.prepare import prepare_populations
from perennia.genotypes.report_sites import describe_sites
from perennia.genotypes.samples import match_samples
from perennia.genotypes.settings import GenotypeSettings, SiteSettings
from perennia.genotypes.simulate_files import WRITERS, simulate_survey
from perennia.randomness import stream
from perennia.report.section import Section
from perennia.tables.cleaning import Cleaning
from perennia.tables.spec import TableSpec
from tests.comparing import assert_close
from tests.genotype_files import text, vcf


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def matched(content, file=None, stages=None):
    """The samples that are used, and what was said of them."""
    file = file or vcf("a.vcf", "a b c", ["1 5 . A G GT 0/0 0/1 1/1"])
    spec, cleaning = content and TableSpec(path=text("s.csv", content)), Cleaning()
    return match_samples(read_genotypes([file], keep_polyploids=True), spec, stages, cleaning), cleaning.frame()


def test_rows_without_genotypes_are_listed_and_never_checked():
    rows = "a,wood,adult,1,2\nb,wood,adult,3,4\nc,wood,adult,,\noutgroup,,,far,\nblank,wood,water,,\n"
    sheet, said = matched("sample,population,stage,x,y\n" + rows, stages=["adult"])
    assert sheet["sample"].tolist() == ["a", "b", "c"]
    assert said[["row", "value", "action"]].to_numpy().tolist() == [
        ["5", "outgroup", "dropped"],
        ["6", "blank", "dropped"],
    ]


@pytest.mark.parametrize(
    "write",
    [
        lambda: vcf("a.vcf", "a b c", ["1 5 . A G GT 0/1 0/0/1 1/1"]),
        lambda: text("a.gen", "t\nL1\nPop\na, 001002\nb, 001001002\nc, 002002\n"),
        lambda: {"path": text("a.csv", "id,L1\na,1/2\nb,1/2/3\nc,2/2\n"), "layout": "allele_columns"},
        lambda: {"path": text("a.csv", "id,L1\na,1\nb,3\nc,2\n"), "layout": "dosage"},
    ],
)
def test_a_polyploid_stops_the_run_only_if_it_is_used(write):
    assert matched("sample,population\na,p\nc,p\n", write())[0]["sample"].tolist() == ["a", "c"]
    assert read_genotypes([write()], keep_polyploids=True).genotypes.keep_samples(["a", "c"]).counts().tolist() == [
        [1, 2]
    ]
    with pytest.raises(InputError, match=r"is polyploid.*leave this sample out"):
        matched("sample,population\na,p\nb,p\n", write())


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.gen", "t\nL1\nPop\n1, 0101\n1, 0102\nPop\n2, 0202\n2, 0102\n2, 0202\n"),
        ("a.dat", "2 1 2 1\nL1\n1 11\n1 12\n2 22\n2 12\n2 22\n"),
    ],
)
def test_a_row_stands_for_all_that_share_its_label(name, content):
    sheet, said = matched("sample,population,stage\n1,wood,adult\n2,wood,seed\n", text(name, content))
    assert sheet.stage.tolist() == ["adult"] * 2 + ["seed"] * 3 and sheet["sample"].is_unique
    assert said.reason.iloc[-1] == "the row stands for the 3 individuals with this label"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sample,population\na,wood\nb,#N/A\n", "row 3, column 'population': '#N/A' is a spreadsheet's error"),
        ("sample,population\na,wood\n#REF!,wood\n", "row 3, column 'sample': '#REF!' is a spreadsheet's error"),
        ("sample,population\n,wood\n,wood\n", "the column 'sample' is empty"),
        ("sample,population,mother\na,p,a\n", "row 2, column 'mother': 'a' is this plant itself"),
        ("sample,population,mother\na,p,b\nb,p,a\nc,p,a\n", "row 3, column 'mother': 'a' descends from this plant"),
        ("sample,population,x,y\na,p,1,2\nb,p,3,\n", "row 3, column 'x': '3' has no y beside it"),
        ("sample,population,latitude,longitude\na,p,45,7\nb,p,95,7\n", "row 3, column 'latitude': '95' is above 90"),
    ],
)
def test_an_impossible_row_is_refused_by_its_number(content, message):
    with pytest.raises(InputError, match=message):
        matched(content)


def test_mothers_places_and_areas_reach_each_population():
    file = vcf("a.vcf", "a b c d", ["1 5 . A G GT 0/0 0/1 1/1 0/1"])
    rows = "c,wood,seed,T9,,\nb,wood,seed,a,NA,NA\na,wood,adult,NA,3,4\nd,fen,adult,,,\n"
    sheet, _ = matched("sample,population,stage,mother,x,y\n" + rows, file)
    areas = read_areas(TableSpec(path=text("t.csv", "population,area\nwood,250\n")), None, ["wood", "fen"], Cleaning())
    (wood, fen), _ = prepare_populations(read_genotypes([file]).genotypes, sheet, SiteSettings(), None, areas)
    assert wood.genotypes.samples == ["a", "b", "c"] and wood.mothers == ["", "a", "T9"] and wood.area == 250
    assert wood.places[0].tolist() == [3, 4] and np.isnan(wood.places[1:]).all() and len(wood.places) == 3
    assert (fen.mothers, fen.places, fen.area) == (None, None, None)


def test_the_census_gives_the_areas_unless_the_genotypes_have_their_own():
    census = TableSpec(path=text("census.csv", "population,area,quadrat_area\nwood,90,1\nheath,5,1\n"))
    own = TableSpec(path=text("own.csv", "population,area\nwood,250\n"))
    assert read_areas(None, census, ["wood"], Cleaning()) == {"wood": 90}
    assert read_areas(own, census, ["wood"], Cleaning()) == {"wood": 250}
    with pytest.raises(InputError, match="no area for any genotyped population"):
        read_areas(own, census, ["Wood"], Cleaning())


@pytest.mark.parametrize(
    ("headings", "west", "east"), [("latitude,longitude", 10, 10.001), ("Lat,Long", 179.9995, -179.9995)]
)
def test_degrees_become_metres(headings, west, east):
    sheet, _ = matched(f"sample,population,{headings}\na,p,60,{west}\nb,p,60.001,{west}\nc,p,60,{east}\n")
    a, b, c = sheet[["x", "y"]].to_numpy()
    # At 60° on WGS 84, a degree of latitude is 111,412 m and one of longitude 55,800 m.
    assert_close([b - a, c - a], [[0, 111.412], [55.8, 0]], atol=0.005)


@pytest.mark.parametrize(
    ("columns", "warning", "placed"),
    [
        (["x,y", "7.01,45.01", "7.02,45.01", "7.02,45.03"], "look like degrees", True),
        (["latitude,longitude", "45°1'N,7°2'E", "45°1'N,7°3'E", ","], "holds values such as '45°1'N'", False),
        (["x,height", "1,2", "3,4", "5,6"], "there is no 'y'", False),
    ],
)
def test_doubtful_coordinates_are_warned_of_and_cost_no_sample(columns, warning, placed):
    starts = ["sample,population", "a,p", "b,p", "c,p"]
    sheet, said = matched("".join(f"{start},{rest}\n" for start, rest in zip(starts, columns, strict=True)))
    assert len(sheet) == 3 and ("x" in sheet) == placed and warning in said.reason.iloc[0]


def test_genalex_gives_its_coordinates():
    file = text("a.csv", "1,2,1,2\nt,,,wood\nid,pop,L,,,X,Y\na,wood,1,2,,0.5,7\nb,wood,2,2,,30,9\n")
    assert matched(None, file)[0][["x", "y"]].to_numpy().tolist() == [[0.5, 7], [30, 9]]


def test_a_table_of_genotypes_can_be_its_own_sheet_and_says_so():
    content = "sample,population,m1\na,wood,0\nb,fen,2\n"
    file = {"path": text("s.csv", content), "layout": "dosage"}
    sheet, said = matched(None, file)
    assert set(sheet.population) == {"all"} and "name this table under `samples:`" in said.reason.item()
    sheet, said = matched(content, file)
    assert sheet.population.tolist() == ["wood", "fen"] and said.empty


def described(surveys, tmp_path, **config):
    """The sites left after each step, and the report's text. The settings pass through a rule's params."""
    files = [WRITERS["Genepop"](survey, tmp_path / f"p{n}") for n, survey in enumerate(surveys)]
    dumped = GenotypeSettings(files=files, **config).model_dump(mode="json")
    settings = SiteSettings(**{key: value for key, value in dumped.items() if key in SiteSettings.model_fields})
    genotypes = read_genotypes(files).genotypes
    sheet = pd.DataFrame({"sample": genotypes.samples, "population": "p", "stage": "all"})
    _, prepared = prepare_populations(genotypes, sheet, settings, None)
    section = Section("Genotypes", str(tmp_path))
    prepared.scree["neutral_share"] = np.nan  # so that no figure is drawn
    describe_sites(section, prepared)
    return prepared.filters.set_index("step").sites, " ".join(map(str, section.blocks)), " ".join(section.warnings)


def test_defaults_suit_the_markers_and_the_report_says_why(tmp_path):
    rng = stream(1, "defaults")
    microsatellites, snps = (
        simulate_survey(kind, 40, n, rng, 0) for kind, n in (("microsatellites", 10), ("SNPs", 60))
    )
    heterozygous = (microsatellites.calls[..., 0] != microsatellites.calls[..., 1]).mean(axis=0)
    lost = np.count_nonzero(heterozygous > 0.6)
    left, said, warned = described([microsatellites], tmp_path, filters={"call_rate": 0.9})
    assert lost > 3 and left["outliers"] == 10 and "therefore left off" in said and not warned
    left, said, warned = described([microsatellites], tmp_path, filters={"max_het": 0.6})
    assert left["outliers"] == 10 - lost and f"`max_het` removed {lost} loci with more than two alleles" in warned
    left, said, warned = described([snps, microsatellites], tmp_path)
    assert left["min_maf"] < 70 and "defaults for SNPs apply" in said and f"`max_het` removed {lost} loci" in warned
