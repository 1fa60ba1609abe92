import numpy as np
import pytest

from perennia.report.section import Section
from perennia.serotiny.batches import POINT, batch_of, group_points
from perennia.serotiny.design import design_points
from perennia.serotiny.inputs import read_serotiny
from perennia.serotiny.report import describe
from perennia.serotiny.settings import SerotinySettings
from perennia.serotiny.simulate import simulate_batch
from perennia.serotiny.sobol import sobol_table
from perennia.serotiny.summary import summarise
from perennia.tables.cleaning import Cleaning

SMALL = {"fire_intervals": [100, 200], "squirrel_densities": [0, 1], "sobol_samples": 0}


def planned(**sweeps):
    settings = SerotinySettings(fire_intervals=[100], squirrel_densities=[0], runs=60, sensitivity=SMALL | sweeps)
    field = read_serotiny(settings, Cleaning())
    return settings, field, design_points(settings, field, 1)


def summarised(**sweeps):
    settings, field, design = planned(**sweeps)
    batch = batch_of(design[design.note == ""].drop_duplicates(POINT), settings.parameters, settings, 1)
    return field, summarise(settings, field, design, simulate_batch(batch), 1)


def test_curves_differ_by_the_parameter_and_not_by_noise():
    _, tables = summarised(standard_errors={"immigration": 1e-4})
    curves = tables.sensitivity.query("parameter == 'immigration'").pivot(
        index="steps", columns=["gradient", "fire_interval", "squirrel_density"], values="change"
    )
    assert curves.shape == (9, 4) and (curves.loc[0] == 0).all()
    assert (curves.diff()[1:] > 0).all(axis=None) and curves.abs().max(axis=None) < 1e-3
    assert tables.frequency["mean"][0] == tables.sensitivity.query("steps == 0")["mean"].iloc[0]


def test_statements_are_measured_on_the_sweeps():
    settings, field, design = planned()
    points = design.drop_duplicates(POINT)[POINT]
    made_up = 0.5 - 5 * (points.growth_rate - 0.05) - 20 * (points.mortality - 0.005)
    made_up -= 0.15 * (points.immigration - 6.556999) / 0.21 - 0.07 * (points.seedling_slope - 8.869651) / 0.37
    made_up -= 0.15 * points.squirrel_density * (points.thinning_intercept - 14.63611) / 0.24
    others = dict.fromkeys(["sd", "se", "runs", "unfinished", "q025", "q975"], 0)
    statements = summarise(settings, field, design, points.assign(mean=made_up, note="", **others), 1).statements
    assert statements.ours.tolist() == pytest.approx([0.03, 0.3, 0.5, 0.4, 0, 0.3, -0.15, 0.07])
    assert statements.index[statements.verdict == "differs"].tolist() == [1, 2, 3, 7]
    assert statements.index[statements.note.str.contains("author's own program")].tolist() == [1, 7]


def test_impossible_and_missing_levels_reach_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr("perennia.report.style.save", lambda figure, stem: stem)
    field, tables = summarised(standard_errors={"thinning_slope": 1}, mortalities=[0, 0.02], sobol_samples=16)
    lost = tables.sensitivity[tables.sensitivity["mean"].isna()]
    assert set(lost.steps) == {1.5, 2} and lost.note.str.startswith("not simulated: thinning_slope should").all()
    assert tables.statements.verdict[3:6].tolist() == ["not covered"] * 3
    assert tables.sobol.total.isna().all()
    describe(section := Section("", str(tmp_path)), field.calibration, tables)
    assert [warning.count("not simulated: thinning_slope") for warning in section.warnings] == [1, 1]


def test_sobol_indices_of_a_known_function():
    """x + 2yz on [−1, 1]³: x has a variance of 3/9, and the interaction 4/9."""
    points = planned(sobol_samples=512, sobol_densities=[0])[2].query("purpose == 'sobol'")
    x, y, z = (
        (points.growth_rate - 0.11) / 0.1,
        (points.mortality - 0.0125) / 0.0075,
        (points.immigration - 6.556999) / 0.42,
    )
    table = sobol_table(points.assign(mean=x + 2 * y * z), 1)
    assert table.first_order.tolist() == pytest.approx([3 / 7, 0, 0, 0, 0, 0], abs=0.04)
    assert table.total.tolist() == pytest.approx([3 / 7, 4 / 7, 0, 0, 4 / 7, 0], abs=0.04)
    assert table.total.between(table.total_low, table.total_high).all()


def test_jobs_always_cover_each_point_once_and_additions_keep_the_old_jobs():
    rng, groups, wanted = np.random.default_rng(1), [], set()
    for turn in range(40):
        drawn, earlier = {(float(n),) for n in rng.integers(0, 100, 15)}, groups
        wanted = wanted - drawn if turn % 2 else wanted | drawn
        groups = group_points(wanted, earlier, 6)
        assert sorted(point for group in groups for point in group) == sorted(wanted)
        assert max(map(len, groups)) <= 6
        assert turn % 2 or groups[: len(earlier)] == earlier
