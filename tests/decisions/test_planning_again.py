"""`optimize --decisions` keeps what was decided, and plans the rest."""

import pytest

import syncbus
from pipeline.decisions.decided import decisions_of, read_decisions
from pipeline.decisions.file import file_text
from pipeline.export.summary import Summary
from pipeline.export.terminal import closing_lines
from tests.decisions.hubs import SETTINGS, hubs, leave, moves, numbers, on_trips, take
from tests.jobs.test_apply import edited


@pytest.mark.slow
def test_taken_trips_keep_their_shift_left_ones_their_times_and_others_still_move(tmp_path, without_pages):
    source, path = hubs().save(tmp_path / "town.zip"), tmp_path / "decisions.toml"
    barred = '{ decision = "leave", route = "out", stop = "in hub", feeder = "in" }'
    decisions = on_trips(take("bus", -4, between="08:00-10:00"), leave("van"), leave("gone"))
    path.write_text(file_text(decisions).replace("holds = [", f"holds = [{barred}"))
    summary = syncbus.optimize(source, tmp_path / "out", {**SETTINGS, "decisions": str(path)}).summary
    moved = moves(source, tmp_path / "out" / "gtfs.zip")
    assert moved.keys() == {"bus", "cab"}
    assert min(moved["bus"]) >= -5
    assert summary["proposals"][0]["instructions"] == [
        "Route bus to bus hub, Mon-Sun 08:00 to 10:00: 4 minutes earlier."
    ]
    assert summary["proposals"][0]["reason"].startswith("It was taken before.")
    assert [each["trips"][0]["between"] for each in summary["decisions"]["new"] if "bus" in str(each)] == [
        "11:00-13:00"
    ]
    assert summary["holds"]["proposals"] == []
    lines = "\n".join(closing_lines(Summary.model_validate(summary), "out"))
    assert "3 of 4 kept as written" in lines
    assert (
        'Warning: a decision no longer fits the feed (route gone: left as it is; the feed has no route "gone")' in lines
    )


@pytest.mark.slow
def test_a_workbooks_yes_is_taken_its_no_is_left_and_a_blank_stays_open(hub_run, tmp_path):
    number = numbers(hub_run[1].summary)
    edits = [
        ("Proposals", number["van"], "Take", "no"),
        ("Proposals", number["cab"], "Take", ""),
        ("By route", "bus-5", "Shift minutes", -3),
    ]
    decisions = decisions_of(read_decisions(edited(hub_run, tmp_path / "changes.xlsx", *edits)), hubs().network())[0]
    assert [str(each).rpartition(" (")[0] for each in (*decisions.trips, *decisions.holds)] == [
        "route bus from bus west to bus hub, Mon-Sun 08:00 to 12:00: 5 min earlier",
        "route bus from bus west to bus hub, Mon-Sun 13:00: 3 min earlier",
        "route van from van west to van hub, Mon-Sun 08:00 to 13:00: left as it is",
        "At in hub, Mon-Sun 08:00 to 14:00: route out waits up to 3 minutes for route in",
    ]
