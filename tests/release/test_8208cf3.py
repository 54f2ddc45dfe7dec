"""What commit 8208cf3 stored: workbooks with proposals, collected visits, and a history with a held version."""

from datetime import date

import pytest

import syncbus
from flows.cli import main
from pipeline.publishing.collecting import Collector
from pipeline.publishing.recovered_record import recovered_record
from pipeline.publishing.trip_record import read_trip_record
from pipeline.version import VERSION
from tests.observations.made_up import DAY, message, moment, read, update
from tests.publishing.office import Office, town
from tests.release.release import STORED, cut_to, keys_of, lay_out, read_json, stop_times
from tests.web import answer

LATER = STORED.with_name("stored-8208cf3")
RESULTS = LATER / "results" / "optimize"
SUMMARY = read_json(RESULTS / "summary.json")


@pytest.fixture
def office(tmp_path, monkeypatch, without_pages):
    monkeypatch.chdir(lay_out(tmp_path, LATER))
    return Office(tmp_path)


def test_this_release_has_a_number_of_its_own():
    assert SUMMARY["syncbus_version"] != VERSION


def test_the_held_season_waits_and_is_then_published_without_a_search(office):
    before = office.published.read_bytes()
    outcomes = [office.night(today=date(2030, 12, 31))]
    assert office.published.read_bytes() == before
    outcomes.append(office.night(today=date(2031, 1, 1)))
    assert [(each.status, each.summary) for each in outcomes] == [("held", None), ("published", None)]
    assert office.published.read_bytes() == (office.home / "history/3/gtfs.zip").read_bytes()
    assert [version.number for version in office.state().versions] == [1, 2, 3]


def test_a_rollback_publishes_the_first_version(office):
    assert main(["rollback"]) == 0
    assert stop_times(office.published) == (LATER / "history/1/gtfs.unzipped/stop_times.txt").read_bytes()


def test_a_lost_record_of_announced_times_is_worked_out_as_it_was_stored(office):
    folder = office.home / "history/1"
    records = [recovered_record(folder), read_trip_record(folder / "ledger.json")]
    found, stored = (
        [
            (each.since, set(zip(record.trips.trip_id, record.trips.start, each.plan.shifts, strict=True)))
            for each in record.periods
        ]
        for record in records
    )
    assert found == stored
    assert len(found) == 2


def test_the_collected_visits_are_read_and_added_to(office, site):
    """Three hours of two visits of each of four routes, all two minutes behind the source."""
    before = read(town(buses=4), office.home / "observed")[0]
    assert len(before) == 24
    assert before["03-01 train-0 hub"] == 120
    site.answers = [
        answer(message(moment("11:00"), update("train-0", {"stop_id": "hub", "departure": {"time": moment("08:21")}})))
    ]
    Collector("town").poll(office.list(realtime=site.url).entry(), DAY, str)
    assert read(town(buses=4), office.home / "observed")[0] == before | {"03-01 train-0 hub": 180}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "proposals", "times"),
    [
        ("changes.xlsx", None, "stop_times.txt"),
        ("changes.xlsx", "1", "stop_times-of-proposal-1.txt"),
        ("changes.csv", "1", "stop_times-of-proposal-1.txt"),
    ],
)
def test_the_changes_give_the_times_that_they_gave(office, changes, proposals, times):
    result = syncbus.apply("feeds/this-season.zip", RESULTS / changes, "applied", proposals=proposals)
    assert stop_times(result.folder / "gtfs.zip") == (RESULTS / times).read_bytes()
    if changes.endswith("xlsx"):
        assert cut_to(SUMMARY["settings"], result.summary["settings"]) == SUMMARY["settings"]


@pytest.mark.slow
def test_a_run_writes_every_key_of_the_summary_and_every_column(office):
    flags = "--observed outputs/town/observed --effort 0.1 --processes 1 --accept-late 100 --out again"
    assert main(["optimize", "feeds/this-season.zip", *flags.split()]) == 0
    summary = read_json(office.folder / "again/summary.json")
    assert {key for key in keys_of(SUMMARY) if not key.startswith("search.")} - keys_of(summary) == set()
    for name in ("changes.csv", "proposals.csv"):
        old, new = (
            (folder / name).read_text("utf-8-sig").splitlines()[0] for folder in (RESULTS, office.folder / "again")
        )
        assert set(old.split(",")) <= set(new.split(","))
