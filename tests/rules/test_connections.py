"""Weighted and required connections."""

import json

import numpy as np
import pytest

import syncbus
from pipeline.errors import InputError
from pipeline.gtfs.feed import read_feed
from pipeline.rules.named_connections import connection_weights
from pipeline.settings import load_settings
from tests.rules.ruled import Ruled
from tests.town import Town, feeder_and_trunk

BUS_TO_TRAIN = {"from_route": "bus", "to_route": "train", "at": "hub", "min_wait_minutes": 2, "max_wait_minutes": 4}
BUSES = [f"bus-{number}" for number in range(8)]


def test_a_required_connection_starts_from_the_least_change_and_then_binds():
    rules = Ruled(feeder_and_trunk(gap=-2), connections=BUS_TO_TRAIN)
    assert rules.start == dict.fromkeys(BUSES, -4)
    assert rules.room("required connection", "bus-3", "train-3") == (4, 6)
    assert rules.broken(rules.start) == set()
    assert rules.broken({**rules.start, "bus-3": -3}) == {"required connection"}


def test_a_connection_that_holds_today_moves_nothing():
    assert Ruled(feeder_and_trunk(gap=3), connections=BUS_TO_TRAIN).start == {}


def test_without_a_least_wait_the_margin_is_kept():
    connection = {"from_route": "bus", "to_route": "train", "max_wait_minutes": 5}
    assert Ruled(feeder_and_trunk(gap=-2), connections=connection).start == dict.fromkeys(BUSES, -3)


def test_the_wait_starts_when_the_walk_ends():
    walking = {"times": {"from_stop": "hub", "to_stop": "hub", "minutes": 3}}
    rules = Ruled(feeder_and_trunk(gap=3), {"walking": walking}, connections=BUS_TO_TRAIN)
    assert rules.start == dict.fromkeys(BUSES, -2)


def test_a_requirement_can_be_for_a_period():
    rules = Ruled(feeder_and_trunk(gap=7), connections={**BUS_TO_TRAIN, "between": ["09:00", "11:00"]})
    assert rules.start == {"bus-1": 3, "bus-2": 3}


def frequent_buses():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("train", 2)
    town.line("bus", "A 08:00, hub 08:20", every=20, count=5, trip_headsign="Hub")
    return town.line("train", "hub 08:45, B 09:15", every=60, count=2)


def test_each_departure_can_be_given_a_feeder_instead():
    connection = {**BUS_TO_TRAIN, "for_each": "departure", "from_direction": "hub", "max_wait_minutes": 6}
    assert Ruled(frequent_buses(), connections=connection).start == {}
    assert Ruled(frequent_buses(), connections={**connection, "max_wait_minutes": 3}).start == {"bus-1": 2, "bus-4": 2}


def test_an_arrival_that_no_shift_can_serve_is_named():
    message = r"\(bus to train at hub, wait 2 to 4 min\) cannot hold for the 09:00 arrival of route bus at hub stop"
    with pytest.raises(InputError, match=message):
        Ruled(frequent_buses(), connections=BUS_TO_TRAIN)


def test_arrivals_after_the_last_departure_are_exempt_with_a_warning():
    town = feeder_and_trunk(gap=3).trip("night", "bus", "A 22:00, hub 22:20")
    (flaw,) = Ruled(town, connections=BUS_TO_TRAIN).book.flaws
    assert (flaw.kind, flaw.example) == ("exempt_trip", "the 22:20 arrival of route bus at hub stop")


def test_a_connection_across_midnight_can_be_required():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("train", 2).trip("bus", "bus", "A 23:50, hub 24:10")
    assert Ruled(town.trip("train", "train", "hub 00:10, B 00:40"), connections=BUS_TO_TRAIN).start == {"bus": -2}


@pytest.mark.parametrize(
    ("rules", "named", "unnamed"),
    [
        (
            {"freeze": [{"trips": "train-0"}, {"trips": "bus-2"}]},
            ["rules.freeze[2]", "the 10:20 arrival"],
            ["freeze[1]", "headway"],
        ),
        ({"max_moved": 3}, ["rules.max_moved", "the 11:20 arrival"], ["headway"]),
        (
            {
                "connections": [
                    BUS_TO_TRAIN,
                    {"at": "hub", "weight": 2},
                    {**BUS_TO_TRAIN, "min_wait_minutes": 0, "max_wait_minutes": 1},
                ]
            },
            ["connections[1]", "connections[3]"],
            ["connections[2]", " rule;", " rule."],
        ),
        (
            {
                "connections": {**BUS_TO_TRAIN, "between": ["08:00", "09:00"]},
                "freeze": {"trips": "bus-1"},
                "headway_change_minutes": 2,
            },
            ["the headway rule", "rules.freeze[1]"],
            ["fleet"],
        ),
    ],
)
def test_a_conflict_names_its_parts_and_no_others(rules, named, unnamed):
    with pytest.raises(InputError, match="cannot all hold") as caught:
        Ruled(feeder_and_trunk(gap=-2), **{"connections": BUS_TO_TRAIN, **rules})
    assert [part for part in named + unnamed if part in str(caught.value)] == named


def test_routes_that_never_meet_cannot_be_required_to():
    with pytest.raises(InputError, match="no trips of these routes meet there"):
        Ruled(feeder_and_trunk(), connections={**BUS_TO_TRAIN, "at": "B"})


def test_the_last_weight_that_matches_counts():
    connections = [{"at": "hub stop", "weight": 2}, {"from_route": "bus", "between": ["09:00", "10:00"], "weight": 5}]
    network, zones = feeder_and_trunk().zones()
    first_call = dict(zip(network.trips.trip_id, network.vehicle_journeys.first_call, strict=True))
    feeders = np.array([first_call["bus-0"] + 1, first_call["bus-1"] + 1, first_call["train-0"] + 1])
    departures = np.array([first_call["train-1"], first_call["train-2"], first_call["bus-1"]])
    settings = load_settings({"rules": {"connections": connections}})
    assert connection_weights(network, zones, settings.rules.connections, feeders, departures).tolist() == [2, 5, 1]


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_a_run_writes_a_feed_that_keeps_a_required_connection(tmp_path):
    connection = {**BUS_TO_TRAIN, "min_wait_minutes": 8, "max_wait_minutes": 8}
    settings = {"rules": {"connections": connection}, "search": {"effort": 0.05, "processes": 1}}
    syncbus.optimize(feeder_and_trunk(gap=4).save(tmp_path / "town.zip"), tmp_path / "out", settings)
    rows = read_feed(tmp_path / "out" / "gtfs.zip").table("stop_times").rows
    assert rows.arrival_time[(rows.stop_id == "hub") & rows.trip_id.isin(BUSES)].str[3:].tolist() == ["16:00"] * 8
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["outcome"] == "revised"
