"""Proposals in words. Their minutes are worked out by hand, or by reading the timetable the slow way."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.network.plan import Plan
from pipeline.network.words import TripWords
from pipeline.planning.listing import Proposal
from pipeline.proposals.descriptions import NO_LOSER, NO_REASON, describe_proposals
from pipeline.proposals.instructions import Instructions
from tests.proposals.test_change import teller_of
from tests.town import Town, feeder_and_trunk


def shifts_for(network, moves):
    """`moves` maps the start of trip ids to their minutes."""
    ids = network.trips.trip_id
    return sum(minutes * ids.str.startswith(start).to_numpy(np.int32) for start, minutes in moves.items())


def described(town, *proposals, required=False, settings=None):
    """Each stands alone."""
    teller, listed = teller_of(town, settings), []
    for moves in proposals:
        shifts = shifts_for(teller.network, moves)
        transfers, effect = teller.measure.transfers(Plan(shifts)), teller.measure.of(Plan(shifts))
        listed.append(Proposal(shifts, 1, (), required, 0 * shifts, effect, effect, transfers))
    return describe_proposals(teller, listed, None)


def said(town, moves):
    edits = Instructions(TripWords(network := town.network())).of(Plan(shifts_for(network, moves)))
    return [edit.words for edit in edits]


def test_an_edit_names_its_route_its_days_and_its_first_and_last_departure():
    town = Town(A=(0, 0), B=(3000, 0)).service("week", "1111100")
    town.line("12", "A 09:10, B 09:30", 60, 4, service_id="week", trip_headsign="12 To Airport")
    town.line("back", "B 24:40, A 25:00", 60, 1, service_id="week", trip_headsign="Inbound")
    town.tables["trips"][-1]["route_id"] = "12"
    town.route("x", route_short_name="Coast Express").line("x", "A 07:00, B 07:10, A 07:20", 60, 1)
    assert said(town, {"12-0": 3, "12-1": 3, "12-2": 3, "12-3": -1, "back": 2, "x": 1}) == [
        "Route 12 to Airport, Mon-Fri 09:10 to 11:10: 3 minutes later.",
        "Route 12 to Airport, Mon-Fri 12:10: 1 minute earlier.",
        "Route 12 Inbound, Mon-Fri 24:40: 2 minutes later.",
        "Coast Express round trip from A stop, Mon-Sun 07:00: 1 minute later.",
    ]


def test_an_edit_gives_its_dates_where_the_same_weekdays_have_another_timetable():
    town = Town(A=(0, 0), B=(3000, 0)).service("spring", "0000010", end="20300331")
    town.service("rest", "0000010", start="20300401").service("once", "0000010", "20300105", "20300105")
    for name, hour in (("spring", 8), ("rest", 9), ("once", 10)):
        town.trip(name, "1", f"A {hour}:00, B {hour}:20", service_id=name)
    assert set(said(town, {"spring": 1, "once": 2, "rest": 3})) == {
        "Route 1 to B stop, Sat (from 2030-04-06) 09:00: 3 minutes later.",
        "Route 1 to B stop, Sat (until 2030-03-30) 08:00: 1 minute later.",
        "Route 1 to B stop, Sat (2030-01-05) 10:00: 2 minutes later.",
    }


def test_an_edit_tells_its_trips_from_others_of_the_route_that_run_between_them():
    town = Town(A=(0, 0), M=(1500, 500), B=(3000, 0))
    for name, calls in (("direct", "A 08:00, B 08:20"), ("long", "A 08:30, M, B 08:55"), ("short", "M 08:10, B 08:20")):
        town.trip(f"{name}-0", "1", calls).trip(f"{name}-1", "1", calls, later=60)
    assert set(said(town, {"direct": 1, "long": 2, "short": 3})) == {
        "Route 1 from A stop to B stop not via M stop, Mon-Sun 08:00 to 09:00: 1 minute later.",
        "Route 1 from A stop to B stop via M stop, Mon-Sun 08:30 to 09:30: 2 minutes later.",
        "Route 1 from M stop to B stop, Mon-Sun 08:10 to 09:10: 3 minutes later.",
    }


@pytest.mark.parametrize(
    ("sign", "way"),
    [("EXPRESS  to RVH", "RVH"), ("Loop to Road to Nowhere", "Road to Nowhere"), ("Toronto St", "Toronto St")],
)
def test_an_edit_says_to_once_and_gives_its_days_as_ranges(sign, way):
    town = Town(A=(0, 0), B=(3000, 0)).service("six", "1111101")
    town.trip("out", "400", "A 08:00, B 08:20", service_id="six", trip_headsign=sign)
    town.trip("back", "400", "B 09:00, A 09:20", service_id="six", trip_headsign="Home")
    assert said(town, {"out": 2}) == [f"Route 400 to {way}, Mon-Fri+Sun 08:00: 2 minutes later."]


def test_periods_with_their_own_route_ids_give_their_dates_too():
    town = (
        Town(A=(0, 0), B=(3000, 0)).service("long", "1111100", end="20301220").service("short", "1111100", "20301223")
    )
    for name in ("long", "short"):
        town.route(name, route_short_name="1").trip(name, name, "A 08:00, B 08:20", service_id=name)
    assert said(town, {"long": -2, "short": 1}) == [
        "Route 1 to B stop, Mon-Fri (until 2030-12-20) 08:00: 2 minutes earlier.",
        "Route 1 to B stop, Mon-Fri (from 2030-12-23) 08:00: 1 minute later.",
    ]


WAYS = ("A 08:00, B 08:20", "A 08:00, M 08:10, B 08:20", "A 08:00, M2 08:10, B 08:20", "A 08:00, N 08:10, B 08:20")


@pytest.fixture(scope="module")
def variants():
    """One route, whose ways take turns. M and M2 have one name, and two trips leave in the same minute."""
    town = Town(A=(0, 0), M=(1500, 500), N=(1500, -500), B=(3000, 0)).stop("M2", 1500, 520, stop_name="M stop")
    for number in range(12):
        town.trip(f"t{number:02}", "1", WAYS[number % 4], later=10 * min(number, 10))
    return Instructions(TripWords(town.network()))


@settings(max_examples=60)
@given(st.lists(st.integers(0, 2), min_size=12, max_size=12))
def test_whoever_follows_the_instructions_moves_each_trip_once(variants, shifts):
    moved = {f"t{number:02}": [] for number in range(12)}
    by_trip = variants.network.trips.trip_id.map(dict(zip(moved, shifts, strict=True)))
    for words, *_ in variants.of(Plan(by_trip.to_numpy(np.int32))):
        way, times, minutes = re.fullmatch(
            r"Route 1 to B stop(.*), Mon-Sun (.*): (\d) minutes? later\.", words
        ).groups()
        hours = [60 * int(hour) + int(minute) - 480 for hour, minute in re.findall(r"(\d\d):(\d\d)", times)]
        for number, trip_id in enumerate(moved):
            start = 10 * min(number, 10)
            on_way = not way or (way.split()[-2] in WAYS[number % 4]) != ("not via" in way)
            in_hours = hours[0] <= start <= hours[-1] if " to " in times else start in hours
            if on_way and in_hours and ("only" not in times or trip_id in times):
                moved[trip_id].append(int(minutes))
    assert list(moved.values()) == [[shift] if shift else [] for shift in shifts]


def test_each_proposal_is_told_without_the_others():
    first, second = described(feeder_and_trunk(gap=-2), {"bus": -4}, {"train": 5})
    assert first.instructions == ["Route bus to hub stop, Mon-Sun 08:00 to 15:00: 4 minutes earlier."]
    words = "bus to train at hub stop: missed by 3 min today, {} min to spare after, 8 arrivals from 08:20, Mon-Sun."
    assert (first.reason, second.reason, first.who_loses) == (words.format(1), words.format(2), NO_LOSER)


def test_a_reason_counts_the_walk_and_names_both_stops():
    town = Town(A=(-3000, 0), hub=(0, 0), bay=(150, 0), B=(3000, 0))
    town.line("bus", "A 08:00, hub 08:20", 60, 8).line("on", "bay 08:23, B 08:50", 60, 9)
    walking = {"times": [{"from_stop": "hub", "to_stop": "bay", "minutes": 2}]}
    (only,) = described(town, {"on": 3}, settings={"walking": walking})
    assert only.reason.startswith("bus to on at hub stop / bay stop (3 min to change): 0 min to spare today, 3 ")


def test_a_reason_claims_no_bus_that_riders_catch_a_stop_earlier_today():
    """At Far the bus is made, but it is the one that riders catch at Near today."""
    town = Town(A=(-3000, 0), Near=(0, 0), Far=(700, 0), B=(700, 3000))
    town.line("10", "A 08:00, Near 08:20, Far 08:25", 30, 12).line("7", "Far 08:24, Near 08:27, B 08:45", 30, 13)
    (only,) = described(town, {"7": 3})
    assert only.reason == NO_REASON and "made" not in [line.kind for line in only.change.connections]


def test_a_proposal_names_the_connection_that_it_breaks():
    town = feeder_and_trunk(gap=-2).stop("C", 0, 3000).line("in", "C 07:55, hub 08:15", 60, 9)
    (last,) = described(town, {"in-8": 4}, required=True)
    assert last.who_loses == (
        "in to train at hub stop: 2 min to spare today, missed by 2 min with none left to catch after, "
        "1 arrival at 16:15, Mon-Sun."
    )
    assert last.reason == "The rules require it."


def test_a_proposal_that_only_gives_slack_says_so():
    town = Town(A=(0, 0), B=(3000, 0)).trip("out", "1", "A 08:00, B 08:20", block_id="x")
    (only,) = described(town.trip("back", "1", "B 08:22, A 08:42", block_id="x"), {"back": 3})
    assert only.reason == "Layover before 1 at B stop: 2 min today, 5 min after, 1 trip at 08:22, Mon-Sun."
