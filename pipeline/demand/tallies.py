"""What a journey adds to, and a record can count: riders on and off, transfers between two routes, and journeys."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.demand.day_groups import DayGroups
from pipeline.demand.transfer_counts import TransferCount, counted_among
from pipeline.demand.travel import HOURS, PERIOD_OF_HOUR, hour_of
from pipeline.network.network import Network
from pipeline.network.zones import Zones


class Tallies:
    """Numbers them all, for a day of each group. A slot is a line's calls at one stop in one hour.

    `slots` has group, line, route, stop, place, hour, period and visits (how many calls). A place is a zone, or else a
    station or a stop. Counts are pooled by place: a model cannot know which of its bays a rider prefers.
    """

    def __init__(
        self, network: Network, zones: Zones, groups: DayGroups, counted: Sequence[TransferCount] = ()
    ) -> None:
        self.network = network
        self.transfer_counts = counted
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
        self._first_counted = self._first_pair + len(groups.leads) * len(network.routes) ** 2
        self.count = self._first_counted + len(groups.leads) * len(counted)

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

    def counted(self, group: np.ndarray, count: np.ndarray) -> np.ndarray:
        """Of the transfers that one of `transfer_counts` is about."""
        return self._first_counted + np.asarray(count, np.int64) * len(self.groups.leads) + group

    def counted_rows(self, transfers: pd.DataFrame, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each count with each of some transfers that it is about. They are made on days of these groups."""
        found = counted_among(self.network, self.transfer_counts, transfers)
        days = (self.groups.of_day[count.days] for count in self.transfer_counts)
        found = [rows[np.isin(group[rows], own)] for rows, own in zip(found, days, strict=True)]
        return np.repeat(np.arange(len(found)), [*map(len, found)]), np.hstack([np.zeros(0, np.int64), *found])

    def _keys(self, group: np.ndarray | int, calls: np.ndarray) -> np.ndarray:
        network = self.network
        line = np.asarray(group, np.int64) * (network.column("line").max() + 1) + network.of_calls("line", calls)
        return (line * len(network.stops) + network.calls.stop[calls]) * HOURS + hour_of(network.calls.departure[calls])
