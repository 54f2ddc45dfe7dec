"""Which trips one vehicle makes in turn, where the feed gives no blocks."""

from collections import defaultdict, deque
from itertools import groupby, islice, product, takewhile

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.network.network import DayType, Network
from pipeline.network.walks import pairs_within

TERMINAL_METRES = 400
MAP_TOLERANCE = 0.01
"""Distances differ by up to this share between maps. The rules hold at either end of that range."""


def terminals(network: Network, metres: float = TERMINAL_METRES) -> np.ndarray:
    """A label for each stop, shared by first and last stops that short distances link."""
    ends = np.union1d(network.vehicle_journeys.first_stop, network.vehicle_journeys.last_stop)
    # Stops with no position may all be one place. The widest reading takes them so, and the others as apart.
    positions = np.nan_to_num(network.positions[ends], nan=1e9 if metres > TERMINAL_METRES else np.nan)
    first, second, _ = pairs_within(positions, positions, metres)
    graph = coo_array((np.ones(len(first)), (ends[first], ends[second])), shape=(len(network.stops),) * 2)
    return connected_components(graph)[1]


def chained_journeys(network: Network) -> pd.DataFrame:
    """Pairs (a, b) of vehicle journeys without a block that one vehicle makes in turn, first in, first out.

    A feed does not say which vehicles can stand in for which, so the journeys are chained both within each mode and
    all together. The fleet then grows in neither reading.
    """
    journeys = network.vehicle_journeys
    exact = network.exact_journeys()
    mode = network.routes.route_type.to_numpy()[journeys.route]
    blockless = (journeys.block < 0).to_numpy()
    readings = {}
    for metres in (TERMINAL_METRES * (1 - MAP_TOLERANCE), TERMINAL_METRES, TERMINAL_METRES * (1 + MAP_TOLERANCE)):
        terminal = terminals(network, metres)
        for counted, fleet in (
            (blockless & journeys.timetabled.to_numpy(), 0 * mode),
            (blockless & exact, pd.factorize(mode)[0]),
        ):
            depots = [
                np.where(counted, terminal[journeys[end]] + len(terminal) * fleet, -1)
                for end in ("first_stop", "last_stop")
            ]
            readings[np.array(depots).tobytes()] = depots
    ends, route = journeys.end.tolist(), journeys.route.tolist()
    pairs: set[tuple[int, int]] = set()
    for (leaves, arrives), day in product(readings.values(), network.days):
        pairs.update(_first_in_first_out(journeys, day, leaves, arrives, ends, route))
    return pd.DataFrame(sorted(pairs), columns=["a", "b"], dtype=np.int64)


def _first_in_first_out(
    journeys: pd.DataFrame, day: DayType, leaves: np.ndarray, arrives: np.ndarray, ends: list[int], route: list[int]
) -> list[tuple[int, int]]:
    own = day.vehicle_journeys[leaves[day.vehicle_journeys] >= 0]
    times = np.append(journeys.end.to_numpy()[own], journeys.start.to_numpy()[own])
    depots, leaving = np.append(arrives[own], leaves[own]), np.repeat([False, True], len(own))
    events = sorted(zip(*(each.tolist() for each in (times, leaving, depots, np.tile(own, 2))), strict=True))
    waiting: dict[int, deque[int]] = defaultdict(deque)
    pairs = []
    for (_, is_departure, depot), together in groupby(events, key=lambda event: event[:3]):
        batch = [event[3] for event in together]
        if not is_departure:
            waiting[depot].extend(batch)
        elif waiting[depot]:
            pairs += _dispatch(waiting[depot], batch, ends, route)
    return pairs


def _dispatch(queue: deque[int], departures: list[int], ends: list[int], route: list[int]) -> list[tuple[int, int]]:
    """Take the vehicles that have waited longest from the queue, for vehicle journeys that leave at one moment.

    Where times tie, a vehicle stays on its route. Pairing by row would tie routes together that share no vehicles.
    """
    count = min(len(queue), len(departures))
    cutoff = ends[queue[count - 1]]
    due = list(takewhile(lambda journey: ends[journey] < cutoff, queue))
    tied = list(takewhile(lambda journey: ends[journey] == cutoff, islice(queue, len(due), None)))
    pairs = _on_own_routes(due, departures, route, len(due))
    pairs += _on_own_routes(tied, departures, route, count - len(due) - len(pairs))
    pairs += zip(due + tied, departures, strict=False)
    for journey, _ in pairs:
        queue.remove(journey)
    return pairs


def _on_own_routes(arrivals: list[int], departures: list[int], route: list[int], most: int) -> list[tuple[int, int]]:
    """Pairs of one route, which are taken out of both lists."""
    pairs: list[tuple[int, int]] = []
    for departure in departures.copy():
        arrival = next((journey for journey in arrivals if route[journey] == route[departure]), None)
        if arrival is not None and len(pairs) < most:
            pairs.append((arrival, departure))
            arrivals.remove(arrival)
            departures.remove(departure)
    return pairs
