"""Who gets on and off at each call, as far as its printed time matters to them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.assignment.assignment import assign
from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import draw_batches, sample_share
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.routing.first_stop import LONE_HEADWAY_SECONDS, MOST_TIMED_SHARE, TIMING_SECONDS

BATCHES, FEWEST_BATCHES = 24, 4
EVEN_SHARE = 0.1
"""Of a pattern's riders, so many more are spread evenly over its stops, as a sample leaves some stops with none."""
LEAST_RIDERS = 0.1
"""On a trip of a pattern that the sample leaves empty."""


class CallLoads(NamedTuple):
    """For each call, the riders of its pattern's average trip.

    Three kinds board: those who time their arrival, those who walk up, and those who change. Two kinds alight.
    """

    timed: np.ndarray
    walking_up: np.ndarray
    changing_to: np.ndarray
    changing_from: np.ndarray
    arriving: np.ndarray


def loads_of(model: RiderModel, threads: int) -> CallLoads:
    """From one sample of riders, whatever the seed, so that the same observations give the same times."""
    network = model.network
    count = max(round(BATCHES * sample_share(model.router)), FEWEST_BATCHES)
    batches = draw_batches(network, model.travel, count, np.random.default_rng(0))
    routed = assign(model.router, model.travel, Plan.unchanged(network), batches, 1, threads, few_riders=np.inf)
    transfers = routed.transfers
    off, on = (
        np.bincount(transfers[end], transfers.riders, len(routed.boardings))
        for end in ("feeder_call", "departure_call")
    )
    place = pattern_calls(network)
    trips = np.maximum(np.bincount(place, network.journey_shares()[network.calls.vehicle_journey]), 1)
    columns = (np.maximum(routed.boardings - on, 0), on, off, routed.arrivals)
    starting, on, off, arriving = ((np.bincount(place, riders) / trips)[place] for riders in columns)
    starting, arriving = _balanced(network, starting, on - off, arriving)
    timed = MOST_TIMED_SHARE * (1 - np.exp(-headways(network) / TIMING_SECONDS))[network.calls.vehicle_journey]
    return CallLoads(*np.array([timed * starting, (1 - timed) * starting, on, off, arriving], np.float32))


def pattern_calls(network: Network) -> np.ndarray:
    """For each call, the same call of its pattern's first vehicle journey."""
    first, pattern = network.column("first_call"), network.column("pattern")
    example = np.unique(pattern, return_index=True)[1]
    return np.arange(len(network.calls.stop)) + (first[example][pattern] - first)[network.calls.vehicle_journey]


def headways(network: Network) -> np.ndarray:
    """For each vehicle journey, the seconds that a rider who misses it waits for the line's next, up to an hour."""
    pairs = network.consecutive_journeys("line")
    gaps = pd.Series(network.column("start")[pairs.b] - network.column("start")[pairs.a]).groupby(pairs.a).median()
    return gaps.reindex(range(len(network.vehicle_journeys))).fillna(np.inf).clip(60, LONE_HEADWAY_SECONDS).to_numpy()


def _balanced(
    network: Network, starting: np.ndarray, changing: np.ndarray, arriving: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """With the even share, and with those who stay seated from one trip to the next as if they got off and on."""
    journey = network.calls.vehicle_journey
    first, last = network.column("first_call"), network.column("last_call")
    hops = np.maximum(last - first, 1)[journey]
    along = (np.arange(len(journey)) - first[journey]) / hops
    even = 2 * (EVEN_SHARE * np.bincount(journey, starting) + LEAST_RIDERS)[journey] / (hops + 1)
    starting, arriving = starting + even * (1 - along), arriving + even * along
    aboard = pd.Series(starting + changing - arriving).groupby(journey).cumsum().to_numpy()
    seated = np.maximum(-np.minimum.reduceat(aboard, first), 0)
    starting[first] += seated
    arriving[last] += aboard[last] + seated
    return starting, arriving
