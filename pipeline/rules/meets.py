"""Meets: routes that leave one place together time after time, whether they start there or pass through."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from optimizer.problem import spread
from pipeline.arrays import grouped
from pipeline.network.network import Network
from pipeline.network.walks import pairs_within
from pipeline.rules.limits import limits, stacked, with_first

MEETING_METRES = 60
"""Stops this close are one place: the bays of a station, or the two sides of a street."""
FEWEST_ROUTES, FEWEST_TIMES = 3, 4
"""Fewer routes, or fewer times a day, may well leave together by chance."""
LONGEST_STAND_SECONDS = 15 * 60
"""A feeder that is in longer before the others leave is not part of their meet."""

Departures = Any
"""Records of call, journey, route, place, moment (a number for the place and the minute) and the way the bus came."""


def meet_limits(network: Network) -> pd.DataFrame:
    """The trips of a meet move as one."""
    pairs = stacked(with_first(rows.journey, rows.moment) for rows in _meets_by_day(network))
    return limits(network, "meet", pairs, 0, 0)


def at_timed_meets(network: Network, feeder_call: np.ndarray, call: np.ndarray) -> np.ndarray:
    """Which of these departures are timed to their feeders today: in a meet, or leaving with the feeder's own route."""
    rows = _departures(network)
    moment = np.append(rows.moment, -1)[pd.Index(rows.call).get_indexer(call)]
    rows = rows[np.isin(rows.moment, moment)]
    found = np.zeros(len(call), bool)
    for day in (day for day in network.days if day.share):
        running = rows[np.isin(rows.journey, day.vehicle_journeys)]
        together = np.isin(moment << 32 | network.of_calls("route", feeder_call), running.moment << 32 | running.route)
        found |= np.isin(call, running.call) & (together | np.isin(call, _in_meets(running).call))
    gaps = network.calls.departure[call] - network.calls.arrival[feeder_call]
    return found & (gaps >= 0) & (gaps <= LONGEST_STAND_SECONDS)


def meet_calls(network: Network) -> np.ndarray:
    """A row for each call at which a trip meets others on some day: the first call of that meet, and its own."""
    pairs = [np.column_stack([*with_first(rows.call, rows.moment).values()]) for rows in _meets_by_day(network)]
    return np.unique(np.concatenate([np.zeros((0, 2), np.int64), *pairs]), axis=0)


def _meets_by_day(network: Network) -> list[Departures]:
    departures = _in_meets(_departures(network))
    days = (departures[np.isin(departures.journey, day.vehicle_journeys)] for day in network.days)
    # Many types of day differ only in trips that meet nobody.
    distinct = {rows.call.tobytes(): rows for rows in days if len(rows)}
    return [_recurring(_in_meets(rows)) for rows in distinct.values()]


def _departures(network: Network) -> Departures:
    calls = network.calls
    count = len(network.stops)
    first, second, _ = pairs_within(network.positions, network.positions, MEETING_METRES)
    places = connected_components(coo_array((np.ones(len(first)), (first, second)), shape=(count, count)))[1]
    goes_on = np.arange(len(calls.stop)) < network.of_calls("last_call")
    call = np.flatnonzero(calls.boards & goes_on & network.exact_journeys()[calls.vehicle_journey])
    route, place = network.of_calls("route", call), places[calls.stop[call]]
    way = np.where(call == network.of_calls("first_call", call), count + route, calls.stop[call - 1])
    columns = call, calls.vehicle_journey[call], route, place, grouped(place, calls.departure[call] // 60)[1], way
    return np.rec.fromarrays(columns, formats=None, names="call,journey,route,place,moment,way")


def _in_meets(rows: Departures) -> Departures:
    """Routes that all come the same way only run side by side."""
    routes, ways = (np.bincount(pd.unique(rows.moment << 32 | rows[name]) >> 32) for name in ("route", "way"))
    return rows[((routes >= FEWEST_ROUTES) & (ways > 1))[rows.moment]]


def _recurring(rows: Departures) -> Departures:
    """The departures of routes that meet the same two others at that place time after time."""
    moment, route, place = (column.astype(np.int64) for column in (rows.moment, rows.route, rows.place))
    _, example, of_row = np.unique(moment << 32 | route, return_index=True, return_inverse=True)
    moment, route, place = moment[example], route[example], place[example]
    first, second = _pairs_among(moment)
    pair, often = _kinds(_kinds(place, route)[0][first], route[second])
    first, second, pair = first[often], second[often], pair[often]
    one, other = _pairs_among(first)
    often = _kinds(pair[one], route[second[other]])[1]
    met = np.zeros(len(moment), bool)
    met[first[one[often]]] = met[second[one[often]]] = met[second[other[often]]] = True
    return rows[met[of_row]]


def _pairs_among(groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each two that share a number of the sorted `groups`, the earlier first."""
    return spread(np.arange(1, len(groups) + 1), np.searchsorted(groups, groups, "right"))


def _kinds(these: np.ndarray, those: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each combination, and whether it comes often."""
    kind = pd.factorize(these << 32 | those)[0].astype(np.int64)
    return kind, np.bincount(kind)[kind] >= FEWEST_TIMES
