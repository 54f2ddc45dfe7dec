"""A feed into a network."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pipeline.arrays import Columns, picked, rows_of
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
from pipeline.network.walks import IN_SEAT, RE_BOARD, hold_seconds
from pipeline.tables.table import TEXT, Table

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
    speeds = np.append(top_speeds(routes), np.inf)[listed["route"]]
    stop_times = read_stop_times(tables.pop("stop_times"), listed, stops, speeds, flaws)
    dated = rows_of(listed["service_id"], list(frozenset().union(*set(services.values())))) >= 0
    note_services(listed, dated, tables, flaws)
    by_frequency = rows_of(listed["trip_id"], tables["frequencies"].text("trip_id")) >= 0
    unbounded = stop_times.unbounded | by_frequency
    frozen = stop_times.doubtful | stop_times.wrapped | frozen_in_blocks(listed, unbounded, tables["trips"])
    listed["routable"] = ~stop_times.doubtful & ~(stop_times.wrapped & by_frequency)
    listed["movable"] &= dated & ~frozen
    trips, journeys, calls = spell_out(listed, stop_times.calls, tables["frequencies"], flaws)
    if (trips.route.to_numpy() < 0).any():
        unknown = dict.fromkeys(routes, "") | {"name": "unknown route", "route_type": -1, "is_bus": False}
        routes = pd.concat([routes, pd.DataFrame([unknown])], ignore_index=True)
        trips, journeys = (table.assign(route=table.route % len(routes)) for table in (trips, journeys))
    service_of_journey = trips.service_id.take(journeys.trip.to_numpy())
    running = frozenset(service_of_journey.unique().tolist())
    weights = date_weights(tables["calendar"], [day for day, ids in services.items() if not ids.isdisjoint(running)])
    zone = read_time_zone(tables["agency"], flaws)
    days = day_types(services, journeys, service_of_journey, weights, zone)
    transfers = _read_transfers(tables["transfers"], stops["stop_id"], routes.route_id, listed["trip_id"], flaws)
    pathways = _read_pathways(tables["pathways"], stops["stop_id"])
    placed = pd.DataFrame(stop_times.stops)
    network = Network(
        placed, routes, trips, journeys, calls, days, transfers, pathways, projection, flaws, weights, time_zone=zone
    )
    note_overlaps(network)
    return with_partners_frozen(network, listed, unbounded, stop_times.vague_calls)


def _distinct(table: Table, key: str, flaws: Flaws) -> Table:
    repeated = rows_of(ids := table.text(key), ids) < np.arange(len(table))
    message = f"only the first row of each {key} is read"
    flaws.note(f"repeated_{key}", message, table.rows.index[repeated], f"{table.name} line ")
    return table.where(~repeated) if repeated.any() else table


def _read_routes(table: Table, agencies: Table) -> pd.DataFrame:
    short, long, ids = (table.text(f"route_{name}").tolist() for name in ("short_name", "long_name", "id"))
    kinds = table.numbers("route_type", blank=-1).astype(np.int64)
    names = dict(zip(agencies.text("agency_id").tolist(), agencies.text("agency_name").tolist(), strict=True))
    agency = [each or (next(iter(names)) if len(names) == 1 else "") for each in table.text("agency_id").tolist()]
    texts = {
        "route_id": ids,
        "name": [next(filter(None, each), "") for each in zip(short, long, ids, strict=True)],
        "long_name": long,
        "agency_id": agency,
        "agency_name": [names.get(each, "") for each in agency],
    }
    columns = {name: pd.array(cells, TEXT) for name, cells in texts.items()}
    return pd.DataFrame({**columns, "route_type": kinds, "is_bus": np.isin(kinds, BUS_TYPES)})


def _read_trips(table: Table, routes: pd.DataFrame, flaws: Flaws) -> Columns:
    route = rows_of(table.text("route_id"), routes.route_id)
    columns = {name: table.text(name).array for name in ("trip_id", "service_id", "block_id")}
    message = "trips of a route that is not listed stay as they are"
    flaws.note("missing_route", message, columns["trip_id"][route < 0], "trip ")
    return columns | {
        "direction_id": table.codes("direction_id").array,
        "agency": np.append(rows_of(routes.agency_id, routes.agency_id), -1)[route],
        "route": route,
        "headsign": table.text("trip_headsign").array,
        "movable": np.append(routes.is_bus.to_numpy(), False)[route],
    }


def _read_transfers(
    table: Table, stop_ids: Collection[str], route_ids: Collection[str], trip_ids: Collection[str], flaws: Flaws
) -> pd.DataFrame:
    columns = {
        "type": table.numbers("transfer_type", blank=0).astype(int),
        "seconds": _at_least(0, table.numbers("min_transfer_time")),
        "hold_seconds": hold_seconds(table),
    }
    # A row between two named trips means the same without its stops.
    broken, needs_stops = np.zeros(len(table), bool), ~np.isin(columns["type"], [IN_SEAT, RE_BOARD])
    for end in ("from", "to"):
        columns[f"{end}_trip_id"] = table.text(f"{end}_trip_id").array
        for name, ids in (("stop", stop_ids), ("route", route_ids), ("trip", trip_ids)):
            cells = table.text(f"{end}_{name}_id")
            is_named, rows = cells.to_numpy() != "", rows_of(cells, ids)
            broken |= is_named & (rows < 0) & (needs_stops | (name == "trip"))
            if name != "trip":
                columns[f"{end}_{name}"] = np.where(is_named, rows, -1)
    message = "transfers that name a stop, route or trip that is not listed are ignored"
    flaws.note("broken_transfer", message, table.rows.index[broken], "transfers.txt line ")
    return pd.DataFrame(picked(columns, ~broken))


def _at_least(least: float, values: np.ndarray) -> np.ndarray:
    """Feeds write 0 or -1 for what they do not know."""
    return np.where(values >= least, values, np.nan)


def _read_pathways(table: Table, stop_ids: Collection[str]) -> pd.DataFrame:
    ends = np.array([rows_of(table.text(f"{end}_stop_id"), stop_ids) for end in ("from", "to")])
    seconds, metres = table.numbers("traversal_time"), table.numbers("length", small=True)
    is_listed = (ends >= 0).all(axis=0)
    back, row = np.nonzero([is_listed, is_listed & (table.codes("is_bidirectional").to_numpy() == "1")])
    lengths = {"seconds": _at_least(1, seconds[row]), "metres": _at_least(0.01, metres[row])}
    return pd.DataFrame({"from_stop": ends[back, row], "to_stop": ends[1 - back, row], **lengths})
