"""Each arrival of a connection with the bus that its riders catch, in the form in which the page draws a hub."""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.evaluation.weak_spots import NEAR_MINUTES
from pipeline.export.report.catalogue import CONNECTION, WAY, Catalogue, Columns
from pipeline.export.report.timetables import matching_days
from pipeline.network.pairing import Pairing
from pipeline.network.plan import Plan
from pipeline.network.timeline import DAY_SECONDS

TIGHT_MINUTES = SAFE_MINUTES // 2
MADE, TIGHT, MISSED, NO_BUS = range(4)
WAYS_A_CONNECTION = 3
SAVED_ARRIVALS = 150_000
"""A saved page holds the busiest connections on the commonest days, up to so many arrivals."""
COLUMNS = ("step", "takes", "caught", "missed", "short", "outcome", "held", "off", "on")
"""Seconds: since the arrival before, that the change takes, to the bus that is caught, to the one that is just missed,
and by which it is missed. The last two are stops."""

Sides = list[Columns]
"""A connection's arrivals today and after, or once if they fare the same."""


class Pairings:
    """`models` are those of today and of after. `ways` has each CONNECTION's usual WAY, the commonest first."""

    def __init__(self, models: Sequence[RiderModel], catalogue: Catalogue, ways: pd.DataFrame) -> None:
        self.catalogue = catalogue
        self.ways = _first_few(ways)
        old, new = (each.network for each in models)
        today, after = (Pairing(each.network, each.zones.walks, each.router.practice) for each in models)
        self.pairings = today, today if models[0] is models[1] else after
        numbers = {day.name: number for number, day in enumerate(new.days)}
        self._days = range(len(old.days)), [numbers.get(day.name) for day in matching_days(old, new)]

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
        found = self._sides(day, plan, ways)
        return {_name(key): found.get(key, [_columns({})]) for key in keys.itertuples(index=False, name=None)}

    def packed(self, plan: Plan, wanted: pd.DataFrame) -> dict[int, str]:
        """By zone, the deflated JSON of its days. `wanted` has CONNECTION and day, in order of need."""
        pairing = self.pairings[0]
        first = self._own(pairing, self.ways.drop_duplicates(CONNECTION))
        call, way = pairing.arrivals(first.from_line.to_numpy(), first.from_stop.to_numpy())
        journeys = pairing.network.calls.vehicle_journey[call]
        counts = np.array([np.bincount(way, runs[journeys], len(first)) for runs in pairing.runs])
        counts = np.column_stack([counts, np.zeros(len(counts))])
        known = pd.MultiIndex.from_frame(self.ways.loc[first.index, CONNECTION])
        wanted = wanted.drop_duplicates([*CONNECTION, "day"])
        sizes = counts[wanted.day.to_numpy(), known.get_indexer(pd.MultiIndex.from_frame(wanted[CONNECTION]))]
        zones: dict[int, dict[int, dict[str, Sides]]] = defaultdict(lambda: defaultdict(dict))
        for day, keys in wanted[np.cumsum(sizes + 1) <= SAVED_ARRIVALS].groupby("day"):
            found = self._sides(int(day), plan, self.ways.merge(keys[CONNECTION]))
            for key in keys[CONNECTION].itertuples(index=False, name=None):
                zones[key[0]][int(day)][_name(key)] = found.get(key, [_columns({})])
        texts = {zone: json.dumps(days, separators=(",", ":")).encode() for zone, days in zones.items()}
        return {zone: base64.b64encode(zlib.compress(text)).decode() for zone, text in texts.items()}

    def _shortest_ways(self, zone: int, day: int) -> pd.DataFrame:
        pairing, stops = self.pairings[0], self.catalogue.stops
        network = pairing.network
        wanted = pairing.at(day, np.flatnonzero(stops.zone.to_numpy()[self.catalogue.stop_numbers(network)] == zone))
        rows = pairing.pair(day, Plan.unchanged(network), wanted)
        rows = rows[rows.departure_call >= 0].sort_values("walk_seconds", kind="stable")
        return self.catalogue.located(
            network, rows.feeder_call.to_numpy(), rows.departure_call.to_numpy()
        ).drop_duplicates()

    def _sides(self, day: int, plan: Plan, ways: pd.DataFrame) -> dict[tuple, Sides]:
        today = Plan.unchanged(self.pairings[0].network)
        before = self._paired(0, day, today, ways)
        is_same = self.pairings[0] is self.pairings[1] and plan == today
        after = before if is_same else self._paired(1, day, plan, ways)
        sides = {key: [each.get(key, _columns({})) for each in (before, after)] for key in before | after}
        return {key: both[:1] if both[0] == both[1] else both for key, both in sides.items()}

    def _own(self, pairing: Pairing, ways: pd.DataFrame) -> pd.DataFrame:
        """In the network's own numbers, less those that it does not have."""
        lines = pd.Index(self.catalogue.line_numbers(pairing.network))
        stops = pd.Index(self.catalogue.stop_numbers(pairing.network))
        own = {
            name: (lines if name.endswith("line") else stops).get_indexer(ways[name]) for name in ways if name != "zone"
        }
        table = pd.DataFrame(own, ways.index)
        return table[(table >= 0).all(axis=1)]

    def _paired(self, side: int, day: int, plan: Plan, ways: pd.DataFrame) -> dict[tuple, Columns]:
        """A feeder counts at the first of the ways' stops that it serves. Its riders take the first bus."""
        pairing, own_day = self.pairings[side], self._days[side][day]
        network, calls = pairing.network, pairing.network.calls
        ways = ways.reset_index(drop=True)
        own = self._own(pairing, ways)
        if own_day is None or own.empty:
            return {}
        call, at = pairing.arrivals(own.from_line.to_numpy(), own.from_stop.to_numpy())
        runs = pairing.runs[own_day, calls.vehicle_journey[call]]
        call, at = call[runs], at[runs]
        groups = ways.groupby(CONNECTION)
        keys, connection = list(groups.size().index), groups.ngroup().to_numpy()
        rows = pd.DataFrame(
            {"feeder_call": call, "line": own.to_line.to_numpy()[at], "stop": own.to_stop.to_numpy()[at]}
        )
        rows = rows.assign(connection=connection[own.index[at]], off=calls.stop[call], bus=calls.vehicle_journey[call])
        rows = pairing.pair(
            own_day, plan, rows[rows.off == rows.groupby(["connection", "bus"]).off.transform("first")], True
        )
        onward = rows.departure_call.to_numpy()
        rows["sets_out"] = rows.leaves - calls.departure[onward] + network.of_calls("start", onward)
        rows = rows.sort_values("sets_out", kind="stable").drop_duplicates(["connection", "feeder_call"])
        rows = rows.sort_values(["connection", "arrives"], kind="stable")
        figures = _figures(pairing, plan, rows, self.catalogue.stop_numbers(network))
        parts = rows.groupby("connection").indices.items()
        return {
            keys[number]: _columns({name: cells[part[0] : part[-1] + 1] for name, cells in figures.items()})
            for number, part in parts
        }


