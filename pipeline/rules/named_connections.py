"""Which calls a scheduler's connection is about, and how much each transfer weighs."""

from collections.abc import Sequence

import numpy as np

from pipeline.network.names import routes_called, unknown
from pipeline.network.network import Network
from pipeline.network.periods import days_called, overlaps
from pipeline.network.zones import Zones, stops_of_zones
from pipeline.rules.places import calls_at
from pipeline.settings.rules import Connection


def connection_weights(
    network: Network,
    zones: Zones,
    connections: Sequence[Connection],
    feeder_calls: np.ndarray,
    departure_calls: np.ndarray,
) -> np.ndarray:
    """For each transfer, the weight of the last of `rules.connections` that matches it, or 1.

    A weight holds at whichever stop of the zone riders change.
    """
    feeder, departure = np.asarray(feeder_calls), np.asarray(departure_calls)
    weights = np.ones(len(feeder))
    for number, connection in enumerate(connections, 1):
        if connection.weight is not None:
            key = connection_key(number)
            arrivals, departures = _in_period(network, connection, *_anywhere(network, connection, key))
            place = stops_of_zones(network, zones, connection.at, f"{key}.at")
            on_the_days = np.zeros(len(network.vehicle_journeys), bool)
            for day in days_called(network, connection.days, f"{key}.days"):
                on_the_days[day.vehicle_journeys] = True
            there = place[network.calls.stop[feeder]] | place[network.calls.stop[departure]]
            days = on_the_days[network.calls.vehicle_journey[[feeder, departure]]].all(axis=0)
            weights[arrivals[feeder] & departures[departure] & there & days] = connection.weight
    return weights


def connection_key(number: int) -> str:
    return f"rules.connections[{number}]"


def calls_meant(
    network: Network, zones: Zones, connection: Connection, key: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masks: the calls that riders come from, those that they go to, and the stops where they may transfer."""
    feeders, onward = _both_ends(network, connection, key)
    arrivals = calls_at(network, zones, feeders, connection.at, f"{key}.at", arriving=True)
    departures = calls_at(network, zones, onward, connection.at, f"{key}.at", arriving=False)
    place = stops_of_zones(network, zones, connection.at, f"{key}.at")
    return *_in_period(network, connection, arrivals, departures), place


def journeys_meant(network: Network, route: str | None, direction: str | None, keys: tuple[str, str]) -> np.ndarray:
    """A mask over the vehicle journeys. A direction is a direction_id or a headsign. `keys` name the two settings."""
    trips = network.trips
    meant = routes_called(network, [route], keys[0])[trips.route] if route else np.ones(len(trips), bool)
    if direction:
        heading = ((trips.direction_id == direction) | (trips.headsign.str.lower() == direction.lower())).to_numpy()
        if not (meant & heading).any():
            known = {*trips.direction_id[meant], *trips.headsign[meant]}
            raise unknown(direction, sorted(known), "trip of that route in direction", keys[1])
        meant = meant & heading
    return meant[network.vehicle_journeys.trip]


def _both_ends(network: Network, connection: Connection, key: str) -> tuple[np.ndarray, np.ndarray]:
    return (
        journeys_meant(
            network, connection.from_route, connection.from_direction, (f"{key}.from_route", f"{key}.from_direction")
        ),
        journeys_meant(
            network, connection.to_route, connection.to_direction, (f"{key}.to_route", f"{key}.to_direction")
        ),
    )


def _anywhere(network: Network, connection: Connection, key: str) -> tuple[np.ndarray, np.ndarray]:
    feeders, onward = _both_ends(network, connection, key)
    calls = network.calls
    return calls.alights & feeders[calls.vehicle_journey], calls.boards & onward[calls.vehicle_journey]


def _in_period(
    network: Network, connection: Connection, arrivals: np.ndarray, departures: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    calls = network.calls
    if connection.for_each == "arrival":
        return arrivals & overlaps(calls.arrival, calls.arrival, connection.between), departures
    return arrivals, departures & overlaps(calls.departure, calls.departure, connection.between)
