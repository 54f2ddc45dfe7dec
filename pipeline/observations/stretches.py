"""Stretches of a line whose scheduled running time is regularly too short or too long."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.observations.reading import Observations
from pipeline.observations.records import first_known

STRETCH_SECONDS = 10 * 60
PERIOD_STARTS = (0, 6, 9, 15, 19)
"""Hours: early, the morning peak, midday, the afternoon peak and the evening."""
FEWEST_TRIPS, LEAST_MINUTES, REGULAR_SHARE = 8, 1, 0.8
"""A stretch is listed if this many trips were timed on it, their median is this far off, and this share err its way."""
LISTED = 20


def period_of(network: Network) -> np.ndarray:
    """For each vehicle journey, the part of the day in which it starts."""
    return np.searchsorted(PERIOD_STARTS, network.column("start") // 3600, "right") - 1


def mistimed_stretches(network: Network, observations: Observations) -> pd.DataFrame:
    """The most minutes in all first. `extra_minutes` is the median by which trips take longer than scheduled.

    Columns: route, from_stop, to_stop, period, trips, scheduled_minutes, extra_minutes, and the three ids.
    """
    network, calls = network.own, network.own.calls
    opens, closes = _stretches(network, observations)
    journey = calls.vehicle_journey[opens]
    timed = []
    for visits in observations.days.values():
        left, came = np.full((2, len(calls.stop)), np.nan, np.float32)
        left[visits["call"]] = first_known(visits["departure"], visits["arrival"])
        came[visits["call"]] = first_known(visits["arrival"], visits["departure"])
        extra = (came[closes] - left[opens]) / 60
        timed.append(pd.Series(extra).dropna())
    extra = pd.concat(timed)
    keys = [network.column("route")[journey], calls.stop[opens], calls.stop[closes], period_of(network)[journey]]
    group, distinct = pd.factorize(pd.MultiIndex.from_arrays(keys))
    scheduled = (calls.arrival[closes] - calls.departure[opens]) / 60
    rows = pd.DataFrame({"extra": extra.to_numpy(), "scheduled": scheduled[extra.index]})
    groups = rows.assign(over=rows.extra > 0, under=rows.extra < 0).groupby(group[extra.index])
    table = groups[["extra", "scheduled"]].median().assign(trips=groups.size())
    regular = groups[["over", "under"]].mean().max(axis=1) >= REGULAR_SHARE
    table = table[regular & (table.trips >= FEWEST_TRIPS) & (table.extra.abs() >= LEAST_MINUTES)]
    table = table.loc[(table.extra.abs() * table.trips).nlargest(LISTED).index]
    route, origin, end, period = (distinct.get_level_values(level)[table.index] for level in range(4))
    hours = [f"{hour:02}:00" for hour in PERIOD_STARTS]
    periods = np.array([*map("{}-{}".format, hours, hours[1:]), f"from {hours[-1]}"])
    columns = {
        "route": network.routes["name"].array[route],
        "from_stop": network.stops["name"].array[origin],
        "to_stop": network.stops["name"].array[end],
        "period": periods[period],
        "trips": table.trips.to_numpy(),
        "scheduled_minutes": table.scheduled.to_numpy(float),
        "extra_minutes": table.extra.to_numpy(float),
        "route_id": network.routes.route_id.array[route],
        "from_stop_id": network.stops.stop_id.array[origin],
        "to_stop_id": network.stops.stop_id.array[end],
    }
    return pd.DataFrame(columns)


def _stretches(network: Network, observations: Observations) -> tuple[np.ndarray, np.ndarray]:
    """The two calls of each stretch. A pattern is cut about every ten minutes, at timepoints often observed."""
    calls = network.calls
    first = network.column("first_call")
    example = np.unique(network.column("pattern"), return_index=True)[1]
    in_example = np.arange(len(calls.stop)) + (first[example][network.column("pattern")] - first)[calls.vehicle_journey]
    seen = np.zeros(len(calls.stop), np.int64)
    for visits in observations.days.values():
        seen += np.bincount(in_example[visits["call"]], minlength=len(seen))
    usable = np.flatnonzero(calls.timepoint & (2 * seen > np.maximum.reduceat(seen, first)[calls.vehicle_journey]))
    bus = calls.vehicle_journey[usable]
    tenth = (calls.departure[usable] - network.column("start")[bus]) // STRETCH_SECONDS
    is_cut = np.zeros(len(seen), bool)
    at_ends = (np.diff(bus, prepend=-1) != 0) | (np.diff(bus, append=-1) != 0)
    is_cut[usable] = at_ends | (np.diff(tenth, prepend=-1) != 0)
    cuts = np.flatnonzero(is_cut[in_example])
    joined = np.diff(calls.vehicle_journey[cuts]) == 0
    return cuts[:-1][joined], cuts[1:][joined]
