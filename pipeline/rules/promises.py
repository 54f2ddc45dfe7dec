"""Connections that `transfers.txt` promises: timed transfers, and staying aboard."""

from itertools import product

import numpy as np
import pandas as pd

from pipeline.network.days import all_nights, day_calls
from pipeline.network.network import Network
from pipeline.network.timeline import MEETING_SECONDS, on_seams
from pipeline.network.walks import IN_SEAT as IN_SEAT
from pipeline.network.walks import RE_BOARD, Walks, promised_rows, stops_named
from pipeline.rules.limits import NO_LIMITS, gap_seconds, joined, limits
from pipeline.rules.vehicles import layover_limits
from pipeline.settings import RuleSettings

TIMED_WINDOW_SECONDS = 300
LONGEST_PROMISE_SECONDS = 12 * 3600


def in_seat_limits(network: Network, rules: RuleSettings) -> pd.DataFrame:
    """Linked trips get the layover rule, and riders who stay seated never wait longer."""
    if network.transfers.empty:
        return NO_LIMITS
    pairs = linked_journeys(network)
    across = on_seams(network, pairs)
    gap = gap_seconds(network, across)
    across = across[(gap > -MEETING_SECONDS) & (gap < LONGEST_PROMISE_SECONDS)]
    # GTFS lets a trip go on as one of the next service day, which then seems to leave long before it.
    next_day = pairs.index.isin(across.index) & (gap_seconds(network, pairs) < -LONGEST_PROMISE_SECONDS)
    pairs = pd.concat([pairs[~next_day].assign(offset=0), across])
    gap = gap_seconds(network, pairs)
    rule = "in-seat transfer"
    stated = network.transfers.seconds[pairs.index].to_numpy()
    timed = ~np.isnan(stated)
    return joined(
        [
            layover_limits(network, rules, pairs, rule),
            limits(network, rule, pairs[pairs.type == IN_SEAT], most=0),
            limits(network, rule, pairs[timed], np.minimum(stated - gap, 0)[timed]),
        ]
    )


def linked_journeys(network: Network) -> pd.DataFrame:
    """Vehicle journeys (a, b) that a transfer of type 4 or 5 links, with that type, by row of the transfers."""
    rows = network.transfers[np.isin(network.transfers.type, [IN_SEAT, RE_BOARD])]
    journeys = np.flatnonzero(network.own.column("timetabled"))
    ids = pd.Index(network.trips.trip_id.array[network.column("trip")[journeys]])
    a, b = (np.append(journeys, -1)[ids.get_indexer(rows[f"{end}_trip_id"])] for end in ("from", "to"))
    return pd.DataFrame({"a": a, "b": b, "type": rows.type}, dtype=np.int64)[(a >= 0) & (b >= 0)]


def promises(network: Network) -> pd.DataFrame:
    """The `promised_rows`, each with its `row`, and the `window` after an arrival in which it means a departure."""
    rows = promised_rows(network).reset_index(names="row").set_index("row", drop=False).rename_axis(None)
    rows = rows.assign(**{f"{end}_stop": _stops_meant(network, rows, end) for end in ("from", "to")})
    usual = TIMED_WINDOW_SECONDS + rows.seconds.astype(float).fillna(0)
    return rows.assign(window=np.where(rows.paired, LONGEST_PROMISE_SECONDS, usual))


def _stops_meant(network: Network, rows: pd.DataFrame, end: str) -> np.ndarray:
    """A row that names a trip and a bay at which it does not call is taken to mean that bay's station."""
    stop, trip_id = rows[f"{end}_stop"].to_numpy(), rows[f"{end}_trip_id"]
    is_named = (trip_id != "").to_numpy() & (stop >= 0)
    if not is_named.any():
        return stop
    call = np.flatnonzero(np.isin(network.calls.stop, stop[is_named]))
    made = [network.trips.trip_id.array[network.of_calls("trip", call)], network.calls.stop[call]]
    calls_there = pd.MultiIndex.from_arrays([trip_id, stop]).isin(pd.MultiIndex.from_arrays(made))
    return np.where(is_named & ~calls_there, network.stops.station.to_numpy()[stop], stop)


