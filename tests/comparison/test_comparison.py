import numpy as np
import pandas as pd
import pytest

from perennia.comparison.report import describe
from perennia.comparison.tables import compare
from perennia.genotypes.ld import COLUMNS as LD_COLUMNS
from perennia.report import style
from perennia.report.section import Section
from perennia.tables.results import frame_of
from tests.lives import TWO_STAGE

SIZES = {"A": 100.0, "B": 1000.0, "C": 10_000.0}
UNCONVERGED = "not converged: R-hat is above 1.01"


@pytest.fixture
def drawn(monkeypatch):
    """The figures by name. They are built and not drawn."""
    figures = {}
    monkeypatch.setattr(style, "save", lambda figure, stem: figures.update({stem.name: figure}) or stem)
    return figures


def posteriors(shaky, **keys):
    return pd.DataFrame(
        {"population": name, **keys, "parameter": parameter, "q025": size / 2, "median": size, "q975": 2 * size}
        | {"note": UNCONVERGED if name == shaky else ""}
        for name, size in SIZES.items()
        for parameter in ("N", "density", "Ne", "Ne_published")
    )


def compared(shaky_census, shaky_inversion, ld=()):
    stages = TWO_STAGE.stages
    logs = {f"log_h_{kind}{stage}": np.zeros(9) for stage in stages for kind in ("", "between_")}
    heterozygosity = pd.DataFrame(
        {"population": name, "stage_a": stage, "log_h_centred": 0.0, "se": 0.01, "h": 0.3}
        for name in SIZES
        for stage in stages
    )
    levels = dict.fromkeys(("he", "ho", "allelic_richness"), (0.1, 0.2, 0.3))
    diversity = pd.DataFrame({"population": list(SIZES), "stage": stages[1], **levels})
    inversion = posteriors(shaky_inversion, method="sampling-aware")
    draws, ld = dict.fromkeys(SIZES, logs), frame_of(ld, LD_COLUMNS)
    return compare(TWO_STAGE, posteriors(shaky_census), draws, heterozygosity, diversity, ld, [inversion])


@pytest.mark.parametrize(
    ("census", "inversion", "named"), [(None, None, None), ("B", "C", "B (census), C (sampling-aware)")]
)
def test_what_rests_on_an_unconverged_fit_says_so(census, inversion, named, drawn):
    tables = compared(census, inversion)
    for table in (tables.stages, tables.diversity):
        assert set(table.population[table.note != ""]) == {census} - {None}
    first = tables.correlations.iloc[0]
    assert first.r == pytest.approx(1) and first.note == ("the census has not converged in B" if census else "")
    section = Section("", "figures")
    describe(section, tables)
    assert [warning.split(": ")[1] for warning in section.warnings] == ([f"{named}."] if named else [])
    assert "against_ld" not in drawn


@pytest.mark.parametrize(("last", "title"), [(500.0, "census: r = 1.00"), (np.inf, "")])
def test_the_published_form_of_ne_stands_against_that_from_ld(last, title, drawn):
    ld = [
        {"population": name, "stage": "adult", "min_frequency": 0.05, "ne": ne, "jackknife_low": 2.0}
        | {"jackknife_high": np.inf}
        for name, ne in zip(SIZES, (5.0, 50.0, last), strict=True)
    ]
    tables = compared(None, None, ld)
    assert tables.effective_size.published_median.dropna().tolist() == 2 * [*SIZES.values()]
    describe(Section("", "figures"), tables)
    assert drawn["against_ld"].axes[0].get_title().split(",")[0] == title
