"""Which trips one vehicle makes in turn, where the feed gives no blocks."""

from collections import defaultdict, deque
from collections.abc import Iterator
from hashlib import blake2b
from itertools import groupby, islice, pairwise, product, takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.network.network import DayType, Network
from pipeline.network.timeline import MEETING_SECONDS
from pipeline.network.walks import pairs_within

TERMINAL_METRES = 400
MAP_TOLERANCE = 0.01
"""Distances differ by up to this share between maps. The rules hold at either end of that range."""


class DepotEvents(NamedTuple):
    """Arrivals and departures at depots: a terminal, for the vehicles that can stand in for each other there."""

    time: np.ndarray
    leaving: np.ndarray
    depot: np.ndarray
    journey: np.ndarray
    offset: np.ndarray

    def where(self, kept: np.ndarray) -> "DepotEvents":
        return DepotEvents(*(column[kept] for column in self))


def terminals(network: Network, metres: float = TERMINAL_METRES) -> np.ndarray:
    """A label for each stop, shared by first and last stops that short distances link."""
    ends = np.union1d(network.column("first_stop"), network.column("last_stop"))
    # Stops with no position may all be one place. The widest reading takes them so, and the others as apart.
    positions = np.nan_to_num(network.positions[ends], nan=1e9 if metres > TERMINAL_METRES else np.nan)
    first, second, _ = pairs_within(positions, positions, metres)
    graph = coo_array((np.ones(len(first)), (ends[first], ends[second])), shape=(len(network.stops),) * 2)
    return connected_components(graph)[1]


def terminal_events(network: Network, day: DayType, leaves: np.ndarray, arrives: np.ndarray) -> Iterator[DepotEvents]:
    """The day's own events. Then, for each night, all events at the depots where other days come close to it.

    Those run from the day's first event there until a while after its last. The days' stretches thus overlap and cover
    the real timeline, so a deficit that grows in none of them grows over no run of dates.
    `leaves` and `arrives` give each vehicle journey's depots, or -1 to leave it out.
    """

    def events(journeys: np.ndarray, offsets: np.ndarray) -> DepotEvents:
        times = np.append(network.column("end")[journeys] + offsets, network.column("start")[journeys] + offsets)
        depots = np.append(arrives[journeys], leaves[journeys])
        leaving = np.repeat([False, True], len(journeys))
        return DepotEvents(times, leaving, depots, np.tile(journeys, 2), np.tile(offsets, 2)).where(depots >= 0)

    yield (own := events(day.vehicle_journeys, np.zeros(len(day.vehicle_journeys), np.int64)))
    if not (nights := [night for night in day.nights if len(night.vehicle_journeys) and len(own.time)]):
        return
    hours = pd.Series(own.time).groupby(own.depot).agg(["min", "max"])
    seen = set()
    for night in nights:
        others = events(night.vehicle_journeys, night.offsets)
        opens, closes = hours.reindex(others.depot).to_numpy().T
        others = others.where((others.time >= opens) & (others.time <= closes + MEETING_SECONDS))
        if len(others.time) and (key := np.array(others).tobytes()) not in seen:
            seen.add(key)
            yield DepotEvents(*map(np.append, own.where(np.isin(own.depot, others.depot)), others))


def chained_journeys(network: Network) -> pd.DataFrame:
    """Pairs (a, b) of vehicle journeys without a block that one vehicle makes in turn, first in, first out.

    A feed does not say which vehicles can stand in for which, so the journeys are chained both within each mode and
    all together. The fleet then grows in neither reading. `offset` turns the times of b into times of a's day.
    """
    trip, exact = network.column("trip"), network.exact_journeys()
    mode = pd.factorize(network.routes.route_type.to_numpy()[network.column("route")])[0]
    blockless = network.column("block") < 0
    # A frequency trip has no block here, but if the feed names one for it, its bus may not be free for other trips.
    unnamed = np.asarray(network.trips.block_id.array == "")[trip]
    in_play = exact | network.trips.movable.to_numpy()[trip].any()
    readings = {}
    for metres in (TERMINAL_METRES * (1 - MAP_TOLERANCE), TERMINAL_METRES, TERMINAL_METRES * (1 + MAP_TOLERANCE)):
        terminal = terminals(network, metres)
        for counted, fleet in (
            (blockless & network.column("timetabled"), 0 * mode),
            *((free & running, mode) for free in (blockless, unnamed) for running in (exact, in_play)),
        ):
            depots = [
                np.where(counted, terminal[network.column(end)] + len(terminal) * fleet, -1)
                for end in ("first_stop", "last_stop")
            ]
            readings[np.array(depots).tobytes()] = depots
    pairs: set[tuple[int, int, int]] = set()
    seen: set[bytes] = set()
    places = _places_in_timetable(network)
    for (leaves, arrives), day in product(readings.values(), network.days):
        for every in terminal_events(network, day, leaves, arrives):
            events = _at_new_depots(every, seen)
            chained = _first_in_first_out(
                events, network.column("route")[events.journey].tolist(), places[events.journey]
            )
            a, b = np.array(chained, np.int64).reshape(-1, 2).T
            columns = events.journey[a], events.journey[b], events.offset[b] - events.offset[a]
            pairs.update(zip(*(column.tolist() for column in columns), strict=True))
    return pd.DataFrame(np.array(sorted(pairs), np.int64).reshape(-1, 3), columns=["a", "b", "offset"])


def _places_in_timetable(network: Network) -> np.ndarray:
    """An order of the vehicle journeys for breaking ties. It owes nothing to their ids, so new ids change no rule."""
    stops = network.column("first_stop"), network.column("last_stop")
    axes = network.stops.lon.to_numpy(), network.stops.lat.to_numpy()
    ends = [axis[each] for each in stops for axis in axes]
    names = network.routes["name"].rank(method="dense").to_numpy()[network.column("route")]
    return np.argsort(np.lexsort((*ends, network.column("end"), network.column("start"), names)))


def _at_new_depots(events: DepotEvents, seen: set[bytes]) -> DepotEvents:
    """Without the depots whose events have been `seen` on another day or in another reading. The others now are."""
    events = events.where(np.argsort(events.depot, kind="stable"))
    rows = np.column_stack([events.leaving, events.journey, events.offset])
    is_new = np.zeros(len(rows), bool)
    for begin, end in pairwise(np.flatnonzero(np.diff(events.depot, prepend=-1, append=-1)).tolist()):
        key = blake2b(rows[begin:end].tobytes(), digest_size=16).digest()
        is_new[begin:end] = key not in seen
        seen.add(key)
    return events.where(is_new)


def _first_in_first_out(events: DepotEvents, route: list[int], places: np.ndarray) -> list[tuple[int, int]]:
    """Pairs of an arrival and a departure, as positions among the events."""
    times = events.time.tolist()
    moments = list(zip(times, events.leaving.tolist(), events.depot.tolist(), strict=True))
    in_order = np.lexsort((places, events.depot, events.leaving, events.time)).tolist()
    waiting: dict[int, deque[int]] = defaultdict(deque)
    pairs = []
    for (_, is_departure, depot), together in groupby(in_order, key=moments.__getitem__):
        if not is_departure:
            waiting[depot].extend(together)
        elif waiting[depot]:
            pairs += _dispatch(waiting[depot], list(together), times, route)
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
