"""The timed transfers that a feed gets for its holds, and what becomes of them once the agency has adopted it."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.decisions.decisions import Decisions
from pipeline.gtfs.feed import read_feed
from pipeline.jobs.bound import holdable_of, with_decisions
from pipeline.jobs.delivery import write_feed
from pipeline.network.plan import Plan
from pipeline.planning.revision import Revision
from pipeline.settings import load_settings
from tests.planning.test_holds import RULE, chosen
from tests.town import Town

RELY = load_settings({"holds": {"mode": "rely"}})
HUB = {"from_stop_id": "hub", "to_stop_id": "hub"}
NAMED = {"route": "out", "stop": "hub", "feeder": "in"}


def town(feeder="A 08:00, hub 08:20", bus="hub 08:24, B 08:40"):
    made = Town(A=(-3000, 0), hub=(0, 0), bay=(0, 100), B=(3000, 0))
    return made.line("in", feeder, 60, 2).line("out", bus, 60, 2)


def adopted(made):
    for n in range(2):
        trips = {"from_trip_id": f"in-{n}", "to_trip_id": f"out-{n}"}
        made.add("transfers", **HUB, **trips, transfer_type=1, min_transfer_time=60, syncbus_hold_seconds=120)
    return made


@pytest.fixture
def written(tmp_path):
    def timed_rows(baseline, rules=(), shifts=(0, 0, 0, 0)):
        plan = Plan(np.array(shifts, np.int32))
        plan = replace(plan, holds=holdable_of(baseline, RELY).holds_of(rules, plan.shifts).promised(baseline.network))
        write_feed(baseline, Revision(plan, None, None), False, tmp_path / "gtfs.zip")
        table = read_feed(tmp_path / "gtfs.zip").table("transfers")
        table = table.where(table.text("transfer_type") == "1")
        return list(zip(table.text("to_trip_id"), table.text("min_transfer_time"), strict=True))

    return timed_rows


@pytest.mark.parametrize(("needed", "rows"), [(300, []), (240, [("out-0", "240"), ("out-1", "240")])])
def test_a_row_leaves_the_time_that_the_agency_says_a_change_takes_and_repeats_it(written, needed, rows):
    made = town().add("transfers", **HUB, transfer_type=2, min_transfer_time=needed)
    assert written(made.baseline(), [RULE]) == rows


def test_a_row_gives_the_walk_and_the_margin_for_planners_that_ignore_its_trips(written):
    assert written(town("A 08:00, bay 08:20").baseline(), [RULE]) == [("out-0", "164"), ("out-1", "164")]


def test_no_row_promises_a_walk_that_outlasts_the_wait(written):
    assert written(town("A 08:00, bay 08:24").baseline(), [RULE._replace(wait_minutes=1)]) == []


@pytest.mark.parametrize(
    "loop", [{"feeder": "A 08:00, hub 08:20, A 08:30, hub 08:45"}, {"bus": "hub 08:02, A 08:12, hub 08:24, B 08:40"}]
)
def test_no_row_is_written_that_would_mean_another_call_of_a_loop(written, loop):
    baseline = town(**loop).baseline()
    assert written(baseline, [RULE]) == []


def test_adopted_rows_stay_and_get_their_standing_order_back(written):
    made = adopted(town(bus="hub 08:22, B 08:40"))
    assert written(made.baseline()) == [("out-0", "60"), ("out-1", "60")]
    choice = chosen(made)
    assert (choice.holds.rules, choice.gains) == ((RULE._replace(until_hour=10, wait_minutes=2),), (0,))


def test_an_adopted_row_goes_once_its_feeder_comes_too_late_and_the_agencys_own_stays(written):
    made = adopted(town("A 08:00, hub 08:34"))
    made.add("transfers", **HUB, from_trip_id="in-0", to_trip_id="out-1", transfer_type=1)
    baseline = made.baseline()
    assert written(baseline) == [("out-1", "")]
    assert [(flaw.kind, flaw.count) for flaw in baseline.model.flaws] == [("stale_hold", 2)]


def test_an_adopted_row_goes_once_new_times_leave_no_room_for_its_wait(written):
    baseline = adopted(town()).baseline({"rules": {"arrive_by": {"at": "B", "time": "08:42"}}})
    assert written(baseline, shifts=(0, 0, 2, 0)) == [("out-1", "60")]


@pytest.mark.parametrize(
    ("mode", "decision", "rows"),
    [
        ("rely", {"decision": "leave"}, []),
        ("advise", {"decision": "take", "wait_minutes": 2}, [("out-0", "60"), ("out-1", "60")]),
        ("advise", {"decision": "take", "wait_minutes": 2, "from_hour": 9}, [("out-1", "60")]),
        ("off", {"decision": "take", "wait_minutes": 2}, []),
    ],
)
def test_a_scheduler_withdraws_an_adopted_hold(written, mode, decision, rows):
    decisions = Decisions.model_validate({"holds": [NAMED | decision]})
    baseline = with_decisions(adopted(town()).baseline(), decisions, load_settings({"holds": {"mode": mode}}))
    assert written(baseline) == rows
