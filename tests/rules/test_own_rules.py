"""The scheduler's own rules: freezes, routes, clock-face patterns and chosen days."""

from datetime import date

import pytest

from pipeline.errors import InputError
from pipeline.export.feed import revise_feed
from pipeline.network.plan import Plan
from tests.rules.ruled import Ruled
from tests.town import Town


def two_routes():
    town = Town(A=(0, 0), B=(3000, 0), C=(0, 3000)).route("r1", route_short_name="Red").route("r2", agency_id="school")
    town.add("agency", agency_id="school", agency_name="School Buses")
    town.line("r1", "A 07:00, B 07:20", every=30, count=3, direction_id=0)
    return town.line("r2", "A 23:40, C 23:55", every=20, count=3, direction_id=0)


@pytest.mark.parametrize(
    ("freeze", "fixed"),
    [
        ({"routes": ["r1"]}, {"r1-0", "r1-1", "r1-2"}),
        ({"routes": "red"}, {"r1-0", "r1-1", "r1-2"}),
        ({"trips": ["r1-1", "r2-0"]}, {"r1-1", "r2-0"}),
        ({"agencies": "school"}, {"r2-0", "r2-1", "r2-2"}),
        ({"agencies": "School Buses", "ends": "last"}, {"r2-2"}),
        ({"between": ["07:45", "08:05"]}, {"r1-1", "r1-2"}),
        ({"between": ["23:58", "00:10"]}, {"r2-1"}),
        ({"between": "00:16-01:00"}, {"r2-2"}),
        ({"ends": ["first", "last"]}, {"r1-0", "r1-2", "r2-0", "r2-2"}),
        ([{"trips": "r1-1"}, {"routes": "r2", "ends": "first"}], {"r1-1", "r2-0"}),
    ],
)
def test_trips_that_match_every_key_of_a_freeze_stay(freeze, fixed):
    assert Ruled(two_routes(), freeze=freeze).fixed == fixed


def test_a_freeze_that_matches_nothing_is_reported():
    rules = Ruled(two_routes(), freeze={"routes": "r1", "between": ["12:00", "13:00"]})
    assert [(flaw.kind, flaw.example) for flaw in rules.book.flaws] == [("idle_freeze", "rules.freeze[1]")]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"freeze": {"routes": "Redd"}}, r'rules.freeze\[1\].routes: the feed has no route "Redd"; did you mean "Red"'),
        ({"routes": {"r22": {"layover_minutes": 1}}}, 'no route "r22"; did you mean "r2"'),
        ({"routes": {"r1": {"layover_minutes": 1}, "Red": {"layover_minutes": 2}}}, '"r1" and "Red" are one route'),
        ({"freeze": {"days": "Someday"}}, 'no service on "Someday". Its day types are: "Mon-Sun"'),
        ({"connections": {"at": "Z stop", "weight": 2}}, r'connections\[1\].at: the feed has no stop "Z stop"'),
    ],
)
def test_a_name_that_the_feed_lacks_is_refused(rules, message):
    with pytest.raises(InputError, match=message):
        Ruled(two_routes(), **rules)


def test_a_frozen_trip_keeps_its_dwell():
    town = Town(A=(0, 0), B=(3000, 0)).trip("a", "1", "A 08:00, B 08:20-08:30", block_id="x")
    town.trip("b", "2", "B 08:31, A 09:00", block_id="x")
    assert Ruled(town).room("layover", "a", "b") == (-6, None)
    rules = Ruled(town, freeze={"trips": "a"})
    assert rules.room("layover", "a", "b") == (-1, None)
    assert (
        b"a,08:20:00,08:30:00"
        in revise_feed(town.feed(), rules.network, Plan(rules.shifts({"b": -1}))).files["stop_times.txt"]
    )


def test_a_route_has_its_own_shift_above_or_below_the_overall_one():
    routes = {"Red": {"max_shift_minutes": 8}}
    bounds = Ruled(two_routes(), max_shift_minutes=2, routes=routes).bounds
    assert (bounds["r1-0"], bounds["r2-0"]) == ((-8, 8), (-2, 2))


@pytest.mark.parametrize(
    ("rules", "thirty", "twenty"),
    [
        ({"headway_change_minutes": 1}, (-1, 1), (-1, 1)),
        ({"headway_change_percent": 10}, (-3, 3), (-2, 2)),
        ({"min_headway_minutes": 28, "max_headway_minutes": 31}, (-2, 1), (0, 5)),
        ({"max_headway_minutes": 22}, (-5, 0), (-5, 2)),
        ({"routes": {"r2": {"headway_change_minutes": 0}}}, (-5, 5), (0, 0)),
        ({"routes": {"r1": {"min_headway_minutes": 29, "headway_change_percent": 10}}}, (-1, 3), (-5, 5)),
    ],
)
def test_the_headway_range_is_set_overall_and_by_route(rules, thirty, twenty):
    ruled = Ruled(two_routes(), **rules)
    assert (ruled.room("headway", "r1-0", "r1-1"), ruled.room("headway", "r2-0", "r2-1")) == (thirty, twenty)


