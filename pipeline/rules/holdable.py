"""Where a driver can be asked to wait, and the pairs of trips that a rule comes to in one timetable."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.holds import DAY_KINDS, HoldRule, Holds, hold_records
from pipeline.network.meetings import Meetings
from pipeline.network.network import Network
from pipeline.network.schools import SCHOOL_TYPES
from pipeline.network.walks import Walks, pairs_within
from pipeline.rules.constraints import Rulebook
from pipeline.rules.limits import gap_seconds
from pipeline.settings import HoldSettings

WINDOW_SECONDS = 600
"""A rule is about the feeders that are due in this time before a departure."""
PLACES = ["route", "stop", "feeder"]
"""What a rule is known by: rows of the network's routes, stops and routes."""
DIRECTIONS = ("", "0", "1")


@dataclass(frozen=True)
class Holdable:
    """`practice` holds today's HOLD records. No rule repeats those."""

    network: Network
    walks: Walks
    rulebook: Rulebook
    settings: HoldSettings
    practice: np.ndarray

    @cached_property
    def meetings(self) -> Meetings:
        return Meetings(self.network, self.walks)

    def pairs(self, places: pd.DataFrame, shifts: np.ndarray, reach_seconds: int = 0) -> pd.DataFrame:
        """For rows with PLACES, the meetings that a driver could wait for, by `group` (the row's position) and `hour`.

        Further columns: room_seconds (before a break would suffer), and direction and feeder_direction, which are
        positions in DIRECTIONS. With `reach_seconds` come the meetings that so long a move would bring about.
        """
        network = self.network
        places = places[PLACES].reset_index(drop=True).reset_index(names="group")
        departures = self._calls(self._boarding, places.route, places.stop, places.group)
        departures = departures[self.next_bus_seconds[departures.call] > 60 * self.settings.next_bus_minutes]
        near = places.merge(self._in_sight)
        arrivals = self._calls(self._alighting, near.feeder, near.near, near.group)
        pairs = self.meetings.between(arrivals, departures, shifts, (-reach_seconds, WINDOW_SECONDS + reach_seconds))
        pairs = self.meetings.nearest(pairs)
        feeder, bus = network.transfer_ends(pairs)
        trip = network.column("trip")
        pairs = pairs.assign(
            hour=(network.calls.departure[pairs.departure_call] + 60 * shifts[trip[bus]]) // 3600,
            room_seconds=self._room(shifts)[bus] // 60 * 60,
            direction=self._directions[trip[bus]],
            feeder_direction=self._directions[trip[feeder]],
        )
        is_new = ~np.isin(feeder.astype(np.int64) << 32 | pairs.departure_call.to_numpy(), self._practised)
        return pairs[is_new & (pairs.room_seconds > 0)].sort_values(["group", "hour"], kind="stable", ignore_index=True)

    def holds_of(self, rules: Sequence[HoldRule], shifts: np.ndarray, reach_seconds: int = 0) -> Holds:
        """A rule that does not fit this timetable has no pairs."""
        places = self.places_of(rules)
        pairs = self.pairs(places, shifts, reach_seconds)
        rule_of = places.rule.to_numpy()[pairs.group]
        meant = np.zeros(len(pairs), bool)
        for number, rows in pd.Series(rule_of).groupby(rule_of).indices.items():
            meant[rows] = is_meant(rules[number], pairs.iloc[rows])
        pairs = pairs.assign(rule=rule_of)[meant].drop_duplicates(["feeder_call", "departure_call"])
        longest = np.array([60 * rule.wait_minutes for rule in rules], int)[pairs.rule]
        records = hold_records(
            pairs, longest_seconds=np.minimum(longest, pairs.room_seconds), window_seconds=WINDOW_SECONDS
        )
        return Holds(tuple(rules), np.sort(records, order=["departure_call", "feeder_call"]))

    def places_of(self, rules: Sequence[HoldRule]) -> pd.DataFrame:
        """PLACES and `rule` (a position). Where ids have changed, a rule goes by its names, which several may share."""
        rows = [
            (route, stop, feeder, number)
            for number, rule in enumerate(rules)
            for route in self._routes.meant(rule.route_id, rule.route)
            for stop in self._stops.meant(rule.stop_id, rule.stop)
            for feeder in self._routes.meant(rule.feeder_id, rule.feeder)
        ]
        return pd.DataFrame(np.array(rows, np.int64).reshape(-1, 4), columns=[*PLACES, "rule"])

    def rule_at(
        self, place: Sequence[int], directions: Sequence[int], kinds: int, hours: Sequence[int], minutes: int
    ) -> HoldRule:
        route, stop, feeder = place
        return HoldRule(
            *self._routes.of(route),
            DIRECTIONS[directions[0]],
            *self._stops.of(stop),
            *self._routes.of(feeder),
            DIRECTIONS[directions[1]],
            tuple(name for bit, name in enumerate(DAY_KINDS) if kinds >> bit & 1),
            int(hours[0]),
            int(hours[1]),
            int(minutes),
        )

    @cached_property
    def next_bus_seconds(self) -> np.ndarray:
        """For each call, the least time on any day to its line's next departure there, today. Infinite for the last."""
        network, calls = self.network, self._boarding.calls
        place = network.of_calls("line", calls).astype(np.int64) * len(network.stops) + network.calls.stop[calls]
        order = np.lexsort((network.calls.departure[calls], place))
        calls, place = calls[order], place[order]
        seconds = np.full(len(network.calls.stop), np.inf, np.float32)
        for day in (day for day in network.days if day.share):
            runs = np.zeros(len(network.vehicle_journeys), bool)
            runs[day.vehicle_journeys] = True
            rows = np.flatnonzero(runs[network.calls.vehicle_journey[calls]])
            follows = place[rows[:-1]] == place[rows[1:]]
            call, later = calls[rows[:-1][follows]], calls[rows[1:][follows]]
            seconds[call] = np.minimum(seconds[call], network.calls.departure[later] - network.calls.departure[call])
        return seconds

    def _room(self, shifts: np.ndarray) -> np.ndarray:
        """For each vehicle journey, how late it may end before it cuts a break short, anywhere down its block."""
        network, breaks = self.network, self._breaks
        first, second = breaks["first"].to_numpy(np.int64), breaks["second"].to_numpy(np.int64)
        of_trip = np.full(len(network.trips), 60.0 * self.settings.max_wait_minutes + WINDOW_SECONDS)
        np.minimum.at(of_trip, first, np.maximum(60 * (shifts[second] - shifts[first]) - breaks.least.to_numpy(), 0))
        trip = network.column("trip")
        room = of_trip[trip]
        a, b = self._turns.a.to_numpy(), self._turns.b.to_numpy()
        layover = np.maximum(gap_seconds(network, self._turns) + 60 * (shifts[trip[b]] - shifts[trip[a]]), 0)
        while (tighter := layover + room[b] < room[a]).any():
            np.minimum.at(room, a[tighter], (layover + room[b])[tighter])
        return room.astype(np.int64)

    def _calls(self, index: "_CallIndex", routes: pd.Series, stops: pd.Series, groups: pd.Series) -> pd.DataFrame:
        keys = routes.to_numpy(np.int64) * len(self.network.stops) + stops.to_numpy()
        row, found = spread(np.searchsorted(index.keys, keys), np.searchsorted(index.keys, keys, "right"))
        return pd.DataFrame({"group": groups.to_numpy()[row], "call": index.calls[found]})

    @cached_property
    def _boarding(self) -> "_CallIndex":
        """Only the feed's own buses wait, and no school bus."""
        network = self.network
        may_wait = network.trips.movable & ~network.routes.route_type.isin(SCHOOL_TYPES).to_numpy()[network.trips.route]
        return _index_of(network, network.calls.boards & may_wait.to_numpy()[network.of_calls("trip")])

    @cached_property
    def _alighting(self) -> "_CallIndex":
        return _index_of(self.network, self.network.calls.alights)

    @cached_property
    def _in_sight(self) -> pd.DataFrame:
        positions = self.network.positions
        stop, near, _ = pairs_within(positions, positions, self.settings.sight_metres)
        itself = np.arange(len(positions))
        return pd.DataFrame({"stop": np.append(stop, itself), "near": np.append(near, itself)}).drop_duplicates()

    @cached_property
    def _breaks(self) -> pd.DataFrame:
        """Those of the agency's duties, and those that are guessed from long layovers."""
        return pd.concat(each[each.rule == "break"] for each in (self.rulebook.limits, self.rulebook.shape.limits))

    @cached_property
    def _turns(self) -> pd.DataFrame:
        return self.network.own.consecutive_journeys("block")

    @cached_property
    def _directions(self) -> np.ndarray:
        return np.maximum(pd.Index(DIRECTIONS).get_indexer(self.network.trips.direction_id), 0)

    @cached_property
    def _practised(self) -> np.ndarray:
        feeder = self.network.calls.vehicle_journey[self.practice["feeder_call"]]
        return feeder.astype(np.int64) << 32 | self.practice["departure_call"]

    @cached_property
    def _routes(self) -> "_Names":
        return _Names(self.network.routes.route_id.to_numpy(), self.network.routes["name"].to_numpy())

    @cached_property
    def _stops(self) -> "_Names":
        return _Names(self.network.stops.stop_id.to_numpy(), self.network.stops["name"].to_numpy())


