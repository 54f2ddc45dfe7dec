"""Running times that stand already, in a form that finds its way into the next version of a feed."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.runtimes.timepoints import Timepoints, ways_of

Key = tuple[str, str, str, int, str, str, float]
"""A band: its route_id, direction_id, day type, start, the ids of its two stops, and the source's minutes."""


@dataclass(frozen=True)
class Standing:
    """The ids of the `timepoints` by route_id and direction_id, and the minutes of the bands' `changes`.

    A change is dropped once the source prints another time there. One is replaced only for `least_gain_minutes` a day.
    """

    timepoints: dict[tuple[str, str], tuple[str, ...]]
    changes: dict[Key, int]
    band_starts: tuple[str, ...] = field(compare=False)
    least_gain_minutes: float = field(default=0, compare=False)

    @classmethod
    def of(
        cls, network: Network, timepoints: Timepoints, bands: pd.DataFrame, band_starts: tuple[str, ...]
    ) -> "Standing":
        calls = np.flatnonzero(timepoints.marked & timepoints.ours[network.calls.vehicle_journey])
        journey = network.calls.vehicle_journey[calls]
        is_between = (calls != network.column("first_call")[journey]) & (calls != network.column("last_call")[journey])
        names = _names_of_ways(network)
        stops: dict[tuple[str, str], set[str]] = defaultdict(set)
        ids = network.stops.stop_id.to_numpy()
        for way, stop, counts in np.unique(
            [ways_of(network)[journey], network.calls.stop[calls], is_between], axis=1
        ).T:
            stops[names[way]].update([ids[stop]] if counts else [])
        changes = {key: int(change) for key, change in zip(_keys(network, bands), bands.change, strict=True) if change}
        return cls({way: tuple(sorted(own)) for way, own in stops.items()}, changes, band_starts)

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Standing":
        timepoints = {(route, direction): tuple(stops) for route, direction, stops in values["timepoints"]}
        return cls(
            timepoints, {tuple(row[:-1]): int(row[-1]) for row in values["changes"]}, tuple(values["band_starts"])
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "timepoints": [[*way, list(stops)] for way, stops in self.timepoints.items()],
            "changes": [[*key, minutes] for key, minutes in self.changes.items()],
            "band_starts": list(self.band_starts),
        }

    def timepoints_on(self, network: Network) -> dict[int, frozenset[int]]:
        """By way. One that no longer calls at all of them has its timepoints chosen anew."""
        served = pd.Series(network.calls.stop).groupby(ways_of(network)[network.calls.vehicle_journey]).unique()
        ids = pd.Index(network.stops.stop_id)
        found = {
            way: frozenset(ids.get_indexer(self.timepoints[name]).tolist())
            for way, name in _names_of_ways(network).items()
            if name in self.timepoints
        }
        return {way: stops for way, stops in found.items() if stops.issubset(served[way].tolist())}

    def changes_of(self, network: Network, bands: pd.DataFrame) -> np.ndarray:
        return np.array([self.changes.get(key, 0) for key in _keys(network, bands)], np.int64)


def _names_of_ways(network: Network) -> dict[int, tuple[str, str]]:
    ways, first = np.unique(ways_of(network), return_index=True)
    trips = network.trips.iloc[network.column("trip")[first]]
    return dict(
        zip(
            ways.tolist(), zip(network.routes.route_id.array[trips.route], trips.direction_id, strict=True), strict=True
        )
    )


def _keys(network: Network, bands: pd.DataFrame) -> list[Key]:
    stops = network.stops.stop_id.to_numpy()
    route = network.routes.route_id.to_numpy()[bands.route]
    columns = route, bands.direction_id, bands.days, bands.start, stops[bands.from_stop], stops[bands.to_stop]
    return list(zip(*columns, (bands.printed / 60).round(1), strict=True))
