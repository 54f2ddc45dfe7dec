"""Which calls a scheduler's connection is about, and how much each transfer weighs."""

from collections.abc import Sequence

import numpy as np

from pipeline.network.names import routes_called, unknown
from pipeline.network.network import Network
from pipeline.network.periods import days_called, overlaps
from pipeline.network.zones import Zones, stops_of_zones
from pipeline.settings.rules import Connection


def connection_weights(
    network: Network,
    zones: Zones,
    connections: Sequence[Connection],
    feeder_calls: np.ndarray,
    departure_calls: np.ndarray,
) -> np.ndarray:
    """For each transfer, the weight of the last of `rules.connections` that matches it, or 1."""
    feeder, departure = np.asarray(feeder_calls), np.asarray(departure_calls)
    weights = np.ones(len(feeder))
    for number, connection in enumerate(connections, 1):
        if connection.weight is not None:
            arrivals, departures, place = calls_meant(network, zones, connection, key := connection_key(number))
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
    calls = network.calls
    arrivals = calls.alights & _journeys_meant(network, connection, "from", key)[calls.vehicle_journey]
    departures = calls.boards & _journeys_meant(network, connection, "to", key)[calls.vehicle_journey]
    if connection.for_each == "arrival":
        arrivals &= overlaps(calls.arrival, calls.arrival, connection.between)
    else:
        departures &= overlaps(calls.departure, calls.departure, connection.between)
    return arrivals, departures, stops_of_zones(network, zones, connection.at, f"{key}.at")


def _journeys_meant(network: Network, connection: Connection, end: str, key: str) -> np.ndarray:
    """A direction is a direction_id or a headsign."""
    route, direction = getattr(connection, f"{end}_route"), getattr(connection, f"{end}_direction")
    trips = network.trips
    meant = routes_called(network, [route], f"{key}.{end}_route")[trips.route] if route else np.ones(len(trips), bool)
    if direction:
        heading = ((trips.direction_id == direction) | (trips.headsign.str.lower() == direction.lower())).to_numpy()
        if not (meant & heading).any():
            known = {*trips.direction_id[meant], *trips.headsign[meant]}
            raise unknown(direction, sorted(known), "trip of that route in direction", f"{key}.{end}_direction")
        meant = meant & heading
    return meant[network.vehicle_journeys.trip]
