"""Counted boardings, and the calls that each count is about."""

from dataclasses import dataclass

import numpy as np

from optimizer.problem import row_starts, spread
from pipeline.errors import InputError
from pipeline.network.agency_tables import Rows, share_on_days, within
from pipeline.network.network import Network

BOARDING_COLUMNS = ("boardings",)
BOARDING_OPTIONS = ("route_id", "stop_id", "day_type")


@dataclass(frozen=True)
class Boardings:
    """So many riders a day board these routes at these stops, on these day types.

    A count may cover only some vehicle `journeys`, or a `period` of the day as in `Rows.periods`.
    """

    routes: np.ndarray
    stops: np.ndarray
    days: np.ndarray
    riders: float
    journeys: np.ndarray | None = None
    period: tuple[float, float] | None = None


def counted_boardings(rows: Rows) -> list[Boardings]:
    """Rows for the same routes, stops and days add up."""
    if not {"route_id", "stop_id"} & set(rows.table.rows):
        raise InputError(f'{rows.table.name} has no column "route_id" or "stop_id"; add one')
    found = zip(rows.routes("route_id"), rows.stops("stop_id"), rows.days(), rows.counts("boardings"), strict=True)
    counts: dict[tuple[bytes, ...], Boardings] = {}
    for (routes, stops, days, riders), matched in zip(found, rows.matched, strict=True):
        key = (routes.tobytes(), stops.tobytes(), days.tobytes())
        if matched:
            counts[key] = Boardings(routes, stops, days, riders + (counts[key].riders if key in counts else 0))
    return list(counts.values())


def boarding_scopes(network: Network, counts: list[Boardings]) -> list[tuple[Boardings, np.ndarray, np.ndarray]]:
    """Each count with its calls, and what turns their boardings on an average day into those on one of its days."""
    calls = network.calls
    by_stop, first = np.argsort(calls.stop, kind="stable"), row_starts(calls.stop, len(network.stops))
    weights: dict[bytes, np.ndarray] = {}
    scopes = []
    for count in counts:
        if (key := count.days.tobytes()) not in weights:
            share = sum(network.days[day].share for day in count.days)
            weights[key] = share_on_days(network, count.days) * (network.journey_shares() > 0) / (share or np.inf)
        own = by_stop[spread(first[count.stops], first[count.stops + 1])[1]]
        weight = weights[key][calls.vehicle_journey[own]]
        meant = np.isin(network.of_calls("route", own), count.routes) & calls.boards[own] & (weight > 0)
        if count.journeys is not None:
            meant &= np.isin(calls.vehicle_journey[own], count.journeys)
        if count.period is not None:
            meant &= within(calls.departure[own], np.array(count.period))
        scopes.append((count, own[meant], weight[meant]))
    return scopes
