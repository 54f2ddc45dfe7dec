"""Arrive by, leave after, and round minutes."""

import numpy as np
import pytest

import syncbus
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.errors import InputError
from pipeline.gtfs.feed import read_feed
from pipeline.rules.breaches import shift_breaches
from tests.rules.ruled import Ruled
from tests.town import TINY, Town, feeder_and_trunk

BELL = {"at": "school", "time": "08:20", "within_minutes": 10}


def school_town():
    """Route 1 is at the school at 08:07 and 08:22, and route 2 at 08:24."""
    town = Town(A=(0, 0), school=(3000, 0), B=(6000, 0), C=(3000, 3000))
    town.line("1", "A 07:50, school 08:07, B 08:20", every=15, count=2)
    return town.trip("2-0", "2", "C 08:10, school 08:24")


def breaches(rules, moves):
    return [str(each) for each in shift_breaches(rules.network, rules.book, 60 * rules.shifts(moves))]


def test_the_trip_that_needs_the_least_shift_serves_the_bell_and_then_goes_on_doing_so():
    rules = Ruled(school_town(), arrive_by=BELL)
    assert rules.start == {"1-1": -2}
    assert rules.bounds["1-1"] == (-5, -2)


def test_each_route_that_is_named_serves_it():
    assert Ruled(school_town(), arrive_by={**BELL, "routes": ["1", "2"]}).start == {"1-1": -2, "2-0": -4}


def test_another_trip_serves_it_where_the_nearest_is_frozen():
    assert Ruled(school_town(), arrive_by=BELL, freeze={"trips": "1-1"}).start == {"1-0": 3}


def test_a_bus_that_ends_at_the_school_takes_nobody_home():
    assert Ruled(school_town(), leave_after={**BELL, "time": "08:24"}).start == {"1-1": 2}


def test_a_time_after_midnight_goes_by_the_clock():
    town = Town(A=(0, 0), school=(3000, 0)).trip("owl", "1", "A 24:10, school 24:33")
    assert Ruled(town, arrive_by={**BELL, "time": "00:30"}).start == {"owl": -3}


def test_a_scheduler_may_serve_it_with_another_trip_but_not_with_none():
    rules = Ruled(school_town(), arrive_by=BELL)
    assert breaches(rules, {"1-0": 3}) == []
    assert breaches(rules, {}) == [
        "arrive by: the 08:20 at school on Mon-Sun has no bus that arrives at school from 08:10 to 08:20 (trip 1-1)"
    ]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"arrive_by": {**BELL, "time": "09:00"}}, "the nearest is the 08:24 arrival of route 2 at school stop"),
        ({"leave_after": {**BELL, "routes": "2"}}, "no such bus picks riders up there"),
        ({"arrive_by": {**BELL, "at": "skool"}}, r'rules.arrive_by\[1\].at: the feed has no stop "skool"'),
        ({"arrive_by": {**BELL, "time": "soon"}}, r"rules.arrive_by\[1\].time cannot be 'soon': write a time"),
        ({"arrive_by": BELL, "max_moved": 0}, r"rules.arrive_by\[1\] \(a bus arrives .*\); rules.max_moved"),
    ],
)
def test_a_time_that_cannot_be_served_is_refused(rules, message):
    with pytest.raises(InputError, match=message):
        Ruled(school_town(), **rules)


def test_only_trips_on_round_minutes_are_held_to_them():
    town = Town(A=(0, 0), B=(3000, 0)).trip("a", "1", "A 08:05, B 08:21").trip("b", "1", "A 09:02, B 09:20")
    rules = Ruled(town.trip("c", "2", "B 10:00, A 10:20"), least_shift_minutes=1, routes={"1": {"round_minutes": 5}})
    minutes = np.arange(-5, 6)
    assert [minutes[~row].tolist() for row in rules.book.shape.bars(minutes)] == [[-5, 0, 5], *[minutes.tolist()] * 2]
    assert rules.book.shape.stride_minutes == 5
    (flaw,) = shape_flaws(rules.network, rules.book, 60 * rules.shifts({"a": 2, "b": 2}))
    assert (flaw.kind, flaw.example) == ("shape_round_minutes", "the 08:05 of route 1 from A stop on Mon-Sun")


def test_a_required_shift_is_rounded_where_the_requirement_leaves_room():
    assert Ruled(school_town(), arrive_by=BELL, round_minutes=5, headway_change_percent=50).start == {"1-1": -5}
    assert Ruled(school_town(), arrive_by={**BELL, "within_minutes": 1}, round_minutes=5).start == {"1-1": -2}


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_a_search_keeps_round_minutes_and_a_bell(tmp_path):
    """The train leaves at :18, so each bus gains by five minutes earlier. The first may not be in before 08:20."""
    rules = {"round_minutes": 5, "arrive_by": {"at": "hub", "time": "08:25", "within_minutes": 5}}
    syncbus.optimize(feeder_and_trunk().save(tmp_path / "town.zip"), tmp_path / "out", TINY | {"rules": rules})
    rows = read_feed(tmp_path / "out" / "gtfs.zip").table("stop_times").rows
    arrivals = rows.arrival_time[(rows.stop_id == "hub") & rows.trip_id.str.startswith("bus")]
    assert arrivals.str[3:5].tolist() == ["20", *["15"] * 7]
