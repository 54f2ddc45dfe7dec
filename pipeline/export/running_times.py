"""The tables of new running times: `runtimes.csv`, `timepoints.csv` and `recovery.csv`."""

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.network.words import book_order, route_names
from pipeline.runtimes.fitting import RunningTimes
from pipeline.runtimes.segments import PERCENTILES
from pipeline.runtimes.stretches import clock, period_words
from pipeline.runtimes.timepoints import ways_of
from pipeline.tables.cells import format_time

KINDS = ["early", "on_time", "late"]


def band_table(times: RunningTimes) -> pd.DataFrame:
    """A row for each of the `bands`, with their index, in the order of a timetable book."""
    network, bands = times.network, _by_heading(times, times.bands, "days", "period", "into_trip")
    stops = network.stops
    columns = {
        **_way_columns(network, bands),
        "days": bands.days.astype("str"),
        "band": list(map(period_words, bands.start, bands.end)),
        "from_stop": stops["name"].array[bands.from_stop],
        "to_stop": stops["name"].array[bands.to_stop],
        "printed_minutes": _minutes(bands.printed),
        **{f"p{each}_minutes": _minutes(bands[f"p{each}"]) for each in PERCENTILES},
        "trips": bands.runs,
        "days_observed": bands.dates,
        "proposed_minutes": _minutes(bands.printed) + bands.proposed,
        "new_minutes": _minutes(bands.printed) + bands.change,
        "decided": bands.decided.astype("str"),
        "trips_held_back": bands.held_back,
        "shortest_printed_minutes": _minutes(bands.shortest),
        "longest_printed_minutes": _minutes(bands.longest),
        "start": list(map(clock, bands.start)),
        **_way_ids(network, bands),
        "from_stop_id": stops.stop_id.array[bands.from_stop],
        "to_stop_id": stops.stop_id.array[bands.to_stop],
    }
    return _in_book_order(pd.DataFrame(columns, bands.index).round(1))


def timepoint_table(times: RunningTimes, punctuality: pd.DataFrame) -> pd.DataFrame:
    """A row for each timepoint that a route leaves in one direction, on each day type."""
    network = times.network
    bands = times.bands.join(punctuality)
    into_trip = bands.groupby(["way", "from_stop", times.segments.headings[bands.journey]]).into_trip.transform("max")
    bands = _by_heading(times, bands.assign(into_trip=into_trip), "days", "into_trip")
    keys = ["way", "heading", "route", "direction_id", "days", "from_stop"]
    rows = bands.groupby(keys, sort=False)[KINDS].sum().reset_index()
    departures = rows[KINDS].sum(axis=1)
    is_ours = np.bincount(ways_of(network), times.timepoints.ours) > 0
    columns = {
        **_way_columns(network, rows),
        "days": rows.days.astype("str"),
        "stop": network.stops["name"].array[rows.from_stop],
        "marked_by": pd.array(np.where(is_ours[rows.way], "syncbus", "feed"), "str"),
        "departures": departures,
        **{kind: rows[kind] for kind in KINDS},
        **{f"{kind}_share": (rows[kind] / departures).round(3) for kind in KINDS},
        **_way_ids(network, rows),
        "stop_id": network.stops.stop_id.array[rows.from_stop],
    }
    return _in_book_order(pd.DataFrame(columns))


def recovery_table(times: RunningTimes, recovery: pd.DataFrame) -> pd.DataFrame:
    """A row for each trip. `recovers` is blank where it has no next trip, or its band has no observed run."""
    network, journeys = times.network, recovery.index.to_numpy()
    keys = {"days": times.segments.days[journeys], "start": network.column("start")[journeys]}
    recovery = _by_heading(times, recovery.assign(journey=journeys, **keys), *keys)
    journeys = recovery.journey.to_numpy()
    trips = network.trips.iloc[network.column("trip")[journeys]]
    rows = trips[["route", "direction_id"]].assign(heading=recovery.heading.array).set_axis(recovery.index)
    recovers = pd.Series(np.where(_minutes(recovery.short) > 0, "no", "yes"), recovery.index, "str")
    columns = {
        **_way_columns(network, rows),
        "days": pd.array(times.segments.days[journeys], "str"),
        "start": list(map(format_time, network.column("start")[journeys].tolist())),
        "printed_minutes": _minutes(recovery.printed),
        "new_minutes": _minutes(recovery.new),
        **{f"p{each}_minutes": _minutes(recovery[f"p{each}"]) for each in PERCENTILES},
        "trips": recovery.runs,
        "days_observed": recovery.dates,
        "layover_minutes": _minutes(recovery.layover),
        "new_layover_minutes": _minutes(recovery.layover + recovery.printed - recovery.new),
        "recovers": recovers.where(recovery.short.notna(), ""),
        "short_minutes": _minutes(recovery.short),
        "block_id": trips.block_id.array,
        "trip_id": trips.trip_id.array,
        **_way_ids(network, rows),
    }
    return _in_book_order(pd.DataFrame(columns, recovery.index))


def _by_heading(times: RunningTimes, rows: pd.DataFrame, *then: str) -> pd.DataFrame:
    """Rows with a journey, with its `heading`, and in the order of their directions."""
    keys = {"way": ways_of(times.network)[rows.journey], "heading": times.segments.headings[rows.journey]}
    return rows.assign(**keys).sort_values([*keys, *then], kind="stable")


def _minutes(seconds: pd.Series) -> pd.Series:
    return (seconds.astype(float) / 60).round(1)


def _way_columns(network: Network, rows: pd.DataFrame) -> dict[str, object]:
    """For rows with a route and a heading."""
    return {
        "route": route_names(network.routes).array[rows.route],
        "towards": network.stops["name"].array[network.column("last_stop")[rows.heading]],
    }


def _way_ids(network: Network, rows: pd.DataFrame) -> dict[str, object]:
    return {"route_id": network.routes.route_id.array[rows.route], "direction_id": rows.direction_id.array}


def _in_book_order(table: pd.DataFrame) -> pd.DataFrame:
    padded = table.route.map(book_order)
    return table.loc[table.assign(padded=padded).sort_values(["padded", "route_id"], kind="stable").index]
