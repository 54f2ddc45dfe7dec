"""A run removes or replaces only what Syncbus wrote, and nobody has changed since."""

import os
import random
import shutil
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest

import syncbus
from flows.cli import main
from pipeline.errors import InputError
from pipeline.export.folder import check_results, check_series, result_names, staged
from pipeline.settings import load_settings
from tests.town import feeder_and_trunk


def run(out, files, series="results"):
    with staged(out, series) as folder:
        for name, text in files.items():
            (folder / name).write_text(text)


def shown(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file() and path.name[0] != "."}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("optimize no-feed.zip", "gtfs.zip"),
        ("optimize no-feed.zip --areas no-areas.csv", "groups.csv"),
        ("optimize no-feed.zip", "history/state.json"),
        ("demo", "changes.xlsx"),
        ("evaluate no-feed.zip", "summary.json"),
        ("compare no-feed.zip other.zip", "report.html"),
        ("apply no-feed.zip changes.csv", "notice.html"),
        ("fix no-feed.zip --from 1 --to 2 --at hub --wait 2-6", "fix.txt"),
        ("scenarios no-feed.zip", "scenarios.csv"),
        ("scenarios no-feed.zip", "free-form/gtfs.zip"),
        ("paper table5", "figure12.png"),
        ("paper front", "front-A1-0.png"),
        ("paper buses no-instance.toml", "buses.md"),
    ],
)
def test_a_command_refuses_to_replace_the_users_file_before_it_reads_anything(
    tmp_path, monkeypatch, capsys, command, name
):
    monkeypatch.chdir(tmp_path)
    Path("changes.csv").write_text("trip_id,shift_minutes\nbus-0,1\n")
    (own := Path("out", name)).parent.mkdir(parents=True)
    own.write_text("mine")
    assert main([*command.split(), "--out", "out", "--processes", "1"]) == 2
    assert ("published nightly" if "history" in name else f"would replace {own}") in capsys.readouterr().err
    assert [(path, path.read_text()) for path in Path("out").rglob("*") if path.is_file()] == [(own, "mine")]


def test_a_nightly_feeds_history_is_no_place_for_results(first_night):
    with pytest.raises(InputError, match="published nightly"):
        syncbus.optimize("no-feed.zip", first_night.home / "history" / "1")


@pytest.mark.usefixtures("without_pages")
def test_evaluate_removes_an_earlier_runs_files_and_leaves_the_users(tmp_path):
    source = feeder_and_trunk().save(tmp_path / "gtfs.zip")
    run(tmp_path, {"summary.json": "old", "areas.geojson": "old"})
    for name in ("areas.csv", "groups.csv", "fix.txt"):
        (tmp_path / name).write_text("mine")
    syncbus.evaluate(source, tmp_path, {"search": {"effort": 0.1, "processes": 1}})
    assert not (tmp_path / "areas.geojson").exists()
    assert [(tmp_path / name).read_text() for name in ("areas.csv", "groups.csv", "fix.txt")] == ["mine"] * 3


def test_the_names_that_are_checked_before_a_run_are_those_of_its_files(demo_run):
    names = result_names("optimize", demo_run.summary["settings"])
    check_results(demo_run.folder, "optimize", load_settings(), [])
    assert [name for name in names if not (demo_run.folder / name).exists()] in ([], ["hold_sheet.html"])


def test_an_edited_workbook_stops_the_next_run(demo_run, tmp_path):
    out = shutil.copytree(demo_run.folder, tmp_path / "out")
    openpyxl.load_workbook(out / "changes.xlsx").save(out / "changes.xlsx")
    with pytest.raises(InputError, match=r"would replace \S+changes.xlsx, which"):
        syncbus.optimize("no-feed.zip", out)


def test_a_file_that_is_changed_during_the_run_stays_and_so_do_the_results(tmp_path):
    run(tmp_path, {"summary.json": "old", "any.csv": "old"})
    (tmp_path / "any.csv").write_text("mine")
    with pytest.raises(InputError, match="this run's results are in") as refusal:
        run(tmp_path, {"summary.json": "new", "any.csv": "new"})
    assert shown(tmp_path) == {"summary.json": "old", "any.csv": "mine"}
    assert shown(Path(str(refusal.value).split(" are in ")[1])) == {"summary.json": "new", "any.csv": "new"}


def test_two_series_share_a_folder(tmp_path):
    run(tmp_path, {"front.csv": "1", "front-A1-0.png": "1"}, "front")
    run(tmp_path, {"buses.csv": "2"}, "buses")
    run(tmp_path, {"front.csv": "3"}, "front")
    assert shown(tmp_path) == {"front.csv": "3", "buses.csv": "2"}


def test_the_folder_of_a_killed_run_goes_and_that_of_a_living_one_stays(tmp_path):
    out = tmp_path / "out"
    for killed in (tmp_path / ".syncbus-0123456789ab", out / ".syncbus-ba9876543210"):
        killed.mkdir(parents=True)
        (killed / "gtfs.zip").write_text("half")
    with staged(tmp_path / "other") as living:
        (living / "summary.json").write_text("other")
        run(out, {"summary.json": "new"})
    assert shown(tmp_path / "other") == {"summary.json": "other"}
    assert not list(tmp_path.rglob(".syncbus-*"))


@pytest.mark.parametrize("steps", range(5))
def test_a_run_that_is_cut_short_among_its_renames_does_not_stop_the_next(tmp_path, monkeypatch, steps):
    def failing(*paths, replace=os.replace, left=iter(range(steps))):  # noqa: B008
        if next(left, None) is None:
            raise KeyboardInterrupt
        replace(*paths)

    run(tmp_path, dict.fromkeys(["summary.json", "a.csv", "b.csv"], "first"))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "replace", failing)
        run(tmp_path, dict.fromkeys(["summary.json", "a.csv", "c.csv"], "second"))
    check_series(tmp_path, "results", ["summary.json"])
    run(tmp_path, {"summary.json": "third"})
    assert shown(tmp_path) == {"summary.json": "third"}


def test_whatever_runs_and_people_write_in_turn_nobodys_own_file_is_lost(tmp_path):
    draw, own = random.Random(0), {}
    for turn in range(60):
        names = draw.sample(["summary.json", "a.csv", "b.csv", "c.csv", "d.csv"], 2)
        if draw.random() < 0.2:
            own[names[0]] = f"mine {turn}"
            (tmp_path / names[0]).write_text(own[names[0]])
        elif draw.random() < 0.3 and own:
            (tmp_path / own.popitem()[0]).unlink()
        else:
            files = dict.fromkeys(names, f"run {turn}")
            with suppress(InputError):
                run(tmp_path, files)
            assert own.keys() & files.keys() or shown(tmp_path) == own | files
        assert own.items() <= shown(tmp_path).items()
