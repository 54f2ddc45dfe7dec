"""A feed into a network."""

import numpy as np
import pandas as pd

from pipeline.errors import Flaws
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.schema import REQUIRED_COLUMNS
from pipeline.network.calendar import date_weights, services_by_date
from pipeline.network.days import day_types
from pipeline.network.frozen import frozen_in_blocks, with_partners_frozen
from pipeline.network.network import Network
from pipeline.network.oddities import note_form, note_overlaps, note_services
from pipeline.network.placeholders import top_speeds
from pipeline.network.schools import note_schools
from pipeline.network.stop_times import read_stop_times
from pipeline.network.stops import read_stops
from pipeline.network.timeline import read_time_zone
from pipeline.network.vehicle_journeys import spell_out
from pipeline.network.walks import hold_seconds
from pipeline.tables.table import Table

BUS_TYPES = (3, 11, *range(200, 300), *range(700, 900))
"""Bus and trolleybus, then the extended types for coaches, buses and trolleybuses."""


def build_network(feed: Feed, projection: str | None = None) -> Network:
    flaws = Flaws()
    tables = {name: feed.table(name) for name in REQUIRED_COLUMNS if name != "feed_info"}
    note_form(feed, tables, flaws)
    stops, projection = read_stops(_distinct(tables["stops"], "stop_id", flaws), flaws, projection)
    routes = _read_routes(_distinct(tables["routes"], "route_id", flaws), tables["agency"])
    note_schools(routes, flaws)
    services = services_by_date(tables["calendar"], tables["calendar_dates"])
    listed = _read_trips(_distinct(tables["trips"], "trip_id", flaws), routes, flaws)
    speeds = np.append(top_speeds(routes), np.inf)[listed.route]
    stop_times = read_stop_times(tables.pop("stop_times"), listed, stops, speeds, flaws)
    dated = listed.service_id.isin(frozenset().union(*set(services.values())))
    note_services(listed[~dated], tables, flaws)
    by_frequency = listed.trip_id.isin(tables["frequencies"].text("trip_id")).to_numpy()
    unbounded = stop_times.unbounded | by_frequency
    frozen = stop_times.doubtful | stop_times.wrapped | frozen_in_blocks(listed, unbounded, tables["trips"])
    listed = listed.assign(
        routable=~stop_times.doubtful & ~(stop_times.wrapped & by_frequency), movable=listed.movable & dated & ~frozen
    )
    trips, journeys, calls = spell_out(listed, stop_times.calls, tables["frequencies"], flaws)
    if (trips.route < 0).any():
        unknown = dict.fromkeys(routes, "") | {"name": "unknown route", "route_type": -1, "is_bus": False}
        routes = pd.concat([routes, pd.DataFrame([unknown])], ignore_index=True)
        trips, journeys = (table.assign(route=table.route % len(routes)) for table in (trips, journeys))
    service_of_journey = trips.service_id.iloc[journeys.trip]
    running = frozenset(service_of_journey.unique())
    weights = date_weights(tables["calendar"], [day for day, ids in services.items() if not ids.isdisjoint(running)])
    zone = read_time_zone(tables["agency"], flaws)
    days = day_types(services, journeys, service_of_journey, weights, zone)
    stop_ids, route_ids = pd.Index(stops.stop_id), pd.Index(routes.route_id)
    transfers = _read_transfers(tables["transfers"], stop_ids, route_ids, pd.Index(listed.trip_id), flaws)
    pathways = _read_pathways(tables["pathways"], stop_ids)
    stops = stop_times.stops.drop(columns="blank")
    network = Network(
        stops, routes, trips, journeys, calls, days, transfers, pathways, projection, flaws, weights, time_zone=zone
    )
    note_overlaps(network)
    vague_calls = stop_times.vague_calls.join(listed[["trip_id", "route"]], on="trip")
    return with_partners_frozen(network, listed.trip_id[unbounded], vague_calls)


def _distinct(table: Table, key: str, flaws: Flaws) -> Table:
    repeated = table.text(key).duplicated()
    message = f"only the first row of each {key} is read"
    flaws.note(f"repeated_{key}", message, table.rows.index[repeated], f"{table.name} line ")
    return table.where(~repeated)


def _read_routes(table: Table, agencies: Table) -> pd.DataFrame:
    short, long, ids = table.text("route_short_name"), table.text("route_long_name"), table.text("route_id")
    kinds = table.numbers("route_type", blank=-1).astype(np.int64)
    names = dict(zip(agencies.text("agency_id"), agencies.text("agency_name"), strict=True))
    agency = table.text("agency_id").replace("", next(iter(names)) if len(names) == 1 else "")
    columns = {
        "route_id": ids,
        "name": short.where(short != "", long.where(long != "", ids)),
        "long_name": long,
        "agency_id": agency,
        "agency_name": agency.map(names).fillna("").astype("str"),
        "route_type": kinds,
        "is_bus": np.isin(kinds, BUS_TYPES),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def _read_trips(table: Table, routes: pd.DataFrame, flaws: Flaws) -> pd.DataFrame:
    route = pd.Index(routes.route_id).get_indexer(table.text("route_id"))
    ids = table.text("trip_id")
    flaws.note("missing_route", "trips of a route that is not listed stay as they are", ids[route < 0], "trip ")
    columns = {name: table.text(name) for name in ("trip_id", "service_id", "block_id")}
    columns["direction_id"] = table.codes("direction_id")
    is_bus = np.append(routes.is_bus.to_numpy(), False)[route]
    columns["agency"] = np.append(pd.factorize(routes.agency_id)[0], -1)[route]
    trips = pd.DataFrame({**columns, "route": route, "headsign": table.text("trip_headsign"), "movable": is_bus})
    return trips.reset_index(drop=True)


def _read_transfers(
    table: Table, stop_ids: pd.Index, route_ids: pd.Index, trip_ids: pd.Index, flaws: Flaws
) -> pd.DataFrame:
    columns = {
        "type": table.numbers("transfer_type", blank=0).astype(int),
        "seconds": _at_least(0, table.numbers("min_transfer_time")),
        "hold_seconds": hold_seconds(table),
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
    for column in ("from_trip_id", "to_trip_id"):
        broken |= (transfers[column] != "").to_numpy() & (trip_ids.get_indexer(transfers[column]) < 0)
    message = "transfers that name a stop, route or trip that is not listed are ignored"
    flaws.note("broken_transfer", message, table.rows.index[broken], "transfers.txt line ")
    return transfers[~broken].reset_index(drop=True)


def _at_least(least: float, values: np.ndarray) -> np.ndarray:
    """Feeds write 0 or -1 for what they do not know."""
    return np.where(values >= least, values, np.nan)


def _read_pathways(table: Table, stop_ids: pd.Index) -> pd.DataFrame:
    ways = pd.DataFrame(
        {
            "from_stop": stop_ids.get_indexer(table.text("from_stop_id")),
            "to_stop": stop_ids.get_indexer(table.text("to_stop_id")),
            "seconds": _at_least(1, table.numbers("traversal_time")),
            "metres": _at_least(0.01, table.numbers("length", small=True)),
        }
    )
    back = ways[(table.codes("is_bidirectional") == "1").to_numpy()]
    ways = pd.concat([ways, back.rename(columns={"from_stop": "to_stop", "to_stop": "from_stop"})], ignore_index=True)
    return ways[(ways.from_stop >= 0) & (ways.to_stop >= 0)]
