"""What commit 07ad7fb stored: a decisions file, a workbook with holds, a history with them, and folders of results."""

import os
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import syncbus
from flows.cli import main
from pipeline.decisions.file import read_decision_file
from pipeline.errors import InputError
from pipeline.export.folder import SCENARIO_FILES, check_results, check_series, result_names, staged
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.writer import write_zip
from pipeline.publishing.trip_record import read_trip_record
from pipeline.settings import load_settings
from tests.decisions.hubs import hubs, moves
from tests.publishing.office import Office
from tests.release.release import STORED, cut_to, keys_of, lay_out, read_json, stop_times

LATER = STORED.with_name("stored-07ad7fb")
SUMMARY = read_json(LATER / "results/optimize/summary.json")
RESULTS, DECISIONS = Path("results/optimize"), Path("feeds/decisions.toml")
PAGES = ("report.html", "notice.html", "board.html", "hold_sheet.html")
NEXT_NIGHT = date(2030, 3, 21)
TAKEN = {"bus": {-5}, "cab": {-5}}
HELD_TRIPS = [f"out-{hour}" for hour in range(6)]


@pytest.fixture
def office(tmp_path, monkeypatch, without_pages):
    """Git keeps no file's date, so the results get theirs back, and their feed its very bytes."""
    monkeypatch.chdir(lay_out(tmp_path, LATER))
    write_zip(read_feed(RESULTS / "gtfs.zip"), RESULTS / "gtfs.zip")
    Path("results/scenarios/scenarios.html").write_text("stands for the page")
    for path in Path("results").glob("*/*"):
        os.utime(path, (1e9, 1e9))
    return Office(tmp_path)


def held_trips(folder):
    return pd.read_csv(folder / "holds.csv").to_trip_id.tolist()


def test_the_ledger_has_its_shifts_and_its_promised_hold():
    record = read_trip_record(LATER / "history/2/ledger.json")
    (period,) = record.periods
    assert sorted(period.plan.shifts[period.plan.shifts != 0]) == [-5] * 12
    assert [(rule.route, rule.stop_id, rule.feeder, rule.wait_minutes) for rule in period.promised] == [
        ("out", "hub3", "in", 3)
    ]


def test_a_night_with_nothing_new_makes_no_search_and_touches_no_file(office):
    before = office.files()
    outcome = office.night(today=NEXT_NIGHT)
    assert (outcome.status, outcome.summary, outcome.warnings) == ("unchanged", None, [])
    assert office.files() == before


def test_a_rollback_publishes_the_first_version(office):
    assert main(["rollback"]) == 0
    assert stop_times(office.published) == (LATER / "history/1/gtfs.unzipped/stop_times.txt").read_bytes()


def test_decide_reads_the_summary_and_changes_one_line_of_the_decisions(office):
    before = DECISIONS.read_text().splitlines()
    assert syncbus.decide(RESULTS, DECISIONS, take="3") == ([3], [])
    assert [old == new for old, new in zip(before, DECISIONS.read_text().splitlines(), strict=True)].count(False) == 1
    assert [(each.route, each.is_taken) for each in read_decision_file(DECISIONS).trips] == [
        (route, True) for route in ("bus", "van", "cab")
    ]


def test_a_run_takes_the_place_of_the_results_and_leaves_the_users_files(office):
    """Even those under a name that only later releases write."""
    check_results(RESULTS, "optimize", load_settings(), [])
    todays = {"areas.csv", "fix.txt", *result_names("optimize", load_settings().model_dump())}
    own = todays - {*PAGES, *(path.name for path in RESULTS.iterdir())}
    for name in own:
        (RESULTS / name).write_text("mine")
        os.utime(RESULTS / name, (0, 0))
    with staged(RESULTS) as folder:
        (folder / "summary.json").write_text("new")
    assert {path.name for path in RESULTS.glob("[a-z]*")} == {"summary.json", *own}


@pytest.mark.parametrize("name", ["changes.xlsx", "gtfs.zip", "changes.csv"])
def test_a_result_that_was_saved_again_is_not_replaced(office, name):
    """A workbook or a feed is known by its bytes, even with its old date."""
    if name == "changes.xlsx":
        openpyxl.load_workbook(RESULTS / name).save(RESULTS / name)
    elif name == "gtfs.zip":
        with zipfile.ZipFile(RESULTS / name, "a") as archive:
            archive.writestr("shapes.txt", "mine")
    os.utime(RESULTS / name, (1e9, 1e9 + name.endswith(".csv")))
    with pytest.raises(InputError, match=rf"would replace \S+{name}, which"):
        syncbus.optimize(office.source, RESULTS)


@pytest.mark.parametrize(("series", "names"), [("scenarios", SCENARIO_FILES), ("table5", ["table5.csv", "table5.md"])])
def test_the_other_folders_can_be_written_to_until_a_table_is_edited(office, series, names):
    out = Path("results", series)
    check_series(out, series, names)
    (out / names[0]).touch()
    with pytest.raises(InputError, match=rf"would replace \S+{names[0]}, which"):
        check_series(out, series, names)


@pytest.mark.slow
def test_the_workbook_gives_the_times_and_the_holds_that_it_gave(office):
    result = syncbus.apply(office.source, RESULTS / "changes.xlsx", "applied")
    assert stop_times(result.folder / "gtfs.zip") == stop_times(RESULTS / "gtfs.zip")
    assert held_trips(result.folder) == held_trips(RESULTS) == HELD_TRIPS
    assert cut_to(SUMMARY["settings"], result.summary["settings"]) == SUMMARY["settings"]


@pytest.mark.slow
def test_a_run_into_the_same_folder_writes_every_key_of_the_summary_and_every_column(office):
    def columns():
        return {(path.name, name) for path in RESULTS.glob("*.csv") for name in pd.read_csv(path).columns}

    before = columns()
    summary = syncbus.optimize(office.source, RESULTS, "feeds/settings.toml").summary
    assert {key for key in keys_of(SUMMARY) if not key.startswith("search.")} - keys_of(summary) == set()
    assert before <= columns()


@pytest.mark.slow
def test_the_decisions_bind_a_night_whose_source_has_new_ids_and_a_renamed_terminal(office):
    town = hubs("~new")
    town.tables["stops"][0]["stop_name"] = "Westgate"
    outcome = office.night(town, NEXT_NIGHT)
    assert (outcome.status, [each.state for each in outcome.summary.decisions.made]) == ("published", ["kept"] * 4)
    assert moves(office.source, office.published) == TAKEN
    assert held_trips(office.home) == [f"{trip}~new" for trip in HELD_TRIPS]
