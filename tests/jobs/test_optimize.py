"""The job from end to end."""

import json
import zipfile

import pandas as pd
import pytest

import syncbus
from flows.demo_town import demo_town
from pipeline.errors import VerificationError
from pipeline.export.feed import revise_feed
from pipeline.export.folder import staged
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import write_zip
from pipeline.network.plan import Plan
from pipeline.rules.verification import verify_times
from tests.conftest import DEMO_SETTINGS
from tests.town import TINY, feeder_and_trunk

FILES = {"gtfs.zip", "summary.json", "proposals.csv", "changes.csv", "connections.csv", "zones.geojson"}


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_demo_towns_riders_wait_less_with_the_same_buses(demo_run):
    summary = json.loads((demo_run.folder / "summary.json").read_text())
    riders = summary["riders"]
    assert summary == demo_run.summary
    assert set(contents(demo_run.folder)) >= FILES
    assert riders["confidence_interval"][0] > 0.5
    assert riders["after"]["wait_minutes_a_transfer"] < riders["before"]["wait_minutes_a_transfer"] - 1
    assert all(day["buses_after"] == day["buses_before"] for day in summary["vehicles"])
    assert not validation_errors(demo_run.folder / "gtfs.zip")


def test_the_changes_listed_are_the_changes_in_the_feed(demo_run):
    old, new = (read_feed(path).table("stop_times") for path in (demo_town(), demo_run.folder / "gtfs.zip"))
    moved = pd.Series((new.seconds("arrival_time") - old.seconds("arrival_time")) / 60, old.text("trip_id"))
    listed = pd.read_csv(demo_run.folder / "changes.csv", index_col="trip_id").shift_minutes
    assert (moved == listed.reindex(moved.index, fill_value=0)).all()
    assert len(listed) == demo_run.summary["trips"]["moved"]


def test_every_output_says_that_its_volumes_are_estimated(demo_run):
    zones = json.loads((demo_run.folder / "zones.geojson").read_text())["features"]
    central = next(zone["properties"] for zone in zones if zone["properties"]["name"] == "Central Station")
    assert central["stop_ids"] == ["central-a", "central-b", "central-rail"]
    assert central["volumes"] == demo_run.summary["riders"]["volumes"] == "estimated"
    assert set(pd.read_csv(demo_run.folder / "connections.csv").volumes) == {"estimated"}


@pytest.mark.slow
def test_one_seed_gives_the_same_bytes_with_one_process_or_two(demo_run, tmp_path):
    syncbus.optimize(demo_town(), tmp_path, {"search": DEMO_SETTINGS["search"] | {"processes": 2}})
    assert contents(tmp_path) == contents(demo_run.folder)


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_a_run_with_no_shifts_gives_back_the_same_files(tmp_path):
    result = syncbus.optimize(demo_town(), tmp_path, {"rules": {"max_shift_minutes": 0}, **DEMO_SETTINGS})
    with zipfile.ZipFile(tmp_path / "gtfs.zip") as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == contents(demo_town())
    assert (result.summary["outcome"], result.summary["reason"]) == ("unchanged", "no trip may move")


@pytest.mark.parametrize("earlier", [{}, {"notes.txt": b"mine"}])
@pytest.mark.slow
def test_a_run_that_fails_leaves_the_folder_as_it_was(tmp_path, monkeypatch, earlier):
    def fail(*arguments):
        raise OSError("no space left")

    source, out = feeder_and_trunk().save(tmp_path / "feed.zip"), tmp_path / "out"
    for name, text in earlier.items():
        out.mkdir(exist_ok=True)
        (out / name).write_bytes(text)
    monkeypatch.setattr("pipeline.jobs.delivery.write_results", fail)
    with pytest.raises(OSError, match="no space"):
        syncbus.optimize(source, out, DEMO_SETTINGS)
    assert {path.name for path in tmp_path.iterdir()} == ({"feed.zip", "out"} if earlier else {"feed.zip"})
    assert not earlier or contents(out) == earlier


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_a_second_run_replaces_the_results_and_keeps_the_users_files(tmp_path):
    source = feeder_and_trunk().save(tmp_path / "feed.zip")
    before = source.read_bytes()
    with staged(tmp_path) as earlier:
        (earlier / "summary.json").write_text("old")
    result = syncbus.optimize(source, tmp_path, DEMO_SETTINGS)
    assert json.loads((tmp_path / "summary.json").read_text()) == result.summary
    assert source.read_bytes() == before


def test_results_never_replace_the_source(tmp_path):
    with pytest.raises(syncbus.InputError, match="would overwrite"):
        syncbus.optimize(feeder_and_trunk().save(tmp_path / "gtfs.zip"), tmp_path)
    with pytest.raises(syncbus.InputError, match="would overwrite"):
        syncbus.optimize(demo_town(), demo_town())


def test_a_feed_that_breaks_a_rule_does_not_leave(tmp_path):
    baseline = feeder_and_trunk().baseline()
    shifts = 7 * (baseline.network.trips.trip_id == "bus-3").to_numpy(int)
    write_zip(revise_feed(baseline.feed, baseline.network, Plan(shifts)), tmp_path / "gtfs.zip")
    with pytest.raises(VerificationError, match="bus-3"):
        verify_times(tmp_path / "gtfs.zip", baseline.network, baseline.rulebook, Plan(shifts))


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_text_that_a_spreadsheet_would_run_stays_text_in_the_csv_files(tmp_path):
    town = feeder_and_trunk()
    town.tables["routes"][1]["route_short_name"] = "=1+1"
    folder = syncbus.optimize(town.save(tmp_path / "feed.zip"), tmp_path / "out", TINY).folder
    changes = pd.read_csv(folder / "changes.csv")
    assert set(changes.route) == set(pd.read_csv(folder / "connections.csv").from_route) == {"'=1+1"}
    assert changes.shift_minutes.max() < 0


@pytest.mark.slow
def test_the_demo_town_gains_with_the_default_settings(tmp_path, without_pages):
    summary = syncbus.optimize(demo_town(), tmp_path / "out", {"search": {"processes": 1}}).summary
    riders = summary["riders"]
    assert riders["confidence_interval"][0] > 0.5
    assert riders["after"]["late_share"] < riders["before"]["late_share"] + 0.003
    assert summary["holds"]["if_kept"]["late_share"] < riders["after"]["late_share"]
