"""What it costs to get from one stop to another by bus, by the lines' running times and headways.

Today's connections play no part. Demand that shunned a bad one would hide what mending it is worth.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from optimizer.problem import spread
from pipeline.network.network import Network
from pipeline.network.walks import Walks

SERVICE_DAY_MINUTES = 16 * 60
LONGEST_WAIT_MINUTES = 10
"""Where buses are rarer than this implies, riders go by the timetable."""
WALK_WEIGHT = 2
"""A minute's walk counts as this many aboard."""
BESIDE_SECONDS = 150
"""Stops this close, such as those across a street, share their costs. That saves half the searches."""
KEPT_COSTS = 4_000_000


class BusCosts:
    """A graph of the stops, and of each line at each of its stops. Its arcs point backwards, from the destination."""

    def __init__(self, network: Network, walks: Walks, penalty_minutes: float) -> None:
        calls = network.calls
        stops = len(network.stops)
        runs = network.journey_shares() * network.column("routable")
        patterns = pd.DataFrame({"pattern": network.column("pattern"), "runs": runs})[runs > 0].groupby("pattern").runs
        journeys = patterns.idxmax().to_numpy(np.int64)
        pattern, call = spread(network.column("first_call")[journeys], network.column("last_call")[journeys] + 1)
        stop = calls.stop[call]
        aboard = pd.factorize(network.of_calls("line", call).astype(np.int64) * stops + stop)[0] + stops
        buses = np.bincount(aboard, patterns.sum().to_numpy()[pattern])[aboard]
        boarding = np.minimum(SERVICE_DAY_MINUTES / 2 / buses, LONGEST_WAIT_MINUTES) + penalty_minutes
        on = calls.boards[call]
        off = calls.alights[call]
        goes_on = np.flatnonzero(np.diff(pattern) == 0)
        riding = (calls.arrival[call[goes_on + 1]] - calls.arrival[call[goes_on]]) / 60
        ways = walks.transfers
        ends = walks.stop_of_platform[ways.source], walks.stop_of_platform[ways.target]
        self.graph = _backwards(
            aboard.max(initial=stops) + 1,
            (stop[on], aboard[on], boarding[on]),
            (aboard[goes_on], aboard[goes_on + 1], riding),
            (aboard[off], stop[off], np.zeros(off.sum())),
            (*ends, WALK_WEIGHT * ways.walk_seconds.to_numpy() / 60),
        )
        self.first_boarding = pd.Series(boarding[on]).groupby(stop[on]).min().reindex(range(stops), fill_value=0).values
        self.stand_in = np.arange(stops)
        beside = ways.walk_seconds.to_numpy() <= BESIDE_SECONDS
        np.minimum.at(self.stand_in, ends[0][beside], ends[1][beside])
        self._known = lru_cache(KEPT_COSTS // max(stops, 1))(self._search)

    def minutes_to(self, destination: int) -> np.ndarray:
        """From each stop; infinite where there is no way. The first wait is left out: a stop's size stands for it."""
        return self._known(int(self.stand_in[destination]))

    def _search(self, destination: int) -> np.ndarray:
        minutes = dijkstra(self.graph, indices=destination)[: len(self.first_boarding)]
        return np.maximum(minutes - self.first_boarding, 0).astype(np.float16)


def _backwards(nodes: int, *arcs: tuple[np.ndarray, np.ndarray, np.ndarray]) -> csr_array:
    """The arcs are given by their tails, heads and minutes. Of those with the same ends, the cheapest counts."""
    tail, head, minutes = (np.concatenate(column) for column in zip(*arcs, strict=True))
    cheapest = pd.Series(np.maximum(minutes, 1e-3)).groupby(head.astype(np.int64) * nodes + tail).min()
    ends = np.array(np.divmod(cheapest.index.to_numpy(), nodes), np.int32)
    return csr_array((cheapest.to_numpy(), tuple(ends)), shape=(nodes, nodes))
