"""A feed into a network."""

import numpy as np
import pandas as pd

from pipeline.flaws import Flaws
from pipeline.gtfs.feed import Feed
from pipeline.network.calendar import services_by_date
from pipeline.network.days import day_types
from pipeline.network.network import Network
from pipeline.network.runs import spell_out
from pipeline.network.stop_times import read_stop_times
from pipeline.network.stops import read_stops
from pipeline.text.table import Table

BUS_TYPES = (3, 11, *range(200, 300), *range(700, 900))
"""Bus and trolleybus, then the extended types for coaches, buses and trolleybuses."""


def build_network(feed: Feed) -> Network:
    flaws = Flaws()
    stops, projection = read_stops(_distinct(feed, "stops", "stop_id", flaws), flaws)
    routes = _read_routes(_distinct(feed, "routes", "route_id", flaws))
    services = services_by_date(feed.table("calendar"), feed.table("calendar_dates"))
    listed = _read_trips(_distinct(feed, "trips", "trip_id", flaws), routes, flaws)
    stop_times = read_stop_times(feed.table("stop_times"), pd.Index(listed.trip_id), stops, flaws)
    dated = listed.service_id.isin(frozenset().union(*set(services.values())))
    flaws.note("dateless_trip", "trips that run on no date are left alone", listed.trip_id[~dated], "trip ")
    # Nobody knows how much room a trip without times needs, so the rest of its block stays too.
    held = (listed.block_id != "") & listed.block_id.isin(listed.block_id[stop_times.unreadable])
    listed = listed.assign(routable=~stop_times.doubtful, movable=listed.movable & ~stop_times.doubtful & dated & ~held)
    trips, runs, calls = spell_out(listed, stop_times.calls, feed.table("frequencies"), flaws)
    if (trips.route < 0).any():
        unknown = {"route_id": "", "name": "unknown route", "long_name": "", "agency_id": "", "route_type": -1}
        routes = pd.concat([routes, pd.DataFrame([{**unknown, "is_bus": False}])], ignore_index=True)
        trips, runs = (table.assign(route=table.route % len(routes)) for table in (trips, runs))
    days = day_types(services, runs, trips.service_id.iloc[runs.trip])
    stop_ids, route_ids = pd.Index(stops.stop_id), pd.Index(routes.route_id)
    transfers = _read_transfers(feed.table("transfers"), stop_ids, route_ids, flaws)
    pathways = _read_pathways(feed.table("pathways"), stop_ids)
    return Network(
        stops.drop(columns="blank"), routes, trips, runs, calls, days, transfers, pathways, projection, flaws
    )


def _distinct(feed: Feed, name: str, key: str, flaws: Flaws) -> Table:
    table = feed.table(name)
    repeated = table.text(key).duplicated()
    flaws.note(
        f"repeated_{key}",
        f"only the first row of each {key} is read",
        table.rows.index[repeated],
        f"{table.name} line ",
    )
    if table.code_page:
        flaws.note(
            "unknown_encoding", "a file that is not UTF-8 is read as Latin-1, so names may look wrong", [table.name]
        )
    return table.where(~repeated)


def _read_routes(table: Table) -> pd.DataFrame:
    short, long, ids = table.text("route_short_name"), table.text("route_long_name"), table.text("route_id")
    kinds = table.numbers("route_type", blank=-1).astype(np.int64)
    columns = {
        "route_id": ids,
        "name": short.where(short != "", long.where(long != "", ids)),
        "long_name": long,
        "agency_id": table.text("agency_id"),
        "route_type": kinds,
        "is_bus": np.isin(kinds, BUS_TYPES),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def _read_trips(table: Table, routes: pd.DataFrame, flaws: Flaws) -> pd.DataFrame:
    route = pd.Index(routes.route_id).get_indexer(table.text("route_id"))
    ids = table.text("trip_id")
    flaws.note("missing_route", "trips of a route that is not listed stay as they are", ids[route < 0], "trip ")
    columns = {name: table.text(name) for name in ("trip_id", "service_id", "block_id", "direction_id")}
    is_bus = np.append(routes.is_bus.to_numpy(), False)[route]
    trips = pd.DataFrame({**columns, "route": route, "headsign": table.text("trip_headsign"), "movable": is_bus})
    return trips.reset_index(drop=True)


def _read_transfers(table: Table, stop_ids: pd.Index, route_ids: pd.Index, flaws: Flaws) -> pd.DataFrame:
    columns = {
        "type": table.numbers("transfer_type", blank=0).astype(int),
        "seconds": table.numbers("min_transfer_time"),
    }
    broken = np.zeros(len(table), bool)
    for end in ("from", "to"):
        columns[f"{end}_trip_id"] = table.text(f"{end}_trip_id").array
        for name, ids in (("stop", stop_ids), ("route", route_ids)):
            cells = table.text(f"{end}_{name}_id")
            columns[f"{end}_{name}"] = np.where(cells == "", -1, ids.get_indexer(cells))
            broken |= (cells != "").to_numpy() & (columns[f"{end}_{name}"] < 0)
    transfers = pd.DataFrame(columns)
    # A row between two named trips means the same without its stops.
    broken &= ~(transfers.type.isin([4, 5]).to_numpy())
    message = "transfers that name a stop or route that is not listed are ignored"
    flaws.note("broken_transfer", message, table.rows.index[broken], "transfers.txt line ")
    return transfers[~broken].reset_index(drop=True)


def _read_pathways(table: Table, stop_ids: pd.Index) -> pd.DataFrame:
    ways = pd.DataFrame(
        {
            "from_stop": stop_ids.get_indexer(table.text("from_stop_id")),
            "to_stop": stop_ids.get_indexer(table.text("to_stop_id")),
            "seconds": table.numbers("traversal_time"),
            "metres": table.numbers("length"),
        }
    )
    back = ways[(table.text("is_bidirectional") == "1").to_numpy()]
    ways = pd.concat([ways, back.rename(columns={"from_stop": "to_stop", "to_stop": "from_stop"})], ignore_index=True)
    return ways[(ways.from_stop >= 0) & (ways.to_stop >= 0)]
