"""Other operators' trips, joined to a network as fixed vehicle journeys that riders can change to and from."""

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from optimizer.problem import row_starts, spread
from pipeline.errors import Flaws, InputError
from pipeline.gtfs.feed import Feed
from pipeline.network.build import build_network
from pipeline.network.clocks import on_own_days, time_zones
from pipeline.network.days import day_types
from pipeline.network.network import Calls, Network
from pipeline.network.walks import pairs_within

NEAR_METRES = 2000
"""Another operator's stop is in the feed's area within the longest walk that the settings allow."""

LONGEST_HOP_SECONDS = 3600
"""The ride to a gateway is the same in every timetable. It is cut to this, or a long one would count as no journey."""

GATEWAY_RIDERS = 0.5
"""A call at a gateway brings this many times the riders of one of the feed's own trips."""

MOST_GATEWAY_SHARE = 0.5
"""All gateways together have at most this many times the riders of all other stops."""


def join_operator(network: Network, feed: Feed, other_feed: Feed) -> Network:
    """The network with the other feed's trips, each cut to the feed's area and one stop beyond: its gateway."""
    try:
        other = build_network(other_feed, network.projection)
    except InputError as error:
        raise InputError(f"{other_feed.name}: {error}") from None
    if not network.days:
        return network
    near = np.zeros(len(other.stops), bool)
    near[pairs_within(other.positions, network.positions[np.unique(network.own.calls.stop)], NEAR_METRES)[0]] = True
    stretches = _stretches(other, near)
    if stretches.empty:
        raise InputError(f"no trip of {other_feed.name} stops within {NEAR_METRES} m of a stop of {feed.name}")
    dates = sorted(network.date_weights)
    copies, services = on_own_days(dates, other, stretches.passes, time_zones(feed, other_feed))
    wanted = [day for day in dates if network.date_weights[day] > 0]
    if not any(services[day] for day in wanted):
        theirs = f"from {min(other.date_weights)} to {max(other.date_weights)}" if other.days else "on no date"
        raise InputError(
            f"{other_feed.name} runs {theirs}, and never on the dates to improve, from {wanted[0]} to {wanted[-1]}; "
            "give feeds of the same period"
        )
    prefix = _prefix(network, other_feed)
    flaws = Flaws(network.flaws)
    uncovered = [day for day in wanted if not min(other.date_weights) <= day <= max(other.date_weights)]
    message = f"on dates outside the calendar of {other_feed.name}, its trips are left out"
    flaws.note("other_calendar", message, uncovered)
    message = f"trips of {other_feed.name} that cannot be understood are left out"
    flawed = other.column("trip")[~other.column("routable")]
    flaws.note("other_trip", message, other.trips.trip_id.iloc[flawed].unique(), "trip ")

    joined = _joined(network, other, copies.join(stretches, on="vehicle_journey"), near, prefix)
    running = {day: kind.services for kind in network.days for day in kind.dates}
    running = {day: running[day] | {prefix + name for name in services[day]} for day in dates}
    journeys = joined.vehicle_journeys
    days = day_types(
        running, journeys, joined.trips.service_id.iloc[journeys.trip], network.date_weights, network.time_zone
    )
    return replace(joined, days=days, flaws=flaws)


