"""Where a driver can be asked to wait, and the pairs of trips that a rule comes to in one timetable."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.arrays import grouped
from pipeline.network.holds import (
    ADOPTED,
    AND,
    DAY_KINDS,
    WINDOW_SECONDS,
    HoldRule,
    Holds,
    hold_records,
    pair_keys,
    printed_gaps,
)
from pipeline.network.meetings import Meetings
from pipeline.network.network import Network
from pipeline.network.schools import SCHOOL_TYPES
from pipeline.network.walks import Walks, pairs_within
from pipeline.rules.adopted import can_be_promised
from pipeline.rules.constraints import Rulebook
from pipeline.rules.hold_room import HoldRoom
from pipeline.settings import HoldSettings

PLACES = ["route", "stop", "feeder"]
"""What a rule is known by: rows of the network's routes, stops and routes."""
DIRECTIONS = ("", "0", "1")


@dataclass(frozen=True)
class Holdable:
    """`practice` holds today's HOLD records. No rule repeats those, unless Syncbus itself wrote them."""

    network: Network
    walks: Walks
    rulebook: Rulebook
    settings: HoldSettings
    practice: np.ndarray

    @cached_property
    def meetings(self) -> Meetings:
        return Meetings(self.network, self.walks)

    @cached_property
    def room(self) -> HoldRoom:
        return HoldRoom(self.network, self.walks, self.rulebook)

    def pairs(self, places: pd.DataFrame, shifts: np.ndarray, reach_seconds: int = 0) -> pd.DataFrame:
        """For rows with PLACES, the meetings that a driver could wait for, by `group` (the row's position) and time.

        Further columns: the bus's `journey` and `hour`, room_seconds (the longest wait that keeps the rules),
        short_seconds (by how much the printed gap falls short of the walk), and direction and feeder_direction, which
        are positions in DIRECTIONS. With `reach_seconds` come the meetings that so long a move would bring about.
        Where holds are relied on, there are only those that `transfers.txt` can promise, and other operators'.
        """
        network = self.network
        places = pd.DataFrame({"group": np.arange(len(places)), **{name: places[name].to_numpy() for name in PLACES}})
        departures = self._calls(self._boarding, places.route, places.stop, places.group)
        departures = departures[self.next_bus_seconds[departures.call] > 60 * self.settings.next_bus_minutes]
        near = places.merge(self._in_sight)
        arrivals = self._calls(self._alighting, near.feeder, near.near, near.group)
        pairs = self.meetings.between(arrivals, departures, shifts, (-reach_seconds, WINDOW_SECONDS + reach_seconds))
        pairs = self.meetings.nearest(pairs)
        feeder_call, call = pairs.feeder_call.to_numpy(), pairs.departure_call.to_numpy()
        feeder, bus = network.transfer_ends(pairs)
        trip = network.column("trip")
        gaps = printed_gaps(network, shifts, feeder_call, call) + reach_seconds
        pairs = pairs.assign(
            journey=bus,
            hour=(network.calls.departure[call] + 60 * shifts[trip[bus]]) // 3600,
            room_seconds=self.room.seconds_at(call, shifts),
            short_seconds=pairs.walk_seconds - gaps,
            direction=self._directions[trip[bus]],
            feeder_direction=self._directions[trip[feeder]],
        )
        kept = ~np.isin(feeder.astype(np.int64) << 32 | call, self._practised) & (pairs.room_seconds > 0)
        if self.settings.mode == "rely":
            is_of_others = feeder_call >= len(network.own.calls.stop)
            kept &= is_of_others | can_be_promised(network, self.walks, feeder_call, call, gaps)
        return pairs[kept].sort_values(["group", "hour", "departure_call"], kind="stable", ignore_index=True)

    def holds_of(self, rules: Sequence[HoldRule], shifts: np.ndarray, reach_seconds: int = 0) -> Holds:
        """A rule that does not fit this timetable has no pairs."""
        places = self.places_of(rules)
        first, group = grouped(*(places[name].to_numpy() for name in PLACES))
        groups = pd.DataFrame({"rule": places.rule.to_numpy(), "group": group})
        pairs = groups.merge(self.pairs(places.take(first), shifts, reach_seconds))
        meant = np.zeros(len(pairs), bool)
        for number, rows in pairs.groupby("rule").indices.items():
            meant[rows] = is_meant(rules[number], pairs.iloc[rows])
        pairs = pairs[meant].drop_duplicates(["feeder_call", "departure_call"])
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
            for each in rule.feeders(self._routes.names)
            for feeder in self._routes.meant(*each)
        ]
        return pd.DataFrame(np.array(rows, np.int64).reshape(-1, 4), columns=[*PLACES, "rule"])

    def rule_for(self, pairs: pd.DataFrame, minutes: int) -> HoldRule:
        """The narrowest rule that covers these `pairs` of one route at one stop."""
        ends = pairs.feeder_call.to_numpy(), pairs.departure_call.to_numpy()
        ways = [pairs[name].iloc[0] if pairs[name].nunique() == 1 else 0 for name in ("direction", "feeder_direction")]
        hours = pairs.hour.min(), pairs.hour.max() + 1
        return self.rule_at(places_at(self.network, *ends), ways, np.bitwise_or.reduce(pairs.kinds), hours, minutes)

    def rule_at(
        self, places: pd.DataFrame, directions: Sequence[int], kinds: int, hours: Sequence[int], minutes: int
    ) -> HoldRule:
        """`places` differ in their feeders alone."""
        feeder_ids, feeders = zip(*map(self._routes.of, np.unique(places.feeder)), strict=True)
        return HoldRule(
            *self._routes.of(places.route.iloc[0]),
            DIRECTIONS[directions[0]],
            *self._stops.of(places.stop.iloc[0]),
            AND.join(feeder_ids),
            AND.join(feeders),
            DIRECTIONS[directions[1]],
            tuple(name for bit, name in enumerate(DAY_KINDS) if kinds >> bit & 1),
            int(hours[0]),
            int(hours[1]),
            int(minutes),
        )

    def practice_after(self, taken: Sequence[HoldRule], left: Sequence[HoldRule]) -> np.ndarray:
        """Today's holds, less those of Syncbus's own that a scheduler has since left, narrowed or switched off."""
        practice = self.practice
        is_adopted = practice["rule"] == ADOPTED
        if self.settings.mode == "off" or not is_adopted.any():
            return practice[~is_adopted]
        places = pd.MultiIndex.from_frame(places_at(self.network, practice["feeder_call"], practice["departure_call"]))
        is_decided = places.isin(pd.MultiIndex.from_frame(self.places_of([*taken, *left])[PLACES]))
        kept = self.holds_of(taken, np.zeros(len(self.network.trips), np.int32)).pairs
        wait = pd.Series(kept["longest_seconds"], pair_keys(kept)).reindex(pair_keys(practice), fill_value=0)
        return practice[~(is_adopted & is_decided & (wait.to_numpy() < practice["longest_seconds"]))]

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
    def _directions(self) -> np.ndarray:
        return np.maximum(pd.Index(DIRECTIONS).get_indexer(self.network.trips.direction_id), 0)

    @cached_property
    def _practised(self) -> np.ndarray:
        holds = self.practice[self.practice["rule"] != ADOPTED]
        return self.network.calls.vehicle_journey[holds["feeder_call"]].astype(np.int64) << 32 | holds["departure_call"]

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
    """Of pairs at the rule's own places. Trips that also meet on other kinds of day are left out: a pair has no days.

    So are those whose riders could not walk over in time, and a loop's second call.
    """
    kinds = sum(1 << DAY_KINDS.index(name) for name in set(rule.days))
    hour = pairs.hour.to_numpy()
    meant = (pairs.kinds.to_numpy() & ~kinds == 0) & (hour >= rule.from_hour) & (hour < rule.until_hour)
    for column, direction in (("direction", rule.direction_id), ("feeder_direction", rule.feeder_direction_id)):
        if direction:
            meant &= pairs[column].to_numpy() == DIRECTIONS.index(direction)
    meant &= pairs.short_seconds.to_numpy() <= np.minimum(60 * rule.wait_minutes, pairs.room_seconds.to_numpy())
    meant[meant] = is_first_wait(pairs["journey"].to_numpy()[meant], pairs.departure_call.to_numpy()[meant])
    return meant


def is_first_wait(journey: np.ndarray, call: np.ndarray) -> np.ndarray:
    """Whether each call is its vehicle journey's first among these."""
    distinct, row = np.unique(call, return_inverse=True)
    of_distinct = np.zeros(len(distinct), np.int64)
    of_distinct[row] = journey
    return (np.diff(of_distinct, prepend=-1) != 0)[row]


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
