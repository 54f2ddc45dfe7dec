"""Observed lateness by route and period."""

import numpy as np

from pipeline.agency.matching import Rows, share_on_days, within
from pipeline.demand.lateness import Lateness

COLUMNS = ("route_id", "mean_minutes")
OPTIONAL = ("sd_minutes", "day_type", "start_time", "end_time")
LONGEST_MINUTES = 120


def observed_lateness(rows: Rows, default: Lateness) -> Lateness:
    """A run takes the most specific row that it matches: by route, then period, then day type."""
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
    route, start = network.runs.route.to_numpy(), network.runs.start.to_numpy()
    for row in np.flatnonzero(rows.matched)[np.argsort(detail[rows.matched], kind="stable")]:
        runs = np.isin(route, routes[row]) & within(start, periods[row]) & (share_on_days(network, days[row]) >= 0.5)
        if not runs.any():
            rows.drop([row], "no trip of the route starts in the period")
        base_seconds[runs], spread_seconds[runs] = 60 * (mean[row] - spread[row]), 60 * spread[row]
    return Lateness(base_seconds, spread_seconds)
