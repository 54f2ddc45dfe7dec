"""Each arrival of a connection with the bus that its riders catch, in the form in which the page draws a hub."""

import base64
import zlib
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from pydantic_core import to_json
from scipy.sparse import csr_array

from pipeline.arrays import firsts, grouped
from pipeline.assignment.model import RiderModel
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.evaluation.weak_spots import NEAR_MINUTES
from pipeline.export.report.catalogue import CONNECTION, WAY, Catalogue, Columns
from pipeline.export.report.timetables import matching_days
from pipeline.network.pairing import Arrivals, Paired, Pairing
from pipeline.network.plan import Plan
from pipeline.network.timeline import DAY_SECONDS

TIGHT_MINUTES = SAFE_MINUTES // 2
MADE, TIGHT, MISSED, NO_BUS = range(4)
WAYS_A_CONNECTION = 3
SAVED_ARRIVALS = 150_000
"""A saved page holds the busiest connections on the commonest days, up to so many arrivals."""
ARRIVALS_AT_A_TIME = 40_000
COLUMNS = ("step", "takes", "caught", "missed", "short", "outcome", "held", "off", "on")
"""Seconds: since the arrival before, that the change takes, to the bus that is caught, to the one that is just missed,
and by which it is missed. The last two are stops."""

Sides = list[Columns]
"""A connection's arrivals today and after, or once if they fare the same."""
NEVER = 2**24
NO_ARRIVALS: Columns = {name: [] for name in COLUMNS}


