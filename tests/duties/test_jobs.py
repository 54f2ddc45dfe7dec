"""Whole runs with drivers' duties. The town and its duties are made up."""

import pytest

import syncbus
from flows.cli import main
from flows.demo_town import demo_town
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.source import read_files
from tests.duties.test_duties import apart, duty
from tests.publishing.office import departures, town

pytestmark = pytest.mark.slow

SEARCH = {"effort": 0.1, "processes": 1, "accept_late_percent": 100}


def town_with_reliefs():
    """Buses would leave earlier, to meet their trains. But a bus's driver comes in on the staff's tram just before."""
    made = town().stop("depot", -9000, 0).route("staff", 0)
    for number in range(8):
        hour, before = f"{8 + number:02}", f"{7 + number:02}"
        made.trip(f"staff-{number}", "staff", f"depot {before}:45, A {before}:55")
        made.tables["stop_times"][-2]["pickup_type"] = 1
        duty(
            made,
            f"b{number}",
            f"{before}:45-{before}:55 depot-A staff-{number}",
            f"{hour}:00-{hour}:20 A-hub bus-{number}",
        )
        duty(made, f"v{number}", f"{before}:50-{hour}:00 C sign-on", f"{hour}:00-{hour}:20 C-fork van-{number}")
    return made


@pytest.mark.usefixtures("without_pages")
def test_a_relief_that_the_search_would_break_is_kept_with_the_duties(tmp_path, capsys):
    duties = apart(made := town_with_reliefs(), tmp_path)
    source, blind = made.save(tmp_path / "town.zip"), tmp_path / "blind"
    summary = syncbus.optimize(source, blind, {"search": SEARCH}).summary
    assert departures(blind / "gtfs.zip")["bus-2"] < 600
    assert "duties" not in summary and "duties and breaks" in summary["not_checked"][0]
    changes = [str(source), str(blind / "changes.csv"), "--out", str(tmp_path / "applied")]
    assert main(["apply", *changes, "--duties", str(duties)]) == 2
    assert "(trips staff-2 and bus-2)" in capsys.readouterr().err

    kept = syncbus.optimize(source, tmp_path / "kept", {"search": SEARCH, "data": {"duties": duties}})
    times = departures(kept.folder / "gtfs.zip")
    assert times["van-2"] < 600 <= times["bus-2"]
    assert "run_events.txt" not in read_files(kept.folder / "gtfs.zip")
    events = read_files(kept.folder / "revised-duties.zip")["run_events.txt"].decode()
    assert f"sign-on,,C,09:{times['van-2'] - 550:.0f}:00,C,09:{times['van-2'] - 540:.0f}:00" in events
    assert kept.summary["duties"]["total"] == 16
    assert not any("duties and breaks" in item for item in kept.summary["not_checked"])


def test_the_demo_towns_duties_leave_with_its_new_times(demo_run):
    old, new = (read_feed(path) for path in (demo_town(), demo_run.folder / "gtfs.zip"))
    events, leaves = (
        new.table("run_events").rows,
        new.table("stop_times").rows.groupby("trip_id").departure_time.first(),
    )
    driven = events[events.trip_id != ""]
    assert old.files["run_events.txt"] != new.files["run_events.txt"]
    assert driven.start_time.tolist() == leaves[driven.trip_id].tolist()
    assert demo_run.summary["warnings"] == []
    assert "duties were checked" in (demo_run.folder / "report.html").read_text(encoding="utf-8")
