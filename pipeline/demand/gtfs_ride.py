"""Boardings from the GTFS-ride files inside a feed."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.demand.boardings import Boardings
from pipeline.errors import Flaws
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.schema import WEEKDAYS
from pipeline.network.agency_tables import Rows
from pipeline.network.days import usual_weekdays
from pipeline.network.network import Network

FINER_COLUMNS = ("trip_id", "direction_id", "service_id", "ridership_start_time", "agency_id")
LONGEST_PERIOD_DAYS = 3660


def ride_boardings(feed: Feed, network: Network, flaws: Flaws) -> list[Boardings]:
    """From `ridership.txt`, or else from `board_alight.txt`."""
    if len(table := feed.table("ridership")):
        return _from_totals(Rows(table.require(["total_boardings", "ridership_start_date"]), network, flaws))
    table = feed.table("board_alight")
    table = table.where((table.codes("record_use") != "1") & (table.text("boardings") != ""))
    return _from_calls(Rows(table.require(["trip_id", "stop_id"]), network, flaws)) if len(table) else []


def _from_totals(rows: Rows) -> list[Boardings]:
    """Each route's or stop's total, over the days of its periods on which buses usually run."""
    table, network = rows.table, rows.network
    totals = rows.counts("total_boardings")
    routes, stops, trips = rows.routes("route_id"), rows.stops("stop_id"), rows.trips("trip_id")
    first = table.dates("ridership_start_date")
    last = table.dates("ridership_end_date") if (table.text("ridership_end_date") != "").all() else first
    table.refuse(last < first, "ridership_end_date", "is before ridership_start_date")
    table.refuse(last - first > LONGEST_PERIOD_DAYS, "ridership_end_date", "is more than ten years after the start")
    flags = np.column_stack([table.codes(day) == "1" for day in WEEKDAYS])
    flags |= ~flags.any(axis=1, keepdims=True)
    usual = [set(usual_weekdays(day.dates)) for day in network.days]
    route_of_trip, by_trip = network.trips.route.to_numpy(), (table.text("trip_id") != "").to_numpy()
    routes = [
        route_of_trip[trip[:1]] if own else route for route, trip, own in zip(routes, trips, by_trip, strict=True)
    ]
    # A file may hold the same riders at several levels of detail. The coarsest is read.
    detail = sum((table.text(column) != "").to_numpy() * 2**-rank for rank, column in enumerate(FINER_COLUMNS))
    places = pd.DataFrame({"routes": map(np.ndarray.tobytes, routes), "stops": map(np.ndarray.tobytes, stops)})
    counts = []
    for members in places[rows.matched].groupby(["routes", "stops"], sort=False).groups.values():
        own = np.asarray(members)[detail[members] == detail[members].min()]  # type: ignore[index]
        dates = {
            date.fromordinal(day)
            for row in own
            for day in range(first[row], last[row] + 1)
            if flags[row, (day - 1) % 7]
        }
        journeys = np.isin(network.vehicle_journeys.route, routes[own[0]])
        weekdays = {day.weekday() for day in dates}
        running = [number for number, day in enumerate(network.days) if journeys[day.vehicle_journeys].any()]
        days = [number for number in running if usual[number] & weekdays]
        served = sum(any(day.weekday() in usual[number] for number in days) for day in dates)
        if served:
            riders = totals[own].sum() / served
            if by_trip[own[0]]:
                riders /= _share_of_trips(network, journeys, np.concatenate([trips[row] for row in own]))
            counts.append(Boardings(routes[own[0]], stops[own[0]], np.array(days), riders))
    return counts


def _share_of_trips(network: Network, journeys: np.ndarray, trips: np.ndarray) -> float:
    """How much of a route's service these trips are."""
    shares = network.journey_shares() * journeys
    return float(shares[np.isin(network.vehicle_journeys.trip, trips)].sum() / max(shares.sum(), 1e-9)) or 1.0


def _from_calls(rows: Rows) -> list[Boardings]:
    """For each route and stop, the mean of the counted calls times the calls of an average day."""
    rows.require("trip_id", "stop_id")
    network, riders = rows.network, rows.counts("boardings")
    trip, stop = (
        np.array([next(iter(found), 0) for found in each], np.int64)
        for each in (rows.trips("trip_id"), rows.stops("stop_id"))
    )
    route, calls = network.trips.route.to_numpy()[trip[rows.matched]], network.calls
    means = pd.Series(riders[rows.matched]).groupby([route, stop[rows.matched]]).mean()
    shares = pd.Series(network.journey_shares()[calls.vehicle_journey])
    daily = (means * shares.groupby([network.of_calls("route"), calls.stop]).sum()).dropna()
    days = np.arange(len(network.days))
    return [Boardings(np.array([route]), np.array([stop]), days, count) for (route, stop), count in daily.items()]
