"""Where, and on which days, a required connection is measured; and how a breach is told."""

import pytest

from pipeline.network.periods import days_called
from pipeline.rules.breaches import shift_breaches
from tests.rules.ruled import Ruled
from tests.town import Town

AT_THE_HUB = {"from_route": "7", "to_route": "10", "at": "hub stop", "min_wait_minutes": 2, "max_wait_minutes": 6}


def hub_town(**more):
    """Both routes call at Maple, 250 m from the hub: route 7 a minute before it, and route 10 a minute after."""
    town = Town(A=(-3000, 0), B=(3000, 0), C=(0, 3000), hub=(0, 0), maple=(0, 250), **more)
    return town.trip("7", "7", "A 07:50, maple 08:09, hub 08:10, B 08:30")


def breaches(rules, moves):
    return [str(each) for each in shift_breaches(rules.network, rules.book, 60 * rules.shifts(moves))]


def test_the_wait_is_measured_at_the_named_stop_and_not_elsewhere_in_its_zone():
    town = hub_town().trip("10", "10", "hub 08:10, maple 08:11, C 08:30")
    assert Ruled(town, connections=AT_THE_HUB, freeze={"routes": "7"}).start == {"10": 2}
    assert Ruled(town, connections={**AT_THE_HUB, "at": "maple"}).start == {}


def test_a_route_that_does_not_call_there_counts_at_its_nearest_stop():
    town = hub_town(corner=(100, 0)).trip("10", "10", "corner 08:12, maple 08:14, C 08:30")
    walking = {"times": {"from_stop": "hub", "to_stop": "corner", "minutes": 2}}
    assert Ruled(town, {"walking": walking}, connections=AT_THE_HUB, freeze={"routes": "7"}).start == {"10": 2}


@pytest.mark.parametrize(("at", "later"), [(["hub"], 0), (["maple"], 0), ([], 2)])
def test_a_bus_that_is_about_to_end_its_trip_is_no_connection(at, later):
    town = hub_town().trip("in", "10", "C 07:50, maple 08:13, hub 08:14", block_id="a")
    town.trip("out", "10", "hub 08:19, maple 08:20, C 08:40", later=later, block_id="b")
    assert set(Ruled(town, connections={**AT_THE_HUB, "at": at}, freeze={"routes": "7"}).start) == {"out"}


def test_riders_get_off_in_the_first_bay_and_board_in_the_last():
    town = Town(A=(-3000, 0), B=(3000, 0), C=(0, 3000), hub=(0, 0), bay=(0, 0))
    town.trip("7", "7", "A 07:50, bay 08:05, hub 08:10, B 08:30").trip(
        "10", "10", "C 07:50, bay 08:05, hub 08:10, A 08:30"
    )
    assert Ruled(town, connections=AT_THE_HUB).start == {}


def test_a_scheduler_may_meet_a_requirement_with_another_partner():
    town = hub_town().trip("early", "10", "hub 08:10, C 08:30").trip("late", "10", "hub 08:20, B 08:40")
    rules = Ruled(town, connections=AT_THE_HUB, freeze={"routes": "7"})
    assert rules.start == {"early": 2}
    assert breaches(rules, {"late": -4}) == []
    assert breaches(rules, {}) == [
        "required connection: the 08:10 arrival of route 7 at hub stop on Mon-Sun has no departure of route 10 "
        "with a wait of 2 to 6 min (trips 7 and early)"
    ]


def test_a_breach_names_route_stop_and_time():
    town = Town(A=(0, 0), B=(3000, 0)).service("work", "1111100")
    town.trip("a", "1", "A 08:00, B 08:20", "work", block_id="x").trip(
        "b", "2", "B 08:26, A 08:46", "work", block_id="x"
    )
    rules = Ruled(town.trip("c", "1", "A 08:12, B 08:32", "work"))
    assert breaches(rules, {"a": 4})[:2] == [
        "headway: on Mon-Fri, the 08:00 of route 1 from A stop is 4 min later and the 08:12 of route 1 from A stop "
        "stays: that leaves 8 min between them, and it must be at least 9 min (trips a and c)",
        "layover: on Mon-Fri, the 08:20 arrival of route 1 at B stop is 4 min later and the 08:26 of route 2 from "
        "B stop stays: that leaves 2 min between them, and it must be at least 5 min (trips a and b)",
    ]


def test_a_broken_last_connection_is_named_where_riders_change():
    rules = Ruled(hub_town().trip("10", "10", "C 07:50, hub 08:13, A 08:40", block_id="x"))
    assert breaches(rules, {"7": 3}) == [
        "last connection: on Mon-Sun, the 08:10 arrival of route 7 at hub stop is 3 min later and the 08:13 of "
        "route 10 from hub stop stays: that leaves riders 1 min too little to change (trips 7 and 10)"
    ]


def with_a_holiday(hours, dates=("20300218",)):
    """Weekdays run at 8, 9, 10 and 11, and Sundays at 9 and 11. The holiday has a service of its own."""
    town = Town(A=(0, 0), B=(3000, 0)).service("work", "1111100").service("sun", "0000001")
    for date in dates:
        town.add("calendar_dates", service_id="work", date=date, exception_type=2)
        town.add("calendar_dates", service_id="holiday", date=date, exception_type=1)
    for service, starts in (("work", (8, 9, 10, 11)), ("sun", (9, 11)), ("holiday", hours)):
        for hour in starts:
            town.trip(f"{service}-{hour}", "1", f"A {hour}:00, B {hour}:20", service)
    return town.network()


@pytest.mark.parametrize(
    ("hours", "dates", "counts_as"),
    [
        ((9, 11), ["20300218"], "Sun"),
        ((9, 11, 23), ["20300101", "20300108"], "Sun"),
        ((8, 9, 10), ["20300218"], "Mon-Fri"),
        ((14, 15), ["20300218"], "Mon-Fri"),
        ((9, 11), ["20300204", "20300211", "20300218"], "Mon-Fri"),
    ],
)
def test_a_holiday_goes_by_the_times_that_it_runs(hours, dates, counts_as):
    network = with_a_holiday(hours, dates)
    named = [
        name
        for name in ("Mon-Fri", "Sun")
        if any("holiday" in day.services for day in days_called(network, [name], ""))
    ]
    assert named == [counts_as]


def test_runs_of_weekdays_are_named_as_ranges_and_the_spelled_out_name_still_works():
    town = Town(A=(0, 0), B=(3000, 0)).service("old", "1111101", end="20300831").service("new", "1111101", "20300901")
    network = town.trip("a", "1", "A 08:00, B 08:20", "old").trip("b", "1", "A 09:00, B 09:20", "new").network()
    assert [day.name for day in network.days] == ["Mon-Fri+Sun", "Mon-Fri+Sun from 2030-09-01"]
    (day,) = days_called(network, ["Mon+Tue+Wed+Thu+Fri+Sun from 2030-09-01"], "")
    assert day.services == {"new"}