def timed_limits(network: Network, walks: Walks) -> pd.DataFrame:
    """A timed transfer that works today still leaves time for the walk, or as much of it as it does today.

    It leaves its `min_transfer_time` likewise. Where times are blank, it does so by either way of interpolating them.
    """
    if network.transfers.empty or (rows := promises(network)).empty:
        return NO_LIMITS
    arrivals, departures = (calls_promised(network, rows, end) for end in ("from", "to"))
    found = [pd.DataFrame({"row": [], "call_a": [], "call_b": [], "slack": [], "offset": []}, dtype=np.int64)]
    readings = (0, 1) if network.calls.skew[np.append(arrivals.call, departures.call)].any() else (0,)
    for day, skewed in product(network.days, readings):
        calls = day_calls(network, day, all_nights(day))
        skew = skewed * network.calls.skew[calls.calls]
        times = pd.DataFrame(
            {"call": calls.calls, "arrival": calls.arrival + skew, "departure": calls.departure + skew}
        )
        times["offset"] = calls.arrival - network.calls.arrival[calls.calls]
        today, nearby = times[calls.vehicle_journey < calls.own], times[calls.vehicle_journey >= calls.own]
        found.append(_working(arrivals.merge(today, on="call"), departures.merge(times, on="call")))
        found.append(_working(arrivals.merge(nearby, on="call"), departures.merge(today, on="call")))
    pairs = pd.concat(found).drop_duplicates(ignore_index=True)
    platform = walks.platform_of_call
    ends = pd.DataFrame({"source": platform[pairs.call_a], "target": platform[pairs.call_b]})
    walk = ends.merge(walks.transfers, how="left").walk_seconds.to_numpy(float)
    row = rows.loc[pairs.row]
    # Between two stops that riders may not walk between, nobody knows how much of today's time is needed.
    unknown = (network.calls.stop[pairs.call_a] != network.calls.stop[pairs.call_b]) & (row.from_stop >= 0).to_numpy()
    needed = np.fmax(np.where(np.isnan(walk), np.where(unknown, np.inf, 0), walk), row.seconds.to_numpy())
    journey = network.calls.vehicle_journey
    journeys = pairs.assign(a=journey[pairs.call_a], b=journey[pairs.call_b])
    journeys = journeys.rename(columns={"call_a": "feeder_call", "call_b": "departure_call"})
    return limits(network, "timed transfer", journeys, np.minimum(pairs.slack, needed) - pairs.slack)


def calls_promised(network: Network, rows: pd.DataFrame, end: str) -> pd.DataFrame:
    """The calls that each row means at one end: row, paired, window, call and route."""
    calls = network.calls
    # No riders are routed over a flawed trip, but a promise to or from it stands.
    call = np.flatnonzero((calls.alights if end == "from" else calls.boards) | ~network.of_calls("routable"))
    trip_ids = network.trips.trip_id
    stop, trip, route = f"{end}_stop", f"{end}_trip_id", f"{end}_route"
    at_stops = rows.merge(stops_named(network).rename(columns={"named": stop}), on=stop)
    relevant = (
        np.isin(calls.stop[call], at_stops.stop) | trip_ids.isin(rows[trip]).to_numpy()[network.of_calls("trip", call)]
    )
    call = call[relevant]
    table = pd.DataFrame({"call": call, "stop": calls.stop[call], "route": network.of_calls("route", call)})
    table[trip] = trip_ids.array[network.of_calls("trip", call)]
    by_trip = (at_stops[trip] != "").to_numpy()
    ways = (at_stops[by_trip], ["stop", trip]), (at_stops[~by_trip], ["stop"]), (rows[rows[stop] < 0], [trip])
    # Most feeds name their calls in one way alone.
    used = [way for way in ways if len(way[0])] or ways[:1]
    meant = pd.concat([named[["row", "paired", "window", route, *keys]].merge(table, on=keys) for named, keys in used])
    wanted = meant[route].to_numpy()
    return meant.loc[(wanted < 0) | (wanted == meant.route.to_numpy()), ["row", "paired", "window", "call", "route"]]


def _working(arrivals: pd.DataFrame, departures: pd.DataFrame) -> pd.DataFrame:
    """The pairs of calls that are promised and can be made. They are joined by slot, to keep busy hubs cheap."""
    arrivals = pd.concat([arrivals.assign(slot=arrivals.arrival // arrivals.window + later) for later in (0, 1)])
    departures = departures.assign(slot=departures.departure // departures.window)
    pairs = arrivals.merge(departures, on=["row", "paired", "window", "slot"], suffixes=("_a", "_b"))
    pairs = pairs.assign(slack=pairs.departure_b - pairs.arrival_a, offset=pairs.offset_b - pairs.offset_a)
    promised = pairs.paired | ((pairs.slack <= pairs.window) & (pairs.route_a != pairs.route_b))
    return pairs.loc[promised & (pairs.slack >= 0), ["row", "call_a", "call_b", "slack", "offset"]]
