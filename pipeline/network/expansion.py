"""From frequencies to a timetable: each departure of a bus route's windows becomes a trip."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.errors import Flaws
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.rewriting import append_rows
from pipeline.gtfs.schema import TIME_COLUMNS
from pipeline.gtfs.writer import as_gtfs, patched
from pipeline.network.build import build_network
from pipeline.network.network import Network
from pipeline.tables.cells import format_time
from pipeline.tables.table import Table


def expand_frequencies(feed: Feed) -> tuple[Feed, Flaws]:
    """The feed with the trips added, and notes that say so.

    A trip's first departure keeps its id, so that rows which name it stay valid. The others get their time added.
    """
    network = build_network(feed)
    notes = Flaws()
    departures = _departures(network)
    if departures.empty:
        notes.note("no_frequencies", "no trips are added, as no bus trip is given by frequency", ["frequencies.txt"])
        return feed, notes
    stop_times = feed.table("stop_times")
    leaves = pd.Series(stop_times.seconds("departure_time"), stop_times.rows.index)
    leaves = leaves.fillna(pd.Series(stop_times.seconds("arrival_time"), stop_times.rows.index))
    departures["offset"] = departures.start - leaves.loc[departures.first_line].to_numpy()
    departures["new_id"] = _new_ids(departures, feed.table("trips").text("trip_id"))
    is_first = ~departures.trip_id.duplicated()
    firsts, added = departures[is_first], departures[~is_first]

    feed = as_gtfs(feed)
    feed = _without_windows(_with_trips(_with_stop_times(feed, firsts, added), firsts, added), firsts.trip_id)
    message = "trips are added to the feed, one for each departure of its frequencies"
    notes.note("added_trips", message, added.new_id, "trip ")
    transfers = feed.table("transfers")
    named = transfers.text("from_trip_id").isin(firsts.trip_id) | transfers.text("to_trip_id").isin(firsts.trip_id)
    message = "transfers that name a frequency trip now hold for its first departure alone"
    notes.note("template_transfer", message, transfers.rows.index[named], "transfers.txt line ")
    return feed, notes


def _departures(network: Network) -> pd.DataFrame:
    """trip_id, start and first_line, in order, for the bus trips that are given by frequency and can be understood."""
    journeys = network.vehicle_journeys
    journeys = journeys[~journeys.timetabled & journeys.routable & network.routes.is_bus.to_numpy()[journeys.route]]
    table = journeys[["start", "first_line"]].assign(trip_id=network.trips.trip_id.array[journeys.trip.to_numpy()])
    return table.drop_duplicates().sort_values(["trip_id", "start"], ignore_index=True)


def _new_ids(departures: pd.DataFrame, taken: pd.Series) -> pd.Series:
    """Such as 12-081500."""
    clock = pd.Series(_as_times(departures.start.to_numpy()), dtype="str").str.replace(":", "")
    joint = "-"
    while (ids := departures.trip_id + joint + clock).isin(taken).any():
        joint += "-"
    return ids


def _with_stop_times(feed: Feed, firsts: pd.DataFrame, added: pd.DataFrame) -> Feed:
    table = feed.table("stop_times")
    table = table.where(table.text("trip_id").isin(firsts.trip_id))
    own, new = _copies(table, firsts), _copies(table, added)
    edits = {}
    rows = table.rows.iloc[new.row].assign(trip_id=new.new_id.array)
    for column in TIME_COLUMNS["stop_times"]:
        seconds = table.seconds(column)
        moved = pd.Series(_as_times(seconds[own.row] + own.offset.to_numpy()), table.rows.index[own.row])
        edits[column] = moved[moved != ""].to_dict()
        rows[column] = _as_times(seconds[new.row] + new.offset.to_numpy())
    return append_rows(patched(feed, "stop_times", edits), "stop_times", rows)


def _with_trips(feed: Feed, firsts: pd.DataFrame, added: pd.DataFrame) -> Feed:
    """One bus cannot make all of a window's departures, so they lose their block."""
    table = feed.table("trips")
    new = _copies(table, added).drop_duplicates("new_id")
    rows = table.rows.iloc[new.row].assign(trip_id=new.new_id.array).drop(columns="block_id", errors="ignore")
    in_blocks = table.rows.index[table.text("trip_id").isin(firsts.trip_id) & (table.text("block_id") != "")]
    return append_rows(patched(feed, "trips", {"block_id": dict.fromkeys(in_blocks, "")}), "trips", rows)


def _without_windows(feed: Feed, trip_ids: pd.Series) -> Feed:
    table = feed.table("frequencies")
    emptied = replace(feed, files={name: raw for name, raw in feed.files.items() if name != table.name})
    return append_rows(emptied, "frequencies", table.rows[~table.text("trip_id").isin(trip_ids)])


def _copies(table: Table, departures: pd.DataFrame) -> pd.DataFrame:
    """For each departure, the position (`row`) of each of its trip's rows."""
    return departures.merge(pd.DataFrame({"trip_id": table.text("trip_id").array, "row": np.arange(len(table))}))


def _as_times(seconds: np.ndarray) -> np.ndarray:
    codes, distinct = pd.factorize(np.maximum(seconds, 0))
    return np.array([*(format_time(each) for each in distinct), ""], object)[codes]