def places_at(network: Network, feeder_call: np.ndarray, call: np.ndarray) -> pd.DataFrame:
    """The PLACES of these transfers."""
    columns = network.of_calls("route", call), network.calls.stop[call], network.of_calls("route", feeder_call)
    return pd.DataFrame(dict(zip(PLACES, columns, strict=True)))


def is_meant(rule: HoldRule, pairs: pd.DataFrame) -> np.ndarray:
    """Of pairs at the rule's own place. Trips that also meet on other kinds of day are left out: a pair has no days."""
    kinds = sum(1 << DAY_KINDS.index(name) for name in set(rule.days))
    hour = pairs.hour.to_numpy()
    meant = (pairs.kinds.to_numpy() & ~kinds == 0) & (hour >= rule.from_hour) & (hour < rule.until_hour)
    for column, direction in (("direction", rule.direction_id), ("feeder_direction", rule.feeder_direction_id)):
        if direction:
            meant &= pairs[column].to_numpy() == DIRECTIONS.index(direction)
    return meant


@dataclass(frozen=True)
class _CallIndex:
    """Calls in the order of their `keys`, which join a route and a stop."""

    calls: np.ndarray
    keys: np.ndarray


def _index_of(network: Network, wanted: np.ndarray) -> _CallIndex:
    calls = np.flatnonzero(wanted & network.of_calls("routable"))
    keys = network.of_calls("route", calls).astype(np.int64) * len(network.stops) + network.calls.stop[calls]
    order = np.argsort(keys, kind="stable")
    return _CallIndex(calls[order], keys[order])


@dataclass(frozen=True)
class _Names:
    ids: np.ndarray
    names: np.ndarray

    def of(self, row: int) -> tuple[str, str]:
        return self.ids[row], self.names[row]

    def meant(self, id_: str, name: str) -> list[int]:
        """An id that now has another name may have been given to another thing, so the name comes first."""
        by_id, by_name = self.ids == id_, self.names == name
        return np.flatnonzero(next((rows for rows in (by_id & by_name, by_name) if rows.any()), by_id)).tolist()
