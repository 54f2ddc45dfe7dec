"""Trips that stay as they are because they are tied to one whose times nobody knows exactly."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.arrays import Columns, rows_of
from pipeline.network.network import Network
from pipeline.network.timeline import DAY_SECONDS
from pipeline.network.walks import IN_SEAT, RE_BOARD, promised_rows, stops_named
from pipeline.tables.table import Table

NEAR_SECONDS = 1800
"""A timed transfer that names no trip can only be meant for calls this close in time."""


def frozen_in_blocks(listed: Columns, unbounded: np.ndarray, trips: Table) -> np.ndarray:
    """Trips whose rows disagree, and blocks that hold a trip of which nobody knows how much room it needs."""
    twice = trips.text("trip_id").array.duplicated(keep=False)
    cells = (trips.text(name).array[twice].tolist() for name in ("trip_id", "block_id", "route_id", "service_id"))
    rows = set(zip(*cells, strict=True))
    ids = {trip_id for trip_id, count in Counter(row[0] for row in rows).items() if count > 1}
    blocks = {*listed["block_id"][unbounded].tolist(), *(row[1] for row in rows if row[0] in ids)} - {""}
    return (rows_of(listed["trip_id"], list(ids)) >= 0) | (rows_of(listed["block_id"], list(blocks)) >= 0)


def with_partners_frozen(network: Network, listed: Columns, unbounded: np.ndarray, vague_calls: Columns) -> Network:
    """The network in which both ends of a promised transfer stay if no rule can measure it."""
    trips, transfers = network.trips, network.transfers
    if transfers.empty:
        return network
    links = transfers.loc[transfers.type.isin([IN_SEAT, RE_BOARD]), ["from_trip_id", "to_trip_id"]]
    measurable = trips.trip_id[~trips.trip_id.isin(listed["trip_id"][unbounded])].tolist() if len(links) else []
    frozen = set(links[~links.isin(measurable).all(axis=1)].to_numpy().ravel())
    by_headway = trips.loc[trips.headway_seconds > 0, ["trip_id", "route"]].drop_duplicates()
    named = {name: listed[name][vague_calls["trip"]] for name in ("trip_id", "route")}
    vague = pd.concat([pd.DataFrame(vague_calls | named), by_headway.assign(stop=-1, earliest=np.nan, latest=np.nan)])
    if len(vague) and len(rows := promised_rows(network)):
        for end, other in (("from", "to"), ("to", "from")):
            tied = _tied(network, rows, vague, end)
            frozen.update(tied[f"{other}_trip_id"], _calling(network, tied[tied[f"{other}_trip_id"] == ""], other))
    stays = trips.trip_id.isin(frozen) & trips.movable
    message = "trips with a promised transfer to or from a trip without exact times stay as they are"
    network.flaws.note("vague_transfer", message, trips.trip_id[stays].unique(), "trip ")
    return replace(network, trips=trips.assign(movable=trips.movable & ~stays))


def _tied(network: Network, rows: pd.DataFrame, vague: pd.DataFrame, end: str) -> pd.DataFrame:
    """The rows that mean a vague call at this end, each with that call's earliest and latest time."""
    trip_id, route, stop = f"{end}_trip_id", f"{end}_route", f"{end}_stop"
    unnamed = rows[rows[trip_id] == ""]
    at_stops = unnamed.merge(stops_named(network), left_on=stop, right_on="named").merge(vague, on="stop")
    at_stops = at_stops[at_stops[route] == at_stops.route.where(at_stops[route] >= 0, -1)]
    # A zone of on-demand service may hold any stop.
    anywhere = vague[(vague.stop < 0) & vague.earliest.notna() & (vague.route >= 0)]
    found = [
        rows.merge(vague, left_on=trip_id, right_on="trip_id"),
        at_stops,
        unnamed.merge(anywhere, left_on=route, right_on="route"),
    ]
    return pd.concat(found)[[*rows.columns, "earliest", "latest"]].drop_duplicates()


def _calling(network: Network, rows: pd.DataFrame, end: str) -> set[str]:
    """The trips that rows mean at this end by stop and route, near the rows' times by the clock."""
    rows = rows.merge(stops_named(network), left_on=f"{end}_stop", right_on="named")
    times = network.calls.arrival if end == "from" else network.calls.departure
    found = np.zeros(len(network.trips), bool)
    for (stop, route), spans in rows.groupby(["stop", f"{end}_route"]):
        calls = np.flatnonzero(network.calls.stop == stop)
        calls = calls[(network.of_calls("route", calls) == route) | (route == -1)]
        for earliest, latest in spans[["earliest", "latest"]].drop_duplicates().to_numpy():
            apart = (times[calls] - earliest + NEAR_SECONDS) % DAY_SECONDS > latest - earliest + 2 * NEAR_SECONDS
            found[network.of_calls("trip", calls[~apart])] = True
    return set(network.trips.trip_id[found])
