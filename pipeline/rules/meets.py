"""Meets: routes that leave one place together time after time, whether they start there or pass through."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from optimizer.problem import spread
from pipeline.network.network import Network
from pipeline.network.walks import pairs_within
from pipeline.rules.limits import NO_LIMITS, limits

MEETING_METRES = 60
"""Stops this close are one place: the bays of a station, or the two sides of a street."""
FEWEST_ROUTES, FEWEST_TIMES = 3, 4
"""Fewer routes, or fewer times a day, may well leave together by chance."""
LONGEST_STAND_SECONDS = 15 * 60
"""A feeder that is in longer before the others leave is not part of their meet."""


def meet_limits(network: Network) -> pd.DataFrame:
    """The trips of a meet move as one."""
    pairs = [
        pd.DataFrame({"a": rows.groupby("moment").journey.transform("first"), "b": rows.journey})
        for rows in _meets_by_day(network)
    ]
    return limits(network, "meet", pd.concat(pairs), 0, 0) if pairs else NO_LIMITS


def at_timed_meets(network: Network, feeder_call: np.ndarray, call: np.ndarray) -> np.ndarray:
    """Which of these departures are timed to their feeders today: in a meet, or leaving with the feeder's own route."""
    rows = _departures(network)
    moment = rows.moment.reindex(call, fill_value=-1).to_numpy()
    rows = rows[rows.moment.isin(moment)]
    wanted = pd.MultiIndex.from_arrays([moment, network.of_calls("route", feeder_call)])
    found = np.zeros(len(call), bool)
    for day in (day for day in network.days if day.share):
        running = rows[rows.journey.isin(day.vehicle_journeys)]
        together = wanted.isin(pd.MultiIndex.from_frame(running[["moment", "route"]]))
        found |= np.isin(call, running.index) & (together | np.isin(call, _in_meets(running).index))
    gaps = network.calls.departure[call] - network.calls.arrival[feeder_call]
    return found & (gaps >= 0) & (gaps <= LONGEST_STAND_SECONDS)


def meet_calls(network: Network) -> np.ndarray:
    """A row for each call at which a trip meets others on some day: the first call of that meet, and its own."""
    pairs = [
        np.column_stack([rows.groupby("moment").call.transform("first"), rows.call]) for rows in _meets_by_day(network)
    ]
    return np.unique(np.concatenate([np.zeros((0, 2), np.int64), *pairs]), axis=0)


def _meets_by_day(network: Network) -> list[pd.DataFrame]:
    departures = _in_meets(_departures(network))
    days = (departures[departures.journey.isin(day.vehicle_journeys)] for day in network.days)
    # Many types of day differ only in trips that meet nobody.
    distinct = {rows.call.to_numpy().tobytes(): rows for rows in days if len(rows)}
    return [_recurring(_in_meets(rows)) for rows in distinct.values()]


def _departures(network: Network) -> pd.DataFrame:
    """call, journey, route, place, moment (a number for the place and the minute), and the way that the bus came."""
    calls = network.calls
    count = len(network.stops)
    first, second, _ = pairs_within(network.positions, network.positions, MEETING_METRES)
    place = connected_components(coo_array((np.ones(len(first)), (first, second)), shape=(count, count)))[1]
    number = np.arange(len(calls.stop))
    route = network.of_calls("route")
    rows = pd.DataFrame(
        {
            "call": number,
            "journey": calls.vehicle_journey,
            "route": route,
            "place": place[calls.stop],
            "minute": calls.departure // 60,
            "way": np.where(number == network.of_calls("first_call"), -1 - route, np.roll(calls.stop, 1)),
        }
    )
    rows = rows[calls.boards & (number < network.of_calls("last_call")) & network.exact_journeys()[rows.journey]]
    return rows.assign(moment=rows.groupby(["place", "minute"]).ngroup())


def _in_meets(rows: pd.DataFrame) -> pd.DataFrame:
    """Routes that all come the same way only run side by side."""
    moments = rows.groupby("moment")
    return rows[(moments.route.transform("nunique") >= FEWEST_ROUTES) & (moments.way.transform("nunique") > 1)]


def _recurring(rows: pd.DataFrame) -> pd.DataFrame:
    """The departures of routes that meet the same two others at that place time after time."""
    moment, route, place = (rows[name].to_numpy(np.int64) for name in ("moment", "route", "place"))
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
