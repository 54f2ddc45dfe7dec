"""Where a scheduler means a connection to be made: the calls at which its wait is measured."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.network.walks import Walks
from pipeline.network.zones import Zones, named_stops, stops_of_zones

BAY_METRES = 60


def calls_at(
    network: Network, zones: Zones, meant: np.ndarray, names: tuple[str, ...], key: str, *, arriving: bool
) -> np.ndarray:
    """A mask over the calls: where riders get off the `meant` vehicle journeys if `arriving`, or else board them.

    A bus that calls at the named stop counts there alone. Any other counts at its stop nearest to that one.
    """
    calls = network.calls
    usable = (calls.alights if arriving else calls.boards) & meant[calls.vehicle_journey]
    usable[_going_nowhere(network, zones.walks, np.flatnonzero(usable), arriving)] = False
    if not names:
        return usable
    is_end = np.arange(len(usable)) == network.of_calls("first_call" if arriving else "last_call")
    found = np.zeros(len(usable), bool)
    for name in names:
        named = named_stops(network, zones, name, key)
        near = _within_a_walk(zones.walks, stops_of_zones(network, zones, (name,), key))
        # A bus that ends at the named stop is not one to board a few stops before it.
        rows = np.flatnonzero(near[calls.stop] & usable | named[calls.stop] & is_end)
        metres = pd.Series(_metres_to(network, calls.stop[rows], named))
        nearest = rows[metres == metres.groupby(calls.vehicle_journey[rows]).transform("min")]
        found[_across_bays(network, nearest[usable[nearest]], usable, named, arriving)] = True
    return found


def _going_nowhere(network: Network, walks: Walks, calls: np.ndarray, arriving: bool) -> np.ndarray:
    """Those from which the rest of the trip lies within a walk; or if `arriving`, all of the trip so far.

    A bus that is about to end its trip is no connection, and one that has just begun brings nobody.
    """
    platforms = len(walks.stop_of_platform)
    walkable = walks.transfers.source.to_numpy(np.int64) * platforms + walks.transfers.target.to_numpy()
    step = -1 if arriving else 1
    calls = calls[calls != network.of_calls("last_call" if arriving else "first_call", calls)]
    other = calls
    found = [calls[:0]]
    while len(calls):
        other = other + step
        ways = walks.platform_of_call[calls].astype(np.int64) * platforms + walks.platform_of_call[other]
        is_near = np.isin(ways, walkable)
        is_over = other == network.of_calls("first_call" if arriving else "last_call", calls)
        found.append(calls[is_near & is_over])
        calls, other = calls[is_near & ~is_over], other[is_near & ~is_over]
    return np.concatenate(found)


def _within_a_walk(walks: Walks, stops: np.ndarray) -> np.ndarray:
    source, target = (walks.stop_of_platform[walks.transfers[end]] for end in ("source", "target"))
    near = stops.copy()
    near[target[stops[source]]] = True
    near[source[stops[target]]] = True
    return near


def _metres_to(network: Network, stops: np.ndarray, named: np.ndarray) -> np.ndarray:
    """From each of these stops to the nearest that is `named`. One that is named comes before any in its position."""
    distinct, position = np.unique(stops, return_inverse=True)
    apart = np.linalg.norm(network.positions[distinct, None] - network.positions[named], axis=2)
    metres = np.nan_to_num(apart, nan=np.inf).min(axis=1, initial=np.inf)
    return np.where(named[distinct], -1, metres)[position]


def _across_bays(
    network: Network, calls: np.ndarray, usable: np.ndarray, named: np.ndarray, arriving: bool
) -> np.ndarray:
    """A bus may set down in one bay and leave from the next. Riders get off at the first, and board at the last."""
    stop = network.calls.stop
    end = network.of_calls("first_call" if arriving else "last_call", calls)
    found = calls
    while True:
        beside = np.where(found == end, found, found + (-1 if arriving else 1))
        is_near = np.linalg.norm(network.positions[stop[beside]] - network.positions[stop[calls]], axis=1) <= BAY_METRES
        goes_on = (beside != found) & usable[beside] & (is_near | named[stop[beside]])
        if not goes_on.any():
            return found
        found = np.where(goes_on, beside, found)
