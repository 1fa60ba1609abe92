from pathlib import Path

from perennia.study.units import LONGEST_BATCH, group_units
from perennia.tables import folders
from perennia.tables.results import remove_others, write_text


def written(folder, **files):
    folders.begin(folder)
    for name, text in files.items():
        write_text(text, folder / f"{name}.nc")
    folders.complete(folder)
    return {file.name: file.read_text() for file in folder.glob("[!.]*")}


def test_our_old_files_go_and_the_users_stay(tmp_path):
    written(tmp_path, gone="1", edited="2", same="3")
    (tmp_path / "edited.nc").write_text("theirs")
    (tmp_path / "copy.nc").write_text("1")
    (tmp_path / "new.nc").write_text("theirs too")
    assert written(tmp_path, same="3", new="4") == {
        "edited.nc": "theirs",
        "copy.nc": "1",
        "same.nc": "3",
        "new.nc": "4",
        "new.yours.nc": "theirs too",
    }


def test_a_folder_from_before_the_ledger_is_overwritten_and_nothing_else_removed(tmp_path):
    for name in (".snakemake_timestamp", "ours.nc", "unknown.nc"):
        (tmp_path / name).write_text("old")
    assert written(tmp_path, ours="new") == {"ours.nc": "new", "unknown.nc": "old"}


def test_the_folder_of_a_unit_that_is_gone_keeps_the_users_files(tmp_path):
    for name in ("a-000000", "b-111111", "c-222222"):
        written(tmp_path / name, figure="1")
    (tmp_path / "b-111111/mine.png").touch()
    remove_others([str(tmp_path / "a-000000")])
    left = {path.relative_to(tmp_path) for path in tmp_path.rglob("[!.]*")}
    assert left == set(map(Path, ["a-000000", "a-000000/figure.nc", "b-111111", "b-111111/mine.png"]))


def test_small_units_share_a_few_jobs_and_a_long_one_has_its_own():
    def batches(*seconds):
        return group_units({str(number): {"seconds": own} for number, own in enumerate(seconds)})

    assert len(batches(*[0.125] * 5)) == 1 and len(batches(*[0.125] * 500)) == 4
    assert batches(0.1, 0.1, 2 * LONGEST_BATCH, 0.1) == [["0", "1"], ["2"], ["3"]]
    assert [stem for batch in batches(*[3] * 100) for stem in batch] == list(map(str, range(100)))
    assert batches() == []
