"""Each default rule, on values worked out by hand."""

import numpy as np
import pytest

from pipeline.export.feed import revise_feed
from pipeline.network.build import build_network
from pipeline.network.plan import Plan
from pipeline.rules.breaches import find_breaches, vehicle_use
from pipeline.rules.constraints import nearest_plan
from tests.rules.ruled import Ruled
from tests.town import Town, feeder_and_trunk

FREE = (None, None)


def street():
    return Town(A=(0, 0), B=(3000, 0), C=(6000, 0), near_B=(3000, 250), D=(3000, 3000))


def test_a_trip_moves_five_minutes_and_never_before_midnight():
    town = street().trip("early", "1", "A 00:02:30-00:04, B 00:20").trip("day", "1", "A 08:00, B 08:20")
    assert Ruled(town).bounds == {"early": (-2, 5), "day": (-5, 5)}


def test_only_buses_coaches_and_trolleybuses_move():
    town = street()
    for kind in (0, 1, 2, 3, 4, 11, 12, 100, 200, 700, 715, 800, 900, 1501):
        town.route(str(kind), kind).trip(str(kind), str(kind), "A 08:00, B 08:20")
    assert Ruled(town).fixed == {"0", "1", "2", "4", "12", "100", "900", "1501"}


def test_a_headway_changes_by_a_quarter_and_five_minutes_at_most():
    town = street().trip("short", "1", "A 08:05, B 08:15")
    for trip, later in (("a", 0), ("b", 10), ("c", 70)):
        town.trip(trip, "1", "A 08:00, B 08:10, C 08:20", later=later)
    rules = Ruled(town)
    assert rules.room("headway", "a", "b") == (-2.5, 2.5)
    assert rules.room("headway", "b", "c") == (-5, 5)
    assert rules.room("headway", "a", "short") == FREE
    assert (rules.broken({"b": 2}), rules.broken({"b": 3})) == (set(), {"headway"})


def test_rules_hold_on_a_day_that_occurs_once():
    town = street().line("1", "A 08:00, B 08:20", every=60, count=2).trip("extra", "1", "A 08:08, B 08:28", "fair")
    town.add("calendar_dates", service_id="fair", date="20300704", exception_type=1)
    assert Ruled(town).room("headway", "1-0", "extra") == (-2, 2)


def test_headway_and_layover_hold_across_midnight():
    town = (
        street()
        .trip("late", "1", "A 23:56, A 24:01", block_id="x")
        .trip("early", "1", "A 00:08, A 00:13", block_id="x")
    )
    rules = Ruled(town)
    assert rules.room("headway", "late", "early") == (-3, 3)
    assert rules.room("layover", "late", "early")[0] == -2


@pytest.mark.parametrize(
    ("onward", "least"),
    [
        ("B 08:32, A 09:00", -7),
        ("B 08:23, A 09:00", 0),
        ("near_B 08:32, A 09:00", -7),
        ("C 08:40, A 09:00", -8.94),  # 3 km at 30 km/h is 6 minutes, and 1% more allows for the map.
    ],
)
def test_a_layover_keeps_five_minutes_plus_deadhead(onward, least):
    town = street().trip("a", "1", "A 08:00, B 08:20-08:22", block_id="x").trip("b", "2", onward, block_id="x")
    assert Ruled(town).room("layover", "a", "b") == (pytest.approx(least, abs=0.01), None)


def test_a_block_that_overlaps_today_gains_no_other_overlap():
    town = (
        street()
        .trip("long", "1", "A 08:00, B 10:00", block_id="x")
        .trip("inside", "2", "A 08:30, B 09:00", block_id="x")
    )
    rules = Ruled(town.trip("next", "3", "B 10:02, A 11:00", block_id="x"))
    assert rules.room("layover", "long", "inside") == (0, None)
    assert rules.broken({"next": -1}) == {"layover"}


def test_trips_without_blocks_are_chained_first_in_first_out():
    town = street().trip("in1", "1", "A 08:00, B 08:20").trip("in2", "2", "C 08:00, B 08:24")
    rules = Ruled(town.trip("out1", "3", "near_B 08:27, A 09:00").trip("out2", "4", "B 08:40, C 09:00"))
    assert rules.room("fleet", "in1", "out1") == (-2, None)
    assert rules.room("fleet", "in2", "out2") == (-11, None)
    assert rules.room("fleet", "in2", "out1") == FREE
    use = vehicle_use(rules.network, 60 * rules.shifts({"in1": 5, "in2": 5, "out1": -5}))
    assert (use[0].buses_before, use[0].buses_after) == (2, 3)


