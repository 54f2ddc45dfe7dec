import os

import pytest

from pipeline.errors import InputError
from pipeline.workbench.folder import OUTSIDE, WorkFolder
from pipeline.workbench.setup import free_place, with_settings
from pipeline.workbench.variants import Variants


def decide(folder, words):
    folder.take(folder.step._replace(words=words, decisions=f"# {words}\n"))


def test_undo_and_redo_outlast_a_restart_and_a_new_step_ends_the_redo(tmp_path):
    folder = WorkFolder(tmp_path)
    assert (folder.to_undo, folder.to_redo) == (None, None)
    for words in ("one", "two", "three"):
        decide(folder, words)
    folder.go(-1)
    folder = WorkFolder(tmp_path)
    assert (folder.to_undo, folder.to_redo, folder.decisions.read_text()) == ("two", "three", "# two\n")
    folder.go(-1)
    decide(folder, "four")
    assert (folder.to_undo, folder.to_redo) == ("four", None)
    folder.go(-1)
    assert folder.decisions.read_text() == "# one\n"


def test_somebody_elses_edit_is_never_overwritten_and_keeps_its_line_ends(tmp_path):
    folder = WorkFolder(tmp_path)
    folder.decisions.write_bytes(b"# theirs\r\n")
    with pytest.raises(InputError, match="changed outside"):
        decide(folder, "ours")
    folder.catch_up()
    assert folder.to_undo == OUTSIDE
    decide(folder, "ours")
    folder.go(-1)
    assert folder.decisions.read_bytes() == b"# theirs\r\n"


def test_steps_that_were_taken_in_other_files_are_not_undone_into_these(tmp_path):
    decide(WorkFolder(tmp_path), "one")
    (tmp_path / "other.toml").write_text('decisions = "nightly.toml"')
    folder = WorkFolder(tmp_path, tmp_path / "other.toml")
    assert (folder.decisions, folder.to_undo) == (tmp_path / "nightly.toml", None)


def test_only_the_latest_steps_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.workbench.folder.KEPT_STEPS", 10)
    folder = WorkFolder(tmp_path)
    for number in range(15):
        decide(folder, str(number))
    while folder.to_undo:
        folder.go(-1)
    assert folder.decisions.read_text() == "# 4\n"


def test_a_setting_changes_among_its_comments_and_none_brings_back_the_default():
    text = "# Ours.\n[rules]\nmax_shift_minutes = 5  # agreed\nmax_edits = 9\n"
    changed = with_settings(text, [(("rules", "max_shift_minutes"), 3), (("rules", "max_edits"), None)])
    assert changed == "# Ours.\n[rules]\nmax_shift_minutes = 3  # agreed\n"


@pytest.mark.parametrize("name", ["../up", "a/b", "", ".hidden", "NUL", "x" * 61, "FIRST"])
def test_a_variant_has_a_name_of_its_own_that_is_no_path(tmp_path, name):
    variants = Variants(tmp_path / "variants")
    variants.keep("First", "# one")
    with pytest.raises(InputError):
        variants.keep(name, "# two")
    assert [path.read_text() for path in tmp_path.rglob("*.toml")] == ["# one"]


def test_an_added_file_stays_in_its_folder_and_replaces_none(tmp_path):
    (tmp_path / "counts.csv").touch()
    assert free_place(tmp_path, "..\\..\\counts.csv") == tmp_path / "2" / "counts.csv"
    assert free_place(tmp_path, "..") == tmp_path / "file"


def test_a_variant_is_read_again_only_once_it_has_changed(tmp_path, monkeypatch):
    variants, read = Variants(tmp_path), []
    monkeypatch.setattr(
        "pipeline.workbench.variants.toml_text", lambda file: read.append(file.stem) or file.read_text()
    )
    for name in "AB":
        variants.keep(name, f"# {name}")
    assert variants.texts() == variants.texts() == {"A": "# A", "B": "# B"}
    (tmp_path / "A.toml").write_text("# edited")
    os.utime(tmp_path / "A.toml", (0, 0))
    assert variants.texts()["A"] == "# edited" and read == ["A", "B", "A"]