def _first_few(ways: pd.DataFrame) -> pd.DataFrame:
    distinct = ways[[*CONNECTION, *WAY]].drop_duplicates()
    return distinct.groupby(CONNECTION).head(WAYS_A_CONNECTION).reset_index(drop=True)


def _figures(pairing: Pairing, plan: Plan, rows: pd.DataFrame, stops: np.ndarray) -> dict[str, list]:
    arrives, missed = rows.arrives.to_numpy(), rows.missed_call.to_numpy()
    is_missed = (rows.missed_seconds <= 60 * NEAR_MINUTES) & ~(rows.spare_seconds < 120 * NEAR_MINUTES)
    is_tight = (rows.spare_seconds < 60 * TIGHT_MINUTES) & ~rows.held
    gone = pairing.network.calls.departure[missed] + pairing.moved_seconds(plan, missed) - arrives
    values = (
        rows.groupby("connection").arrives.diff().fillna(rows.arrives),
        rows.transfer_seconds.fillna(0),
        rows.leaves - arrives,
        np.where(is_missed, gone - DAY_SECONDS * np.round(gone / DAY_SECONDS), np.nan),
        rows.missed_seconds.where(is_missed),
        np.select([is_missed, rows.departure_call < 0, is_tight], [MISSED, NO_BUS, TIGHT], MADE),
        rows.held,
        stops[rows.off],
        stops[rows.stop],
    )
    cells = (np.asarray(each, float) for each in values)
    whole = (np.where(np.isnan(each), np.array(None), np.nan_to_num(each).astype(int)).tolist() for each in cells)
    return dict(zip(COLUMNS, whole, strict=True))


def _columns(figures: dict[str, Any]) -> Columns:
    return {name: figures.get(name, []) for name in COLUMNS}


def _name(key: tuple) -> str:
    return f"{key[1]}-{key[2]}"
