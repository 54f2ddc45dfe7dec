"""Trips with riders that only TODS lists, such as school trips. Somebody relies on their times, so they stay."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.tables.table import Table

WITH_RIDERS = r"^$|school|scolaire|escolar|tripper|charter|revenue|passenger|\bin service"
WITHOUT_RIDERS = r"\b(?:non|not|no) ?(?:revenue|passenger|in service)|dead ?head|\bpull|empty"
"""`TODS_trip_type` is free text, and blank for a standard revenue trip."""


def private_revenue_trips(trips: Table, public: pd.Series) -> pd.Series:
    """Their ids. `trips` is supplemented."""
    words = trips.text("tods_trip_type").str.lower().str.replace(r"[\s_-]+", " ", regex=True)
    has_riders = words.str.contains(WITH_RIDERS) & ~words.str.contains(WITHOUT_RIDERS)
    return trips.text("trip_id")[has_riders & ~trips.text("trip_id").isin(public)]


def stood_in_for(network: Network, private: pd.Series, trips: Table, stop_times: Table) -> np.ndarray:
    """For each public trip, whether a private one of its route is the same bus: they share two stops and times."""
    calls = stop_times.where(stop_times.text("trip_id").isin(private))
    if not len(calls):
        return np.zeros(len(network.trips), bool)
    routes = dict(zip(trips.text("trip_id"), trips.text("route_id"), strict=True))
    theirs = {
        "private": calls.text("trip_id").to_numpy(),
        "route": pd.Index(network.routes.route_id).get_indexer(calls.text("trip_id").map(routes)),
        "stop": pd.Index(network.stops.stop_id).get_indexer(calls.text("stop_id")),
        "time": np.fmax(calls.seconds("arrival_time"), calls.seconds("departure_time")),
    }
    ours = {name: network.of_calls(name) for name in ("trip", "route")}
    ours |= {"stop": network.calls.stop, "time": network.calls.departure.astype(float)}
    shared = pd.DataFrame(theirs).merge(pd.DataFrame(ours))
    return np.isin(np.arange(len(network.trips)), shared.trip[shared.duplicated(["private", "trip"])])
