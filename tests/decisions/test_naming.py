"""Decisions name trips without their ids, and find them again in another version of the feed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.decisions.binding import decided_shifts, find_decided
from pipeline.decisions.decisions import Decisions
from pipeline.decisions.naming import name_trips
from tests.decisions.hubs import leave, on_trips, take
from tests.town import Town, shifts_by_id


def tangled(mark=""):
    """Two seasons, a holiday with Sunday's times, a branch, two bays of one name, and a bus that runs double."""
    town = Town(A=(0, 0), M=(1000, 0), N=(1000, 900), B=(3000, 0)).stop("bay", 3010, 0, stop_name="B stop")
    town.service("spring", "1111100", end="20300430").service("summer", "1111100", start="20300501")
    town.service("sunday", "0000001")
    town.add("calendar_dates", service_id="spring", date="20300304", exception_type=2)
    town.add("calendar_dates", service_id="holiday", date="20300304", exception_type=1)
    trips = [
        *((service, "A 08:00, M 08:10, B 08:20", 60 * n) for service in ("spring", "summer") for n in range(3)),
        *((service, "A 08:00, M 08:10, B 08:20", 120 * n) for service in ("sunday", "holiday") for n in range(2)),
        *(("summer", "A 08:30, N 08:40, B 08:50", 60 * n) for n in range(2)),
        ("summer", "A 08:45, M 08:55, bay 09:05", 0),
        ("sunday", "A 25:00, M 25:10, B 25:20", 0),
        ("spring", "A 10:00, M 10:10, B 10:20", 0),
    ]
    for number, (service, calls, later) in enumerate(trips):
        town.trip(f"t{number:02}{mark}", "7", calls, service, later)
    return town.network()


NETWORK, RENUMBERED = tangled(), tangled("-new")


@settings(max_examples=30)
@given(st.lists(st.sampled_from([None, None, 0, 2, 2, 2, -3]), min_size=15, max_size=15))
def test_the_names_of_any_trips_find_just_those_trips(wanted):
    decided = np.array([each is not None for each in wanted])
    shifts = np.array([each or 0 for each in wanted])
    lines = name_trips(NETWORK, decided.astype(int), shifts).get(1, [])
    # Only the two buses of 10:00 in spring cannot be told apart but by their ids.
    assert any(line.trip_ids for line in lines) == (wanted[2] != wanted[14])
    rulings = find_decided(NETWORK if wanted[2] != wanted[14] else RENUMBERED, Decisions(trips=lines))
    assert {each.state for each in rulings} <= {"kept"}
    assert [each.tolist() for each in decided_shifts(NETWORK, rulings)] == [decided.tolist(), shifts.tolist()]


@pytest.mark.parametrize(
    ("trips", "words"),
    [
        ([6, 7], "route 7 from A stop to B stop, Sun 08:00 to 10:00: 2 min later"),
        ([8, 9], "route 7 from A stop to B stop, as on 2030-03-04 08:00 to 10:00: 2 min later"),
        ([10, 11], "route 7 from A stop to B stop via N stop, Mon-Fri 08:30 to 09:30: 2 min later"),
        ([13], "route 7 from A stop to B stop, Sun 25:00: 2 min later"),
    ],
)
def test_a_name_says_no_more_than_it_must(trips, words):
    chosen = np.isin(np.arange(15), trips).astype(int)
    assert [str(each) for each in name_trips(NETWORK, chosen, 2 * chosen)[1]] == [words]


HOURLY = take("7", 3, days="Mon-Sun", between="08:00-11:00", departures=4)


def ruled(starts, *lines):
    town = Town(A=(0, 0), B=(3000, 0))
    for start in starts:
        town.trip(str(start), "7", "A 08:00, B 08:20", later=start)
    network = town.network()
    rulings = find_decided(network, on_trips(*lines))
    decided, shifts = decided_shifts(network, rulings)
    bound = {
        int(trip): shift for (trip, shift), on in zip(shifts_by_id(network, shifts).items(), decided, strict=True) if on
    }
    return [each.state for each in rulings], bound, rulings[0].why