@pytest.mark.parametrize(
    ("arrivals", "departures", "chains"),
    [
        ({"1": "08:20", "2": "08:20"}, {"2": "08:30", "1": "08:35"}, {"11", "22"}),
        ({"1": "08:20", "2": "08:24"}, {"2": "08:30", "1": "08:30"}, {"11", "22"}),
        ({"3": "08:20", "1": "08:24"}, {"1": "08:30", "2": "08:30"}, {"11", "32"}),
        ({"3": "08:20", "1": "08:24", "2": "08:24"}, {"1": "08:30", "2": "08:30"}, {"11", "32"}),
        ({"1": "08:20", "2": "08:24"}, {"2": "08:30", "1": "08:35"}, {"12", "21"}),
        ({"1": "08:20", "2": "08:24"}, {"2": "08:30"}, {"12"}),
    ],
)
def test_a_bus_stays_on_its_route_only_where_first_in_first_out_leaves_a_choice(arrivals, departures, chains):
    town = street()
    for route, time in arrivals.items():
        town.trip(f"in{route}", route, f"A 08:00, B {time}")
    for route, time in departures.items():
        town.trip(f"out{route}", route, f"B {time}, C 09:00")
    rules = Ruled(town)
    assert {a + b for a in arrivals for b in departures if rules.room("fleet", f"in{a}", f"out{b}") != FREE} == chains


def test_vehicle_hours_grow_by_half_a_percent_of_the_day():
    town = street()
    for block in "xy":  # Two blocks of 350 minutes leave 3.5 minutes.
        town.trip(f"{block}1", f"{block}1", "A 06:00, B 06:30", block_id=block)
        town.trip(f"{block}2", f"{block}2", "D 11:20, C 11:50", block_id=block)
    rules = Ruled(town)
    assert rules.broken({"x1": -3}) == rules.broken({"x1": -5, "y2": -2}) == set()
    assert rules.broken({"x1": -3, "y2": 1}) == {"vehicle hours"}


def test_a_timed_transfer_between_stops_keeps_departures_within_five_minutes():
    town = street().trip("in", "1", "A 08:00, B 08:20").trip("own", "1", "B 08:22, C 08:40")
    town.trip("soon", "2", "B 08:24, C 08:40").trip("late", "3", "B 08:26, C 08:40").trip(
        "gone", "4", "B 08:19, C 08:40"
    )
    rules = Ruled(town.add("transfers", from_stop_id="B", to_stop_id="B", transfer_type=1))
    rooms = {trip: rules.room("timed transfer", "in", trip) for trip in ("own", "soon", "late", "gone")}
    assert rooms == {"own": FREE, "soon": (-4, None), "late": FREE, "gone": FREE}


def test_a_timed_transfer_between_trips_keeps_time_for_the_walk():
    town = street().trip("in", "1", "A 08:00, B 08:20").trip("out", "2", "near_B 08:32, C 08:50")
    town.add("transfers", from_stop_id="B", to_stop_id="near_B", from_trip_id="in", to_trip_id="out", transfer_type=1)
    # 250 m x 1.3 at 4.5 km/h is 260 s.
    assert Ruled(town).room("timed transfer", "in", "out") == (-7.67, None)


def test_a_timed_transfer_at_a_blank_time_holds_by_distance_and_by_count():
    town = street().stop("X", 600, 0).trip("in", "1", "A 08:00, X, B 08:20").trip("out", "2", "X 08:11, D 08:40")
    town.add("transfers", from_stop_id="X", to_stop_id="X", transfer_type=1)
    assert Ruled(town).room("timed transfer", "in", "out") == (-1, None)


def test_a_timed_transfer_to_a_flawed_trip_holds():
    town = street().trip("in", "1", "A 08:00, B 08:20").trip("out", "2", "B 08:22, lost 08:30, C 08:40")
    town.add("transfers", from_stop_id="B", to_stop_id="B", transfer_type=1)
    assert Ruled(town).room("timed transfer", "in", "out") == (-2, None)


