"""The call and the service date of each record, or why it has none."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.network.timeline import DAY_SECONDS, day_origin
from pipeline.observations.lookup import BLANK, NEAR_SECONDS, SHIFT_SECONDS, CallFinder, Named
from pipeline.observations.records import MEASURED, Status, first_known
from pipeline.tables.moments import EPOCH


class Located(NamedTuple):
    """A `call` of -1 is none."""

    call: np.ndarray
    day: np.ndarray
    status: np.ndarray


def origins(day: np.ndarray, zone: tzinfo) -> np.ndarray:
    """When each service date's times start, in seconds since 1970."""
    each, days = pd.factorize(day)
    return np.array([*(day_origin(int(one), zone) - EPOCH * DAY_SECONDS for one in days), np.nan])[each]


def locate(finder: CallFinder, rows: pd.DataFrame) -> Located:
    """By the trip's id, or else by its route and start, or else by its route and when it was due at the stop."""
    network = finder.network
    column = {name: rows[name].to_numpy() for name in rows.select_dtypes("number")}
    is_added = column["status"] == Status.ADDED
    due = first_known(column["due_departure"], column["due_arrival"])
    actual = first_known(column["departure"], column["arrival"])
    delay = np.nan_to_num(first_known(column["arrival_delay"], column["departure_delay"]))
    made = np.where(column["made"] == MEASURED, np.nan, column["made"])
    moment = first_known(due, actual, made - delay)
    absurd = (moment < 0) | (moment >= MEASURED)
    moment = np.where(absurd, np.nan, moment)
    day = first_known(column["day"], EPOCH + moment // DAY_SECONDS)
    trip = np.where(is_added, BLANK, finder.numbers(rows.trip_id))
    route = np.where(is_added, BLANK, finder.numbers(rows.route_id))
    time = moment - origins(day, network.time_zone)
    named = Named(trip, route, column["direction"], column["start"], finder.numbers(rows.stop_id), column["sequence"])
    call = finder.by_trip(named, time)

    # The times tell the service date where none is given, and where a trip past midnight has the calendar's.
    expected = np.where(call >= 0, network.calls.departure[call], named.start)
    days_off = np.nan_to_num(np.rint((time - expected) / DAY_SECONDS))
    again = (np.abs(days_off) == 1) & ~np.isnan(first_known(due, actual)) | (days_off != 0) & np.isnan(column["day"])
    day = day + days_off * again
    time[again] = moment[again] - origins(day[again], network.time_zone)
    call[again] = finder.by_trip(named.where(again), time[again])

    off = time - network.calls.departure[call]
    keeps_our_time = ~np.isnan(made) & (np.abs(off + actual - due) <= NEAR_SECONDS)
    reasons = {
        Status.IMPLAUSIBLE: absurd,
        Status.NO_TIME: np.isnan(day),
        Status.UNKNOWN_TRIP: trip < 0,
        Status.UNKNOWN_STOP: call < 0,
        Status.NOT_RUNNING: ~finder.runs(call, day),
        Status.OTHER_TIMETABLE: ~np.isnan(due) & (np.abs(off) > NEAR_SECONDS) & ~keeps_our_time,
    }
    reason = np.select([*reasons.values()], [*reasons])
    call[reason != Status.USED] = -1

    # An id may have passed to another trip. It stands only if nothing fits the rest better.
    of_trip = call.copy()
    strays = (reason == Status.UNKNOWN_STOP) & ~np.isnan(made)
    whole_trips = named._replace(stop=np.full(len(call), BLANK), sequence=np.full(len(call), np.nan))
    of_trip[strays] = finder.by_trip(whole_trips.where(strays), time[strays])
    is_other = (of_trip < 0) | (route != network.of_calls("route", of_trip))
    is_other |= np.abs(named.start - network.of_calls("start", of_trip)) > SHIFT_SECONDS
    is_other[strays] |= ~finder.runs(of_trip[strays], day[strays])
    doubted = is_other & (route >= 0) & ~absurd & ~np.isnan(day)
    starting = np.flatnonzero(doubted & ~np.isnan(named.start))
    found = finder.by_start(named.where(starting), day[starting], time[starting])
    call[starting[found >= 0]] = found[found >= 0]

    # A message's delay is measured against our time, so the trip has to be the same one and not just like it.
    leeway = np.where(np.isnan(made) | (day < finder.dates.first_ordinal), NEAR_SECONDS, SHIFT_SECONDS)
    for days_back in (0, 1, -1):
        retry = np.flatnonzero(doubted & (call < 0) & ~np.isnan(due) & (np.isnan(column["day"]) | (days_back == 0)))
        time = moment[retry] - origins(day[retry] - days_back, network.time_zone)
        found = finder.by_route(named.where(retry), day[retry] - days_back, time, leeway[retry])
        call[retry] = found
        day[retry] -= days_back * (found >= 0)
    return Located(call, day, np.where((call < 0) & (column["status"] == Status.USED), reason, column["status"]))