@pytest.mark.parametrize(
    ("starts", "state", "bound", "why"),
    [
        ([0, 60, 120, 180, 240], "kept", {0: 3, 60: 3, 120: 3, 180: 3}, ""),
        ([0, 60, 90, 120, 180], "changed", {0: 3, 60: 3, 90: 3, 120: 3, 180: 3}, "no longer 4 on Mon-Sun"),
        ([0, 60, 120], "changed", {0: 3, 60: 3, 120: 3}, "lost its first or last departure"),
        ([3, 63, 123, 183], "adopted", {3: 0, 63: 0, 123: 0, 183: 0}, "the source has the new times already"),
        ([7, 67, 127, 187], "unfit", {}, "other departures"),
    ],
)
def test_a_decision_follows_small_changes_and_reports_them(starts, state, bound, why):
    states, found, said = ruled(starts, HOURLY)
    assert (states, found) == ([state], bound)
    assert why in said


def test_trips_that_were_left_stay_though_the_agency_retimed_them():
    assert ruled([7, 67, 307], {**HOURLY, "decision": "leave"})[:2] == (["changed"], {7: 0, 67: 0})


def test_a_route_or_a_stop_that_is_gone_is_named():
    assert ruled([0], leave("8"))[2] == 'the feed has no route "8"'
    assert ruled([0], leave("7", to="Mill"))[2] == 'the feed has no stop "Mill"'


def test_hours_by_hand_need_not_be_departures():
    assert ruled([0, 60, 120], take("7", 2, between="07:30-09:30"))[:2] == (["kept"], {0: 2, 60: 2})


def branching(**names):
    """Hourly from A to B by M, and back at the same minutes. Between those, a branch by N and a short turn at M."""
    town = Town()
    for stop, east in {"A": 0, "M": 1000, "N": 2000, "B": 3000}.items():
        town.stop(stop, east, 0, stop_name=names.get(stop, f"{stop} stop"))
    ways = {
        "out": "A 08:00, M 08:10, B 08:20",
        "back": "B 08:00, M 08:10, A 08:20",
        "branch": "A 08:30, N 08:40, B 08:50",
        "short": "A 08:15, M 08:25",
    }
    for name, calls in ways.items():
        for hour in range(2):
            town.trip(f"{name}-{hour}", "7", calls, later=60 * hour)
    return town


def found(town, line):
    network = town.network()
    (ruling,) = find_decided(network, on_trips(line))
    return ruling.state, sorted(network.trips.trip_id.iloc[ruling.trips]), ruling.why


OUT = {"from": "A stop", "to": "B stop", "days": "Mon-Sun"}
EXACTLY = {"between": "08:00-09:00", "departures": 2}


@pytest.mark.parametrize(
    ("line", "state", "trips"),
    [
        (take("7", 2, **OUT, not_via="N stop"), "kept", ["out-0", "out-1"]),
        (take("7", 2, **OUT, not_via="N stpo"), "unfit", []),
        (take("7", 2, **OUT, **EXACTLY, not_via="N stpo"), "kept", ["out-0", "out-1"]),
        (leave("7", **OUT, not_via="N stpo"), "changed", ["branch-0", "branch-1", "out-0", "out-1"]),
    ],
)
def test_a_misspelt_stop_never_moves_the_branch_that_it_should_spare(line, state, trips):
    said, named, why = found(branching(), line)
    assert (said, named) == (state, trips)
    assert ('no stop "N stpo"' in why) == ("N stpo" in line.values())


@pytest.mark.parametrize("renamed", ["A", "B", "M", "N", "AM", "BN"])
def test_decisions_outlast_new_names_for_their_stops(renamed):
    before, after = branching().network(), branching(**{stop: f"New {stop}" for stop in renamed}).network()
    shifts = before.trips.trip_id.str[:-2].map({"out": 2, "back": 0, "branch": -1, "short": 3}).to_numpy()
    rulings = find_decided(after, Decisions(trips=name_trips(before, np.ones(8, int), shifts)[1]))
    assert {each.state for each in rulings} == {"kept"}
    assert [each.tolist() for each in decided_shifts(after, rulings)] == [[True] * 8, shifts.tolist()]


def test_a_decision_is_not_guessed_where_two_ways_have_its_departures():
    town = branching(A="New A", B="New B")
    assert found(town, take("7", 2, **OUT, **EXACTLY, via="M stop"))[:2] == ("unfit", [])


def test_a_decision_on_a_way_that_is_gone_does_not_fall_on_the_way_back():
    town = Town(A=(0, 0), B=(3000, 0)).line("7", "B 08:00, A 08:20", every=60, count=2)
    assert found(town, take("7", 2, **OUT, **EXACTLY)) == ("unfit", [], 'no trip of the route starts at "A stop"')