@pytest.mark.parametrize(("kind", "room"), [(4, (-3, 0)), (5, (-3, None))])
def test_linked_trips_keep_their_layover_and_seated_riders_wait_no_longer(kind, room):
    town = street().trip("in", "1", "A 08:00, B 08:20").trip("out", "2", "B 08:28, C 08:50")
    town.add("transfers", from_trip_id="in", to_trip_id="out", transfer_type=kind)
    assert Ruled(town).room("in-seat transfer", "in", "out") == room


def test_the_last_feeder_that_connects_still_does():
    town = street().line("1", "A 20:00, B 20:20", every=60, count=3).line("2", "B 20:24, D 20:50", every=60, count=2)
    rules = Ruled(town)
    rooms = [rules.room("last connection", *pair) for pair in (("1-0", "2-0"), ("1-1", "2-1"), ("1-2", "2-1"))]
    assert rooms == [FREE, (-3, None), FREE]


def test_along_a_shared_stretch_the_easiest_last_connection_binds():
    town = street().trip("in", "1", "A 20:00, B 20:20, C 20:30").trip("out", "2", "B 20:21, C 20:34, D 21:00")
    assert Ruled(town).room("last connection", "in", "out") == (-3, None)


def test_days_with_the_same_timetable_move_alike():
    town = street().service("mon", "1000000").service("tue", "0100000").service("wed", "0010000")
    for day, later in (("mon", 0), ("tue", 0), ("wed", 1)):
        town.trip(day, "1", "A 08:00, B 08:20", day, later)
    rules = Ruled(town)
    assert (rules.room("same days", "mon", "tue"), rules.room("same days", "mon", "wed")) == ((0, 0), FREE)


def test_exact_windows_move_whole_without_overlap_and_others_stay():
    town = street().trip("exact", "1", "A 00:00, B 00:20").trip("loose", "2", "A 00:00, D 00:20")
    for trip, start, end in (("exact", "08:00", "09:00"), ("exact", "09:02", "11:00"), ("loose", "08:00", "09:00")):
        exact = int(trip == "exact")
        town.add(
            "frequencies",
            trip_id=trip,
            start_time=f"{start}:00",
            end_time=f"{end}:00",
            headway_secs=1800,
            exact_times=exact,
        )
    rules = Ruled(town)
    assert rules.book.upper.tolist() == [5, 5, 0]
    assert rules.book.limits.query("rule == 'frequency window'").least.tolist() == [-120]
    revised = revise_feed(town.feed(), rules.network, Plan(np.array([2, 0, 0])))
    assert revised.files["frequencies.txt"].splitlines()[1] == b"exact,08:02:00,09:02:00,1800,1"
    assert revised.files["stop_times.txt"] == town.feed().files["stop_times.txt"]


def test_a_version_with_other_trips_or_running_times_is_in_breach():
    rules = Ruled(street().trip("a", "1", "A 08:00, B 08:20").trip("b", "2", "A 09:00, D 09:20"))
    edited = street().trip("a", "1", "A 08:00, B 08:21").trip("c", "2", "A 09:00, D 09:20")
    assert sorted(map(str, find_breaches(rules.network, rules.book, build_network(edited.feed())))) == [
        "same trips: the 09:00 of route 2 from A stop on Mon-Sun is gone (trip b)",
        "same trips: the 09:00 of route 2 from A stop on Mon-Sun is new (trip c)",
        "whole trip: the 08:00 of route 1 from A stop on Mon-Sun has other stops or running times (trip a)",
    ]


def test_the_nearest_plan_change_only_what_must_change():
    rules = Ruled(feeder_and_trunk(gap=20))
    kept = {"bus-0": 2, "bus-5": -4}
    assert rules.moved(nearest_plan(rules.network, rules.book, Plan(rules.shifts(kept))).shifts) == kept
    wanted = rules.shifts({"bus-0": 2, "bus-2": 4, "bus-3": -4, "bus-4": -4, "train-0": 1})
    found = nearest_plan(rules.network, rules.book, Plan(wanted)).shifts
    assert rules.broken(rules.moved(found)) == set()
    assert np.abs(found - wanted).sum() == 3 + 1


def test_the_nearest_plan_keep_the_cap_on_moved_trips():
    rules = Ruled(feeder_and_trunk(gap=20), max_moved=1)
    found = nearest_plan(rules.network, rules.book, Plan(rules.shifts({"bus-0": 1, "bus-2": 4, "bus-4": -2}))).shifts
    assert rules.moved(found) == {"bus-2": 4}