class Pairings:
    """`models` are those of today and of after. `ways` has each CONNECTION's usual WAY, the commonest first."""

    def __init__(self, models: Sequence[RiderModel], catalogue: Catalogue, ways: pd.DataFrame) -> None:
        self.catalogue = catalogue
        self.ways = _first_few(ways)
        old, new = (each.network for each in models)
        today, after = (Pairing(each.network, each.zones.walks, each.router.practice) for each in models)
        self.pairings = today, today if models[0] is models[1] else after
        numbers = {day.name: number for number, day in enumerate(new.days)}
        self._days = np.arange(len(old.days)), np.array([numbers.get(day.name, -1) for day in matching_days(old, new)])

    def with_ways(self, ways: pd.DataFrame) -> Self:
        """With these for the connections that have none, and as later choices for the others."""
        more = copy(self)
        more.ways = _first_few(pd.concat([self.ways, ways]))
        return more

    def at(self, zone: int, day: int, plan: Plan, wanted: Sequence[Sequence[int]]) -> dict[str, Sides]:
        """Each of the `wanted` is two lines, and perhaps the two stops of a way that is to come first."""
        named = pd.DataFrame(
            [[zone, *each] for each in wanted if len(each) > 2], columns=[*CONNECTION, *WAY], dtype=int
        )
        keys = pd.DataFrame([[zone, *each[:2]] for each in wanted], columns=CONNECTION, dtype=int)
        ways = pd.concat([named, self.ways.merge(keys)]).drop_duplicates()
        unknown = keys[~pd.MultiIndex.from_frame(keys).isin(pd.MultiIndex.from_frame(ways[CONNECTION]))]
        if len(unknown):
            ways = pd.concat([ways, _first_few(self._shortest_ways(zone, day).merge(unknown))])
        keys = keys.drop_duplicates().assign(day=day)
        return dict(zip(_names(keys), self._sides(plan, keys, ways), strict=True))

    def packed(self, plan: Plan, wanted: pd.DataFrame) -> dict[int, str]:
        """By zone, the deflated JSON of its days. `wanted` has CONNECTION and day, in order of need."""
        pairing = self.pairings[0]
        first = self._own(pairing, self.ways.drop_duplicates(CONNECTION))
        call, way = pairing.arrivals(first.from_line.to_numpy(), first.from_stop.to_numpy())
        journeys = pairing.network.calls.vehicle_journey[call]
        arrivals = csr_array((np.ones(len(way)), (way, journeys)), (len(first) + 1, pairing.runs.shape[1]))
        counts = (arrivals @ pairing.runs.T).T
        known = pd.MultiIndex.from_frame(self.ways.loc[first.index, CONNECTION])
        wanted = wanted.drop_duplicates([*CONNECTION, "day"])
        sizes = counts[wanted.day.to_numpy(), known.get_indexer(pd.MultiIndex.from_frame(wanted[CONNECTION]))]
        zones: dict[int, dict[int, dict[str, Sides]]] = defaultdict(lambda: defaultdict(dict))
        total = np.cumsum(sizes + 1)
        wanted = wanted.assign(part=total // ARRIVALS_AT_A_TIME)[total <= SAVED_ARRIVALS]
        for _, keys in wanted.groupby("part"):
            found = zip(keys.zone, keys.day, _names(keys), self._sides(plan, keys, self.ways), strict=True)
            for zone, day, name, sides in found:
                zones[zone][day][name] = sides
        return {zone: base64.b64encode(zlib.compress(to_json(days))).decode() for zone, days in zones.items()}

    def _shortest_ways(self, zone: int, day: int) -> pd.DataFrame:
        pairing, stops = self.pairings[0], self.catalogue.stops
        network = pairing.network
        wanted = pairing.at(day, np.flatnonzero(stops.zone.to_numpy()[self.catalogue.stop_numbers(network)] == zone))
        paired = pairing.pair(Plan.unchanged(network), wanted)
        rows = np.argsort(paired.walk_seconds, kind="stable")[: np.count_nonzero(paired.departure_call >= 0)]
        return pd.DataFrame(self.catalogue.located(network, wanted.feeder_call[rows], paired.departure_call[rows]))

    def _sides(self, plan: Plan, keys: pd.DataFrame, ways: pd.DataFrame) -> list[Sides]:
        """For each row of CONNECTION and day."""
        ways = ways.merge(keys.assign(key=np.arange(len(keys))), on=CONNECTION)
        today = Plan.unchanged(self.pairings[0].network)
        before = self._paired(0, today, ways)
        after = before if self.pairings[0] is self.pairings[1] and plan == today else self._paired(1, plan, ways)
        sides = ([each.get(key, NO_ARRIVALS) for each in (before, after)] for key in range(len(keys)))
        return [both[:1] if both[0] == both[1] else both for both in sides]

    def _own(self, pairing: Pairing, ways: pd.DataFrame) -> pd.DataFrame:
        """In the network's own numbers, less those that it does not have."""
        lines = pd.Index(self.catalogue.line_numbers(pairing.network))
        stops = pd.Index(self.catalogue.stop_numbers(pairing.network))
        own = {name: lines.get_indexer(ways[name]) for name in CONNECTION[1:]}
        own |= {name: stops.get_indexer(ways[name]) for name in WAY}
        return ways.assign(**own)[np.min(list(own.values()), axis=0) >= 0]

    def _paired(self, side: int, plan: Plan, ways: pd.DataFrame) -> dict[int, Columns]:
        """By `key`. A feeder counts at the first of the ways' stops that it serves. Its riders take the first bus."""
        pairing = self.pairings[side]
        network, calls = pairing.network, pairing.network.calls
        own = self._own(pairing, ways)
        key, day, line, stop = (own[name].to_numpy() for name in ("key", "day", "to_line", "to_stop"))
        day = self._days[side][day]
        call, way = pairing.arrivals(own.from_line.to_numpy(), own.from_stop.to_numpy())
        runs = (day[way] >= 0) & pairing.runs[day[way], calls.vehicle_journey[call]]
        call, way = call[runs], way[runs]
        first, bus = grouped(key[way], calls.vehicle_journey[call])
        counts = calls.stop[call] == calls.stop[call[first]][bus]
        call, way = call[counts], way[counts]
        wanted = Arrivals(day[way], call, line[way], stop[way])
        paired = pairing.pair(plan, wanted, overnight=True)
        sets_out = (
            paired.leaves - calls.departure[paired.departure_call] + network.of_calls("start", paired.departure_call)
        )
        rows = np.argsort(grouped(key[way], paired.arrives, np.nan_to_num(sets_out, nan=NEVER))[1], kind="stable")
        rows = rows[firsts(key[way[rows]], call[rows])]
        keys, opens = np.unique(key[way[rows]], return_index=True)
        paired, stops = Paired(*(column[rows] for column in paired)), self.catalogue.stop_numbers(network)
        figures = _figures(pairing, plan, paired, opens, stops[calls.stop[call[rows]]], stops[wanted.stop[rows]])
        parts = zip(keys.tolist(), pairwise([*opens.tolist(), len(rows)]), strict=True)
        return {own: {name: cells[start:end] for name, cells in figures.items()} for own, (start, end) in parts}


def _first_few(ways: pd.DataFrame) -> pd.DataFrame:
    distinct = ways[[*CONNECTION, *WAY]].drop_duplicates()
    return distinct.groupby(CONNECTION).head(WAYS_A_CONNECTION).reset_index(drop=True)


def _figures(pairing: Pairing, plan: Plan, rows: Paired, opens: np.ndarray, *stops: np.ndarray) -> Columns:
    """Each connection's rows start at one of `opens`."""
    arrives, missed = rows.arrives, rows.missed_call
    is_missed = (rows.missed_seconds <= 60 * NEAR_MINUTES) & ~(rows.spare_seconds < 120 * NEAR_MINUTES)
    is_tight = (rows.spare_seconds < 60 * TIGHT_MINUTES) & ~rows.held
    gone = pairing.network.calls.departure[missed] + pairing.moved_seconds(plan, missed) - arrives
    steps = np.diff(arrives, prepend=0)
    steps[opens] = arrives[opens]
    values = (
        steps,
        np.nan_to_num(rows.transfer_seconds),
        rows.leaves - arrives,
        np.where(is_missed, gone - DAY_SECONDS * np.round(gone / DAY_SECONDS), np.nan),
        np.where(is_missed, rows.missed_seconds, np.nan),
        np.select([is_missed, rows.departure_call < 0, is_tight], [MISSED, NO_BUS, TIGHT], MADE),
        rows.held,
        *stops,
    )
    return {name: _whole(cells) for name, cells in zip(COLUMNS, values, strict=True)}


def _whole(cells: np.ndarray) -> list[int | None]:
    codes, distinct = pd.factorize(cells)
    return np.array([*distinct.astype(int).tolist(), None], object)[codes].tolist()


def _names(keys: pd.DataFrame) -> list[str]:
    return [f"{feeder}-{onward}" for feeder, onward in zip(keys.from_line, keys.to_line, strict=True)]
