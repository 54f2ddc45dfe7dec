"""How late buses run, by default or by the agency's table: the paper's deviation from scheduled times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.network.agency_tables import Rows, share_on_days, within
from pipeline.network.network import Network

LATENESS_COLUMNS = ("route_id", "mean_minutes")
LATENESS_OPTIONS = ("sd_minutes", "day_type", "start_time", "end_time")
LONGEST_MINUTES = 120


@dataclass(frozen=True)
class Lateness:
    """Each journey is late by its `base_seconds`, plus an exponential amount whose mean is its `spread_seconds`."""

    base_seconds: np.ndarray
    spread_seconds: np.ndarray


def default_lateness(network: Network, minutes: float) -> Lateness:
    return Lateness(np.zeros(len(network.vehicle_journeys)), np.full(len(network.vehicle_journeys), 60 * minutes))


class DrawKeys(NamedTuple):
    """For each vehicle journey, numbers that stand for it and for its trip in any version of the feed."""

    vehicle_journey: np.ndarray
    trip: np.ndarray


def draw_keys(network: Network) -> DrawKeys:
    ids, trip = pd.util.hash_array(network.trips.trip_id.to_numpy(object)), network.vehicle_journeys.trip
    trips = ids + network.trips.groupby("trip_id").cumcount().to_numpy(np.uint64)
    ordinal = pd.Series(ids[trip]).groupby(ids[trip]).cumcount().to_numpy(np.uint64)
    return DrawKeys(ids[trip] + ordinal, trips[trip])


def uniform_draws(keys: np.ndarray, draw: int) -> np.ndarray:
    """A number in (0, 1) for each key. A trip draws the same in two feeds, whatever else differs between them."""
    return ((pd.util.hash_array(keys ^ np.uint64(draw)) >> np.uint64(12)) + 0.5) / 2.0**52


def observed_lateness(rows: Rows, default: Lateness) -> Lateness:
    """A vehicle journey takes the most specific row that it matches: by route, then period, then day type."""
    table, network = rows.table, rows.network
    mean, spread = table.numbers("mean_minutes", blank=None, small=True), table.numbers("sd_minutes", small=True)
    table.refuse(spread < 0, "sd_minutes", "is negative; a standard deviation is 0 or more")
    for column, minutes in (("mean_minutes", mean), ("sd_minutes", spread)):
        table.refuse(
            np.abs(minutes) > LONGEST_MINUTES, column, f"is over {LONGEST_MINUTES}; write minutes, not seconds"
        )
    spread = np.where(np.isnan(spread), np.maximum(mean, 0), spread)
    routes, days, periods = rows.routes("route_id"), rows.days(), rows.periods()
    timed = (table.text("start_time") != "") | (table.text("end_time") != "")
    detail = (4 * (table.text("route_id") != "") + 2 * timed + (table.text("day_type") != "")).to_numpy()
    base_seconds, spread_seconds = default.base_seconds.copy(), default.spread_seconds.copy()
    route, start = network.column("route"), network.column("start")
    for row in np.flatnonzero(rows.matched)[np.argsort(detail[rows.matched], kind="stable")]:
        journeys = (
            np.isin(route, routes[row]) & within(start, periods[row]) & (share_on_days(network, days[row]) >= 0.5)
        )
        if not journeys.any():
            rows.drop([row], "no trip of the route starts in the period")
        base_seconds[journeys], spread_seconds[journeys] = 60 * (mean[row] - spread[row]), 60 * spread[row]
    return Lateness(base_seconds, spread_seconds)