@pytest.mark.parametrize(
    ("rules", "least"),
    [
        ({"layover_minutes": 8}, -5.94),
        ({"routes": {"2": {"layover_minutes": 10}}}, -3.94),
        ({"layover_minutes": 30}, 0),
        ({"deadhead_kmh": 60}, -11.97),
    ],
)
def test_the_layover_is_set_overall_and_by_route(rules, least):
    town = Town(A=(0, 0), B=(3000, 0)).trip("a", "1", "A 08:00, B 08:20", block_id="x")
    town.trip("b", "2", "A 08:40, B 09:00", block_id="x")
    assert Ruled(town, **rules).room("layover", "a", "b")[0] == pytest.approx(least, abs=0.01)


def test_vehicle_hours_may_be_given_more_room():
    town = Town(A=(0, 0), B=(3000, 0)).trip("a", "1", "A 08:00, B 08:20", block_id="x")
    rules = Ruled(town.trip("b", "2", "B 09:20, A 09:40", block_id="x"), vehicle_hours_growth_percent=2.5)
    assert (rules.broken({"b": 2}), rules.broken({"b": 3})) == (set(), {"vehicle hours"})


def test_clock_face_ties_regular_trips_and_no_others():
    town = Town(A=(0, 0), B=(3000, 0), C=(0, 3000))
    for number, minute in enumerate([0, 15, 30, 47, 107]):
        town.trip(f"a{number}", "1", "A 08:00, B 08:20", later=minute)
    for number in range(3):
        town.trip(f"b{number}", "2", f"A 08:00, {'BC'[number % 2]} 08:20", later=20 * number, direction_id=0)
    rules = Ruled(town, clock_face=True)
    tied = [rules.room("clock-face", f"a{number}", f"a{number + 1}") == (0, 0) for number in range(4)]
    assert tied == [True, True, False, True]
    assert rules.room("clock-face", "b0", "b1") == rules.room("clock-face", "b1", "b2") == (0, 0)
    assert Ruled(town).room("clock-face", "a0", "a1") == (None, None)


def week():
    """1 January 2030, a Tuesday, runs Sunday's trips and one of its own."""
    town = Town(A=(0, 0), B=(3000, 0)).service("work", "1111100").service("sat", "0000010").service("sun", "0000001")
    town.service("summer", "1111100", "20300701", "20300831")
    for service, kind in (("work", 2), ("sun", 1), ("new year", 1)):
        town.add("calendar_dates", service_id=service, date="20300101", exception_type=kind)
    for number, service in enumerate(("work", "sat", "sun", "summer", "new year")):
        town.trip(service, "1", "A 08:00, B 08:20", service, later=number)
    return town.trip("sun 2", "1", "A 18:00, B 18:20", "sun")


@pytest.mark.parametrize(
    ("calendar", "moving"),
    [
        ({"days": "Sat"}, {"sat"}),
        ({"days": "weekdays"}, {"work", "summer"}),
        ({"days": ["saturday", "Sundays"]}, {"sat", "sun", "sun 2", "new year"}),
        ({"days": "Mon-Fri from 2030-07-01"}, {"work", "summer"}),
        ({"dates": date(2030, 1, 1)}, {"sun", "sun 2", "new year"}),
        ({"days": "Mon-Fri", "start": "2030-09-01", "end": 20301001}, {"work"}),
    ],
)
def test_only_trips_of_the_chosen_days_move(calendar, moving):
    rules = Ruled(week(), {"calendar": calendar})
    assert set(rules.ids) - rules.fixed == moving
    assert sum(day.share for day in rules.network.days) == pytest.approx(1)


def test_rules_hold_on_the_days_left_out_and_shared_trips_are_reported():
    rules = Ruled(week(), {"calendar": {"dates": "2030-03-04"}})
    assert rules.room("headway", "work", "summer") == (-0.75, 0.75)
    assert [(flaw.kind, flaw.example) for flaw in rules.network.flaws][-1] == ("shared_trip", "trip work")


def test_a_day_with_the_same_timetable_follows_the_chosen_one():
    town = Town(A=(0, 0), B=(3000, 0)).service("mon", "1000000").service("tue", "0100000")
    town.trip("mon", "1", "A 08:00, B 08:20", "mon").trip("tue", "1", "A 08:00, B 08:20", "tue")
    assert Ruled(town, {"calendar": {"days": "Mon"}}).broken({"mon": 2, "tue": 2}) == set()


def test_a_freeze_can_name_days():
    assert Ruled(week(), freeze={"days": "weekend"}).fixed == {"sat", "sun", "sun 2", "new year"}


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ({"dates": "2031-01-01"}, "no trip runs on 2031-01-01; its calendar runs from 2030-01-01 to 2030-12-31"),
        ({"days": "Sat", "dates": "2030-01-02"}, "no date with service matches"),
    ],
)
def test_days_without_service_are_refused(calendar, message):
    with pytest.raises(InputError, match=message):
        week().network({"calendar": calendar})