def demand_places(network: Network, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each stop's position and size for a gravity model.

    A gateway stands for all that lies beyond it, so it is larger than its calls say, and as near as where it comes in.
    """
    if not network.gateways:
        return network.positions, size
    gateways = list(network.gateways)
    own = network.own
    positions, size = network.positions.copy(), size.copy()
    positions[gateways] = positions[list(network.gateways.values())]
    boosted = size[gateways] * max(1, GATEWAY_RIDERS * len(own.calls.vehicle_journey) / len(own.vehicle_journeys))
    room = MOST_GATEWAY_SHARE * (size.sum() - size[gateways].sum())
    size[gateways] = boosted * min(1, room / max(boosted.sum(), 1e-9))
    return positions, size


def _stretches(other: Network, near: np.ndarray) -> pd.DataFrame:
    """For each vehicle journey in the area: the first and last call to keep, and when it `passes` into it."""
    calls = other.calls
    call = np.arange(len(calls.vehicle_journey))
    inside = near[calls.stop] & (calls.boards | calls.alights)
    ends = pd.Series(call[inside]).groupby(calls.vehicle_journey[inside]).agg(["min", "max"])
    first = ends["min"].to_numpy()
    last = ends["max"].to_numpy()
    journeys = other.vehicle_journeys.iloc[ends.index]
    before = np.append(-1, np.maximum.accumulate(np.where(calls.boards, call, -1)))[first]
    after = np.append(np.minimum.accumulate(np.where(calls.alights, call, len(call))[::-1])[::-1], len(call))[last + 1]
    columns = {
        "first": np.where(before >= journeys.first_call, before, first),
        "last": np.where(after <= journeys.last_call, after, last),
        "passes": calls.arrival[first],
        "opens": calls.arrival[first] - LONGEST_HOP_SECONDS,
        "closes": calls.departure[last] + LONGEST_HOP_SECONDS,
    }
    stretches = pd.DataFrame(columns, index=ends.index)
    return stretches[stretches["first"] < stretches["last"]]


def _prefix(network: Network, feed: Feed) -> str:
    """Such as "rail:" for rail.zip. No id of the network starts with it."""
    ids = pd.concat([network.stops.stop_id, network.routes.route_id, network.trips.trip_id, network.trips.service_id])
    stem = re.sub(r"[:*\s]", "", PurePath(feed.name).stem) or "other"
    prefixes = (f"{stem}{number if number > 1 else ''}:" for number in range(1, len(ids) + 2))
    return next(prefix for prefix in prefixes if not ids.str.startswith(prefix).any())


def _joined(network: Network, other: Network, copies: pd.DataFrame, near: np.ndarray, prefix: str) -> Network:
    """The tables of both, with the network's own days still."""
    journey, call = spread(copies["first"].to_numpy(), copies["last"].to_numpy() + 1)
    starts = row_starts(journey, len(copies))
    first = starts[:-1]
    last = starts[1:] - 1
    used = np.unique(other.calls.stop[call])
    kept = np.union1d(used, other.stops.station.to_numpy()[used])
    row_of = np.full(len(other.stops), -1)
    row_of[kept] = len(network.stops) + np.arange(len(kept))
    stops = other.stops.iloc[kept]
    station = np.where(row_of[stops.station] >= 0, row_of[stops.station], row_of[kept])
    stops = stops.assign(stop_id=prefix + stops.stop_id, station=station)

    opens, closes, offset = (copies[name].to_numpy()[journey] for name in ("opens", "closes", "offset"))
    calls = Calls(*(column[call] for column in other.calls))
    calls = calls._replace(
        vehicle_journey=journey + len(network.vehicle_journeys),
        stop=row_of[calls.stop],
        arrival=calls.arrival.clip(opens, closes) + offset,
        departure=calls.departure.clip(opens, closes) + offset,
    )
    calls.boards[last] = calls.alights[first] = False

    journeys = other.vehicle_journeys.iloc[copies.vehicle_journey].reset_index(drop=True)
    used_routes, route = np.unique(journeys.route, return_inverse=True)
    routes = other.routes.iloc[used_routes]
    routes = routes.assign(route_id=prefix + routes.route_id, agency_id=prefix + routes.agency_id, is_bus=False)
    trip = journeys.groupby([journeys.trip, copies.offset], sort=False).ngroup().to_numpy()
    leading = np.unique(trip, return_index=True)[1]
    trips = other.trips.iloc[journeys.trip.to_numpy()[leading]].reset_index(drop=True)
    towards = other.stops["name"].array[journeys.last_stop.to_numpy()[leading]]
    trips = trips.assign(
        trip_id=prefix + trips.trip_id,
        route=route[leading] + len(network.routes),
        service_id=(prefix + copies.service).array[leading],
        block_id="",
        headsign=trips.headsign.where(trips.headsign != "", towards),
        movable=False,
    )
    journeys = journeys.assign(
        trip=trip + len(network.trips),
        route=route + len(network.routes),
        block=-1,
        block_name=-1,
        **{
            name: pd.factorize(journeys[name])[0] + network.vehicle_journeys[name].max() + 1
            for name in ("line", "pattern")
        },
        **dict.fromkeys(["start", "first_arrival"], calls.departure[first]),
        **dict.fromkeys(["end", "last_departure"], calls.arrival[last]),
        first_stop=calls.stop[first],
        last_stop=calls.stop[last],
        first_call=first + len(network.calls.vehicle_journey),
        last_call=last + len(network.calls.vehicle_journey),
    )
    tables = {"stops": stops, "routes": routes, "trips": trips, "vehicle_journeys": journeys}
    return replace(
        network,
        **{name: pd.concat([getattr(network, name), rows], ignore_index=True) for name, rows in tables.items()},
        calls=Calls(
            *(np.append(ours, theirs.astype(ours.dtype)) for ours, theirs in zip(network.calls, calls, strict=True))
        ),
        alone=network.own,
        gateways=network.gateways | _gateways(other, used, near, row_of),
    )


def _gateways(other: Network, used: np.ndarray, near: np.ndarray, row_of: np.ndarray) -> dict[int, int]:
    inside, beyond = used[near[used]], used[~near[used] & np.isfinite(other.positions[used]).all(axis=1)]
    nearest = KDTree(other.positions[inside]).query(other.positions[beyond])[1]
    return dict(zip(row_of[beyond].tolist(), row_of[inside[nearest]].tolist(), strict=True))
