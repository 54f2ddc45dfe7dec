"""A made-up town with three proposals and a hold, and what the tests of decisions share."""

from pipeline.decisions.decisions import Decisions
from tests.publishing.office import departures
from tests.town import Town

FEEDERS = {"bus": "train", "van": "tram", "cab": "metro"}
SETTINGS = {
    "search": {"effort": 0.1, "agents": 1, "processes": 1, "accept_late_percent": 100},
    "demand": {"shortest_journey_km": 5.5},
    "rules": {"routes": {"in": {"max_shift_minutes": 0}, "out": {"max_shift_minutes": 0}}},
    "holds": {"min_gain_minutes": 1},
}
DOTTED = {
    "search.agents": 1,
    **{f"{section}.{key}": value for section in ("demand", "holds") for key, value in SETTINGS[section].items()},
    **{f"rules.routes.{route}.max_shift_minutes": 0 for route in ("in", "out")},
}


def hubs(mark="", later=0):
    """At three hubs, hourly buses just miss their trains. At a fourth, route "in" has a minute to reach route "out".

    The ids of trips, stops and services all end with the `mark`. The vans leave `later`.
    """
    town = Town().service(f"daily{mark}", "1111111")
    pairs = [*FEEDERS.items(), ("in", "out")]
    for row, (feeder, trunk) in enumerate(pairs):
        for name, east in (("west", -3000), ("hub", 0), ("east", 3000)):
            town.stop(f"{name}{row}{mark}", east, 9000 * row, stop_name=f"{feeder} {name}")
        west, hub, east = (f"{name}{row}{mark}" for name in ("west", "hub", "east"))
        town.route(trunk, 3 if trunk == "out" else 2)
        leaves = "08:21" if trunk == "out" else "08:18"
        for hour in range(6):
            minutes = 60 * hour + later * (feeder == "van")
            town.trip(f"{feeder}-{hour}{mark}", feeder, f"{west} 08:00, {hub} 08:20", f"daily{mark}", minutes)
        for hour in range(7):
            town.trip(f"{trunk}-{hour}{mark}", trunk, f"{hub} {leaves}, {east} 08:50", f"daily{mark}", 60 * hour)
    return town


def moves(source, revised):
    """The distinct shifts of each route that moves, from the two feeds' own times."""
    before, after, found = departures(source), departures(revised), {}
    for trip, minute in before.items():
        found.setdefault(trip.split("-")[0], set()).add(after[trip] - minute)
    return {route: shifts for route, shifts in found.items() if shifts != {0}}


def numbers(summary):
    """Each new proposal's number, by its route. A hold goes by the route that waits."""
    return {(each["trips"] or each["holds"])[0]["route"]: each["proposal"] for each in summary["decisions"]["new"]}


def take(route, minutes, **more):
    return {"decision": "take", "route": route, "shift_minutes": minutes, **more}


def leave(route, **more):
    return {"decision": "leave", "route": route, **more}


def on_trips(*lines):
    return Decisions.model_validate({"trips": lines})
