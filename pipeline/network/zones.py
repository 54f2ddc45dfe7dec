"""Correspondence zones: places where riders can walk between stops of different lines."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from optimizer.problem import row_starts
from pipeline.network.network import Network
from pipeline.network.walks import Walks, find_walks, pairs_within
from pipeline.settings import WalkingSettings


@dataclass(frozen=True)
class Zones:
    """`of_stop` is each stop's zone, or -1. `table` has zone_id (its main stop's or station's id) and name.

    A change belongs to the zone where the rider gets off. Its walk may end in the next zone, so a zone's border
    never cuts a connection.
    """

    walks: Walks
    of_stop: np.ndarray
    table: pd.DataFrame


def find_zones(network: Network, walking: WalkingSettings) -> Zones:
    """Zones grow from the stops with most lines. All stations of a zone lie within the radius of each other."""
    walks = find_walks(network, walking)
    station = network.stops.station.to_numpy()
    served = pd.DataFrame({"stop": network.calls.stop, "line": network.runs.line.to_numpy()[network.calls.run]})
    calls = np.bincount(station[served.stop], minlength=len(station))
    served = served.drop_duplicates()
    lines = served.groupby(station[served.stop]).line.nunique()
    places = lines.index.to_numpy()
    places = places[np.lexsort((network.stops.stop_id.to_numpy()[places], -calls[places], -lines.to_numpy()))]
    centres = network.stops.iloc[served.stop.unique()].groupby("station")[["x", "y"]].mean().loc[places].to_numpy()
    leader = np.full(len(station), -1)
    leader[places] = places[_cluster(centres, walking.radius_metres)]
    leader = np.where(np.isin(np.arange(len(station)), served.stop), leader[station], -1)

    span = served.groupby("stop").line.agg(["min", "max"])
    source, target = (walks.stop_of_platform[walks.changes[end]] for end in ("source", "target"))
    ends = [span.loc[stops].to_numpy() for stops in (source, target)]
    meets = np.minimum(ends[0][:, 0], ends[1][:, 0]) != np.maximum(ends[0][:, 1], ends[1][:, 1])
    leaders = places[np.isin(places, leader[np.append(source[meets], target[meets])])]
    table = network.stops.iloc[leaders][["stop_id", "name"]].rename(columns={"stop_id": "zone_id"})
    return Zones(walks, pd.Index(leaders).get_indexer(leader), table.reset_index(drop=True))


def _cluster(positions: np.ndarray, radius_metres: float) -> np.ndarray:
    """For each place, the first place of its cluster. Earlier places choose first, nearest neighbours first."""
    first, second, metres = pairs_within(positions, positions, radius_metres)
    nearest_first = second[np.lexsort((metres, first))].tolist()
    start = row_starts(first, len(positions)).tolist()
    near = [nearest_first[a:b] for a, b in pairwise(start)]
    leader = [-1] * len(positions)
    for seed in range(len(positions)):
        if leader[seed] < 0:
            leader[seed], within_reach = seed, set(near[seed])
            for other in near[seed]:
                if leader[other] < 0 and other in within_reach:
                    leader[other] = seed
                    within_reach.intersection_update(near[other])
    return np.array(leader, np.int64)
