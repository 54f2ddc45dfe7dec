"""The segments whose printed time is regularly too short or too long."""

import numpy as np
import pandas as pd

from pipeline.runtimes.choice import FEWEST_RUNS
from pipeline.runtimes.segments import Segments
from pipeline.tables.cells import format_time

LEAST_MINUTES, REGULAR_SHARE = 1, 0.8
"""A band is listed if its median run is this far off, and this share of its runs err that way."""
LISTED = 20


def mistimed_stretches(segments: Segments, observations: pd.DataFrame) -> list[dict]:
    """The most minutes in all first. `extra_minutes` is the median by which trips take longer than scheduled.

    Keys: route, from_stop, to_stop, days, period, trips, dates, scheduled_minutes, extra_minutes, and the three ids.
    """
    extra = (observations.seconds - observations.printed) / 60
    groups = observations.assign(extra=extra, over=extra > 0, under=extra < 0).groupby("band")
    table = groups[["extra", "printed"]].median().assign(trips=groups.size(), dates=groups.day.nunique())
    regular = groups[["over", "under"]].mean().max(axis=1) >= REGULAR_SHARE
    table = table[regular & (table.trips >= FEWEST_RUNS) & (table.extra.abs() >= LEAST_MINUTES)]
    table = table.loc[(table.extra.abs() * table.trips).nlargest(LISTED).index]
    bands, routes, stops = segments.bands.loc[table.index], segments.network.routes, segments.network.stops
    columns = {
        "route": routes["name"].array[bands.route],
        "from_stop": stops["name"].array[bands.from_stop],
        "to_stop": stops["name"].array[bands.to_stop],
        "days": bands.days.astype("str").array,
        "period": list(map(period_words, bands.start, bands.end)),
        "trips": table.trips.to_numpy(),
        "dates": table.dates.to_numpy(),
        "scheduled_minutes": table.printed.to_numpy(float) / 60,
        "extra_minutes": table.extra.to_numpy(float),
        "route_id": routes.route_id.array[bands.route],
        "from_stop_id": stops.stop_id.array[bands.from_stop],
        "to_stop_id": stops.stop_id.array[bands.to_stop],
    }
    return pd.DataFrame(columns).to_dict("records")


def period_words(start: int, end: float) -> str:
    """Such as "06:00-09:00", or "from 19:00"."""
    return f"from {clock(start)}" if np.isnan(end) else f"{clock(start)}-{clock(int(end))}"


def clock(seconds: int) -> str:
    return format_time(seconds)[:-3]
