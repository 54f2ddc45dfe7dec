"""Counted transfers between routes, and the modelled ones that each count is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.demand.boardings import UNDATED_DAYS
from pipeline.network.agency_tables import BY_CONTENT, DATE, ROUTE, STOP, WHEN, Rows, prefixed, within
from pipeline.network.network import Network
from pipeline.network.zones import Zones
from pipeline.tables.columns import Kind, as_named

TRANSFERS = Kind(
    "transfer_counts",
    {
        **{f"{end}_route_id": prefixed(end, ROUTE) for end in ("from", "to")},
        "riders": ("riders", "(daily_)?transfers", "passengers|count"),
        "stop_id": STOP,
        **as_named("from_direction_id", "to_direction_id"),
        "date": DATE,
        **WHEN,
    },
    (("from_route_id",), ("to_route_id",), ("riders",)),
    BY_CONTENT,
)


@dataclass(frozen=True)
class TransferCount:
    """So many riders a day change lines at these stops, in this period. It is the mean of so many `dates`.

    They may come from any of the `origins`, and go on to any of the `destinations`.
    """

    from_lines: np.ndarray
    to_lines: np.ndarray
    stops: np.ndarray
    days: np.ndarray
    period: np.ndarray
    origins: np.ndarray
    destinations: np.ndarray
    dates: float
    riders: float = 0


def counted_transfers(rows: Rows, zones: Zones) -> list[TransferCount]:
    """Rows for the same transfers add up. A stop stands for its zone."""
    network, table = rows.network, rows.table
    rows.require("from_route_id", "to_route_id")
    feeders, onward = (_lines(rows, end) for end in ("from", "to"))
    zone = np.where(zones.of_stop >= 0, zones.of_stop, len(zones.table) + np.arange(len(zones.of_stop)))
    stops = [np.flatnonzero(np.isin(zone, zone[own])) for own in rows.named("stop_id")]
    (days, spans), periods = rows.days(), rows.periods()
    riders = rows.counts("riders") / spans / rows.summed_days()
    rows.check_unread("riders")
    calls, line, platform = network.calls, network.of_calls("line"), zones.walks.platform_of_call
    of_line, walks = pd.Series(line).groupby(line).indices, zones.walks.transfers
    counts: dict[tuple, TransferCount] = {}
    for row in np.flatnonzero(rows.matched).tolist():
        off, on = (np.hstack([np.zeros(0, int), *(of_line[each] for each in own[row])]) for own in (feeders, onward))
        off = off[calls.alights[off] & np.isin(calls.stop[off], stops[row]) & within(calls.arrival[off], periods[row])]
        ways = walks[walks.source.isin(platform[off]) & walks.target.isin(platform[on[calls.boards[on]]])]
        off, on = off[np.isin(platform[off], ways.source)], on[np.isin(platform[on], ways.target)]
        before = np.unique(calls.stop[spread(network.of_calls("first_call", off), off)[1]])
        after = np.unique(calls.stop[spread(on + 1, network.of_calls("last_call", on) + 1)[1]])
        if not (len(before) and len(after)):
            rows.drop([row], "riders cannot change between the two routes in the directions, place and time given")
            continue
        scope = (feeders[row], onward[row], stops[row], days[row], periods[row])
        key = tuple(each.tobytes() for each in scope)
        count = counts.get(
            key, TransferCount(*scope, before, after, spans[row] if "date" in table.rows else UNDATED_DAYS)
        )
        counts[key] = replace(count, riders=count.riders + riders[row])
    rows.reader.receipt.total = f"{riders_a_day(network, list(counts.values())):,.0f} transfers on an average day"
    return list(counts.values())


def riders_a_day(network: Network, counts: Sequence[TransferCount]) -> float:
    return sum(count.riders * sum(network.days[day].share for day in count.days) for count in counts)


def counted_among(network: Network, counts: Sequence[TransferCount], transfers: pd.DataFrame) -> list[np.ndarray]:
    """For each count, the places of those rows with a feeder_call and a departure_call that it is about, on any day."""
    if not counts:
        return []
    feeder = transfers.feeder_call.to_numpy()
    lines = [network.of_calls("line", feeder), network.of_calls("line", transfers.departure_call.to_numpy())]
    between = pd.Series(feeder).groupby(lines).indices
    found = []
    for count in counts:
        pairs = ((one, other) for one in count.from_lines.tolist() for other in count.to_lines.tolist() if one != other)
        own = np.hstack([np.zeros(0, np.int64), *(between[pair] for pair in pairs if pair in between)])
        is_there = np.isin(network.calls.stop[feeder[own]], count.stops)
        found.append(own[is_there & within(network.calls.arrival[feeder[own]], count.period)])
    return found


def are_counted(network: Network, counts: Sequence[TransferCount], transfers: pd.DataFrame) -> np.ndarray:
    """Which of some transfers, that also have a day, any count is about."""
    counted = np.zeros(len(transfers), bool)
    for count, own in zip(counts, counted_among(network, counts, transfers), strict=True):
        counted[own] |= np.isin(transfers.day.to_numpy()[own], count.days)
    return counted


def _lines(rows: Rows, end: str) -> list[np.ndarray]:
    network = rows.network
    lines = network.vehicle_journeys.drop_duplicates("line")
    directions = network.trips.direction_id.to_numpy()[lines.trip]
    return [
        lines.line.to_numpy()[np.isin(lines.route, routes) & ((directions == direction) | (direction == ""))]
        for routes, direction in zip(
            rows.named(f"{end}_route_id"), rows.table.codes(f"{end}_direction_id"), strict=True
        )
    ]
