"""What a journey adds to, and a record can count: riders on and off, transfers between two routes, and journeys."""

import numpy as np
import pandas as pd

from pipeline.demand.day_groups import DayGroups
from pipeline.demand.travel import HOURS, PERIOD_OF_HOUR, hour_of
from pipeline.network.network import Network
from pipeline.network.zones import Zones


class Tallies:
    """Numbers them all, for a day of each group. A slot is a line's calls at one stop in one hour.

    `slots` has group, line, route, stop, place, hour, period and visits (how many calls). A place is a zone, or else a
    station or a stop. Counts are pooled by place: a model cannot know which of its bays a rider prefers.
    """

    def __init__(self, network: Network, zones: Zones, groups: DayGroups) -> None:
        self.network = network
        self.groups = groups
        station = network.stops.station.to_numpy()
        zone = pd.Series(zones.of_stop).groupby(station).transform("max").to_numpy()
        self.place_of_stop = np.where(zone >= 0, len(station) + zone, station)
        calls, tables = network.calls, []
        for group, day in enumerate(groups.leads):
            own = np.flatnonzero(np.isin(calls.vehicle_journey, network.days[day].vehicle_journeys))
            keys, first, visits = np.unique(self._keys(group, own), return_index=True, return_counts=True)
            columns = {name: network.of_calls(name, own[first]) for name in ("line", "route")}
            place = {"stop": calls.stop[own[first]], "hour": hour_of(calls.departure[own[first]])}
            tables.append(pd.DataFrame({"group": group, **columns, **place, "visits": visits}, keys))
        slots = pd.concat(tables)
        self._index = slots.index
        more = {"place": self.place_of_stop[slots.stop], "period": PERIOD_OF_HOUR[slots.hour]}
        self.slots = slots.assign(**more).reset_index(drop=True)
        self._first_pair = 2 * len(slots) + 2 * len(groups.leads)
        self.count = self._first_pair + len(groups.leads) * len(network.routes) ** 2

    def slot(self, group: np.ndarray | int, calls: np.ndarray) -> np.ndarray:
        """Also the tally of those who board there. It is -1 where the group's day has no such slot."""
        return self._index.get_indexer(self._keys(group, calls))

    def alighting(self, slot: np.ndarray) -> np.ndarray:
        return slot + len(self.slots)

    def journeys(self, group: np.ndarray, with_transfer: np.ndarray) -> np.ndarray:
        return 2 * len(self.slots) + 2 * group + with_transfer

    def transfers(self, group: np.ndarray, from_route: np.ndarray, to_route: np.ndarray) -> np.ndarray:
        routes = len(self.network.routes)
        return self._first_pair + (np.asarray(group, np.int64) * routes + from_route) * routes + to_route

    def _keys(self, group: np.ndarray | int, calls: np.ndarray) -> np.ndarray:
        network = self.network
        line = np.asarray(group, np.int64) * (network.column("line").max() + 1) + network.of_calls("line", calls)
        return (line * len(network.stops) + network.calls.stop[calls]) * HOURS + hour_of(network.calls.departure[calls])
