"""How late each call usually is, by default or by the agency's table: the paper's deviation from scheduled times."""

from typing import NamedTuple

import numpy as np

from pipeline.network.agency_tables import BY_CONTENT, ROUTE, WHEN, Rows, share_on_days, within
from pipeline.network.network import Network
from pipeline.tables.columns import Kind
from pipeline.tables.reader import UNUSED

LATENESS = Kind(
    "lateness",
    {"route_id": ROUTE, "mean_minutes": ("mean_minutes",), "sd_minutes": ("sd_minutes",), **WHEN},
    (("route_id",), ("mean_minutes",)),
    {"day_type": BY_CONTENT["day_type"]},
)
LONGEST_MINUTES = 120

MINUTES_INTO_TRIP = (0, 5, 15, 30, 50)
MEAN_MINUTES = (0.6, 1.05, 1.3, 1.55, 1.5)
SD_MINUTES = (1.0, 1.95, 2.35, 2.65, 3.3)
"""Midway between buses measured in Austin and in Zurich. The first stop is Zurich's, as Austin's is overstated."""
MEASURED_MEAN_MINUTES = 1.4
"""Of those figures, over a whole trip. `demand.lateness_minutes` scales them all from here."""


class Lateness(NamedTuple):
    """For each call, in seconds, before anything that the bus's last trip hands on."""

    mean: np.ndarray
    sd: np.ndarray


def default_lateness(network: Network, minutes: float) -> Lateness:
    into_trip = (network.calls.arrival - network.of_calls("start")) / 60
    scale = 60 * minutes / MEASURED_MEAN_MINUTES
    mean, sd = (scale * np.interp(into_trip, MINUTES_INTO_TRIP, each) for each in (MEAN_MINUTES, SD_MINUTES))
    return Lateness(mean.astype(np.float32), sd.astype(np.float32))


def observed_lateness(rows: Rows, default: Lateness) -> Lateness:
    """A vehicle journey takes the most specific row that it matches: by route, then period, then day type.

    Its lateness grows along the way as the default does, and has the row's figures on average over its calls.
    """
    table, network = rows.table, rows.network
    mean, spread = table.numbers("mean_minutes", blank=None, small=True), table.numbers("sd_minutes", small=True)
    table.refuse(spread < 0, "sd_minutes", "is negative; a standard deviation is 0 or more")
    for column, minutes in (("mean_minutes", mean), ("sd_minutes", spread)):
        table.refuse(
            np.abs(minutes) > LONGEST_MINUTES, column, f"is over {LONGEST_MINUTES}; write minutes, not seconds"
        )
    spread = np.where(np.isnan(spread), np.maximum(mean, 0), spread)
    routes = rows.named("route_id")
    days, _ = rows.days()
    rows.check_unread("mean_minutes", "sd_minutes", adds_up=False)
    periods = rows.periods()
    timed = (table.text("start_time") != "") | (table.text("end_time") != "")
    detail = (4 * (table.text("route_id") != "") + 2 * timed + (table.text("day_type") != "")).to_numpy()
    route, start = network.column("route"), network.column("start")
    row_of = np.full(len(route), -1)
    for row in np.flatnonzero(rows.matched)[np.argsort(detail[rows.matched], kind="stable")]:
        meant = np.isin(route, routes[row]) & within(start, periods[row]) & (share_on_days(network, days[row]) >= 0.5)
        if not meant.any():
            rows.drop([row], "no trip of the route starts in the period", UNUSED)
        row_of[meant] = row
    rows.reader.receipt.total = f"the lateness of {np.count_nonzero(row_of >= 0):,} of {len(row_of):,} trips"
    bus, columns = network.calls.vehicle_journey, []
    for minutes, shape, usual in zip((mean, spread), default_lateness(network, 1), default, strict=True):
        growth = shape / (np.bincount(bus, shape) / np.bincount(bus))[bus]
        columns.append(np.where(row_of[bus] < 0, usual, 60 * np.append(minutes, 0)[row_of[bus]] * growth))
    return Lateness(*np.array(columns, np.float32))
