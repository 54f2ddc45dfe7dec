"""One bus that is listed under several routes or agencies."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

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
    journeys = network.vehicle_journeys[network.exact_journeys() & network.column("routable")]
    journeys = journeys[["route", "first_call", "last_call"]].assign(
        length=journeys.last_call - journeys.first_call, mark=sums[journeys.last_call] - sums[journeys.first_call]
    )
    # A trip may be listed anew for each date, so one example of each is compared.
    kind = journeys.groupby(["route", "mark"], sort=False).ngroup()
    examples = journeys.assign(kind=kind).drop_duplicates("kind")
    calls = np.flatnonzero(
        np.isin(network.calls.vehicle_journey, examples.index) & pd.Index(hops).isin(hops[examples.first_call])
    )
    within = examples.loc[network.calls.vehicle_journey[calls]].assign(call=calls, hop=hops[calls])
    pairs = examples.assign(hop=hops[examples.first_call]).merge(within, on="hop", suffixes=("_a", "_b"))
    pairs = pairs[(pairs.route_a != pairs.route_b) & (pairs.call + pairs.length_a <= pairs.last_call_b)]
    pairs = pairs[sums[pairs.call + pairs.length_a] - sums[pairs.call] == pairs.mark_a]
    agency = network.routes.agency_id.to_numpy()
    pairs = pairs.assign(of_one_agency=agency[pairs.route_a] == agency[pairs.route_b])
    is_part = ~pairs.of_one_agency & (pairs.length_a >= FEWEST_SHARED_HOPS)
    pairs = pairs.loc[(pairs.length_a == pairs.length_b) | is_part, ["kind_a", "kind_b", "of_one_agency"]]
    found = [pd.DataFrame({"a": [], "b": []}, dtype=np.int64)]
    for day in network.days if len(pairs) else ():
        running = kind[kind.index.isin(day.vehicle_journeys)]
        a, b = (pd.DataFrame({end: running.index, f"kind_{end}": running.to_numpy()}) for end in "ab")
        both = pairs.merge(a).merge(b)
        found.append(both.loc[~_two_buses(network, both), ["a", "b"]])
    return pd.concat(found).drop_duplicates(ignore_index=True)


def _two_buses(network: Network, pairs: pd.DataFrame) -> np.ndarray:
    """Whether their agency gives the two a block each, and routes of different names."""
    block = network.column("block")
    name = network.routes["name"].to_numpy()[network.column("route")]
    in_two_blocks = (block[pairs.a] >= 0) & (block[pairs.b] >= 0) & (block[pairs.a] != block[pairs.b])
    return pairs.of_one_agency.to_numpy() & in_two_blocks & (name[pairs.a] != name[pairs.b])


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
