"""One bus that is listed under several routes or agencies."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from optimizer.problem import spread
from pipeline.arrays import equal_pairs
from pipeline.network.network import Network

SAME_STOP_METRES = 25
"""Each agency may list a stop under an id of its own."""
FEWEST_SHARED_HOPS = 4
"""Two buses can share a shorter stretch by chance."""


def copied_journeys(network: Network) -> pd.DataFrame:
    """Pairs of vehicle journeys of two routes and one day, where b makes all of a's stops at a's times.

    Only between two agencies may b go further. Within one, that is a bus on its way to the depot beside another.
    """
    hops = _hops(network)
    sums = np.append(np.uint64(0), np.cumsum(hops))
    journeys = np.flatnonzero(network.exact_journeys() & network.column("routable"))
    route, first, last = (network.column(name)[journeys] for name in ("route", "first_call", "last_call"))
    # A trip may be listed anew for each date, so one example of each is compared.
    kind = pd.factorize(pd.factorize(sums[last] - sums[first])[0] * len(network.routes) + route)[0]
    examples = np.unique(kind, return_index=True)[1]
    route, first, last = route[examples], first[examples], last[examples]
    length, mark = last - first, sums[last] - sums[first]
    owner, calls = spread(first, last + 1)
    a, within = equal_pairs(hops[first], hops[calls])
    b, call = owner[within], calls[within]
    agency = network.routes.agency_id.to_numpy()[route]
    is_part = (agency[a] != agency[b]) & (length[a] >= FEWEST_SHARED_HOPS)
    fits = (route[a] != route[b]) & (call + length[a] <= last[b]) & ((length[a] == length[b]) | is_part)
    fits &= sums[np.minimum(call + length[a], last[b])] - sums[call] == mark[a]
    a, b = a[fits], b[fits]
    found = [np.zeros(0, np.int64)]
    for day in network.days if len(a) else ():
        running = np.flatnonzero(np.isin(journeys, day.vehicle_journeys))
        pair, these = equal_pairs(a, kind[running])
        both, those = equal_pairs(b[pair], kind[running])
        found.append(journeys[running[these[both]]] << 32 | journeys[running[those]])
    a, b = np.divmod(pd.unique(np.concatenate(found)), 2**32)
    one_bus = ~_two_buses(network, a, b)
    return pd.DataFrame({"a": a[one_bus], "b": b[one_bus]})


def _two_buses(network: Network, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Whether one agency gives the two a block each, and routes of different names."""
    block = network.column("block")
    name, agency = (network.routes[each].to_numpy()[network.column("route")] for each in ("name", "agency_id"))
    return (agency[a] == agency[b]) & (block[a] >= 0) & (block[b] >= 0) & (block[a] != block[b]) & (name[a] != name[b])


def _hops(network: Network) -> np.ndarray:
    """For each call, a hash of where and when the bus leaves it, and where and when it next arrives."""
    calls = network.calls
    place = _places(network)[calls.stop].astype(np.int64) << 32
    leaves = pd.util.hash_array(place + calls.departure)
    return pd.util.hash_array(leaves + np.roll(place + calls.arrival, -1).astype(np.uint64))


def _places(network: Network) -> np.ndarray:
    """For each stop, a number that it shares with the stops on the same spot."""
    placed = np.flatnonzero(np.isfinite(network.positions).all(axis=1))
    spots, spot = np.unique(network.positions[placed], axis=0, return_inverse=True)
    near = KDTree(spots).query_pairs(SAME_STOP_METRES, output_type="ndarray")
    links = coo_array((np.ones(len(near)), near.T), shape=(len(spots),) * 2)
    places = np.arange(len(network.stops))
    places[placed] = len(places) + connected_components(links, directed=False)[1][spot.reshape(-1)]
    return places
