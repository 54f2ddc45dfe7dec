"""School buses, and one bus that is listed twice. The towns are made up."""

import pytest

from pipeline.network.copies import copied_journeys
from tests.rules.ruled import Ruled
from tests.town import Town

CALLS = "A 08:00, B 08:05, C 08:10, D 08:15, E 08:20"


def street():
    town = Town(**{name: (1000 * place, 0) for place, name in enumerate("ABCDEF")}, a=(8, 0))
    town.add("agency", agency_id="county", agency_name="County", agency_url="https://example.org")
    return town.route("county", agency_id="county").service("week", "1111100").service("end", "0000011")


def test_school_routes_stay_with_a_warning_unless_they_have_a_limit_of_their_own():
    town = street().route("S", 712).route("P", 713).route("N", route_long_name="North School Special")
    town.route("H", route_long_name="Mall - High School")
    for number, route in enumerate("SPNH"):
        town.trip(route, route, "A 08:00, B 08:05", later=60 * number)
    ruled = Ruled(town, routes={"P": {"max_shift_minutes": 2}})
    assert ruled.bounds == {"S": (0, 0), "P": (-2, 2), "N": (-5, 5), "H": (-5, 5)}
    warned = [(flaw.kind, flaw.count, flaw.example) for flaw in ruled.network.flaws]
    assert warned == [("school_route", 2, "route S"), ("school_name", 1, "route N")]


def test_one_bus_under_two_routes_moves_as_one():
    ruled = Ruled(street().trip("one", "1", CALLS).trip("copy", "2", CALLS, "week"))
    assert "same bus" in ruled.broken({"one": 1})
    assert ruled.broken({"one": 1, "copy": 1}) == set()


@pytest.mark.parametrize(
    ("route", "calls", "service", "is_copy"),
    [
        ("county", CALLS.replace("A", "a"), "all", True),
        ("county", f"{CALLS}, F 08:25", "all", True),
        ("2", f"{CALLS}, F 08:25", "all", False),
        ("county", CALLS.replace("08:10", "08:11"), "all", False),
        ("county", CALLS, "end", False),
    ],
)
def test_a_copy_has_the_same_places_and_times_on_some_day(route, calls, service, is_copy):
    network = street().trip("one", "1", CALLS, "week").trip("copy", route, calls, service).network()
    assert bool(len(copied_journeys(network))) == is_copy


@pytest.mark.parametrize(("name", "is_copy"), [("1", True), ("2", False)])
def test_trips_of_two_blocks_are_two_buses_unless_their_routes_have_one_name(name, is_copy):
    town = street().route("2", route_short_name=name)
    town.trip("one", "1", CALLS, block_id="x").trip("two", "2", CALLS, block_id="y")
    assert bool(len(copied_journeys(town.network()))) == is_copy


def test_a_bus_that_another_operators_feed_lists_too_stays(tmp_path):
    other = street().trip("theirs", "9", CALLS).save(tmp_path / "other.zip")
    ruled = Ruled(
        street().trip("one", "1", CALLS).trip("free", "2", CALLS, later=90), {"input": {"connect_to": [other]}}
    )
    assert "one" in ruled.fixed and "free" not in ruled.fixed
