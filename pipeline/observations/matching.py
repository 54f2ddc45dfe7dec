"""From records to delays: each visit's call and service date, against the timetable that was in force."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.timeline import DAY_SECONDS, day_origin
from pipeline.observations.lookup import BLANK, NEAR_SECONDS, CallFinder
from pipeline.observations.records import MEASURED, VISIT, Status, first_known

HORIZON_SECONDS = 180
"""A prediction counts if it was made at most this long before its time."""
PLAUSIBLE_SECONDS = (-30 * 60, 60 * 60)
"""A delay outside these is taken for a wrong clock, or a bus that is logged in to the wrong trip."""
EPOCH = date(1970, 1, 1).toordinal()


class PublishedTimes(NamedTuple):
    """The second at which each trip starts, by its id. `published` is in seconds since 1970.

    It holds for trips that start after it was published, from the service date `since`.
    """

    published: float
    since: date
    starts: Mapping[str, int]


Published = Sequence[PublishedTimes]
"""Each overrules those before it."""


@dataclass(frozen=True)
class Matched:
    """`visits` are VISIT records, on the service dates in `day` (ordinals). `lost` are the records with no call."""

    day: np.ndarray
    visits: np.ndarray
    lost: pd.DataFrame


@dataclass(frozen=True)
class Matcher:
    finder: CallFinder
    published: Published = ()

    def match(self, rows: pd.DataFrame) -> Matched:
        column = {name: rows[name].to_numpy() for name in rows.select_dtypes("number")}
        call, day, status = self._locate(rows, column)
        # A cancellation speaks for the whole trip, and so replaces what was predicted for any of its stops.
        network, found = self.finder.network, np.flatnonzero(call >= 0)
        whole = (status == Status.CANCELLED) & np.isnan(column["sequence"]) & rows.stop_id.isna().to_numpy()
        ends = [network.of_calls(end, call[found]) for end in ("first_call", "last_call")]
        first, last = np.where(whole[found], ends, call[found])
        source, calls = spread(first, last + 1)
        kept = found[source]
        visits = self._visits({name: values[kept] for name, values in column.items()}, calls, day[kept], status[kept])
        return Matched(day[kept].astype(np.int32), visits, rows.assign(status=status)[call < 0])

    def origins(self, day: np.ndarray) -> np.ndarray:
        """When each service date's times start, in seconds since 1970."""
        (each, days), zone = pd.factorize(day), self.finder.network.time_zone
        return np.array([*(day_origin(int(one), zone) - EPOCH * DAY_SECONDS for one in days), np.nan])[each]

    def _locate(self, rows: pd.DataFrame, column: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        finder, status, sequence = self.finder, column["status"].copy(), column["sequence"]
        departure = finder.network.calls.departure
        trip, route, stop = (finder.numbers(rows[name]) for name in ("trip_id", "route_id", "stop_id"))
        due = first_known(column["due_departure"], column["due_arrival"])
        delay = np.nan_to_num(first_known(column["arrival_delay"], column["departure_delay"]))
        made = np.where(column["made"] == MEASURED, np.nan, column["made"])
        stated = first_known(due, column["departure"], column["arrival"])
        moment = first_known(stated, made - delay)
        absurd = (moment < 0) | (moment >= MEASURED)
        moment = np.where(absurd, np.nan, moment)
        day = first_known(column["day"], EPOCH + moment // DAY_SECONDS)
        trip = np.where(status == Status.ADDED, BLANK, trip)
        time = moment - self.origins(day)
        call = finder.by_trip(trip, stop, sequence, column["start"], time)
        # The times tell the service date where none is given, and where a trip past midnight has the calendar's.
        days_off = np.nan_to_num(np.rint((time - departure[call]) / DAY_SECONDS)) * (call >= 0)
        again = (np.abs(days_off) == 1) & ~np.isnan(stated) | (days_off != 0) & np.isnan(column["day"])
        day = day + days_off * again
        time[again] = moment[again] - self.origins(day[again])
        call[again] = finder.by_trip(*(each[again] for each in (trip, stop, sequence, column["start"], time)))

        far = (call >= 0) & ~np.isnan(due) & (np.abs(time - departure[call]) > NEAR_SECONDS)
        reasons = [absurd, np.isnan(day), far, trip < 0], [Status.IMPLAUSIBLE, Status.NO_TIME, Status.OTHER_TIMETABLE]
        reason = np.select(reasons[0], [*reasons[1], Status.UNKNOWN_TRIP], Status.UNKNOWN_STOP)
        call[far | absurd | np.isnan(day)] = -1
        retry = (call < 0) & ~np.isnan(due) & (status != Status.ADDED)
        call[retry] = finder.by_route(*(each[retry] for each in (route, stop, sequence, day, time)))
        return call, day, np.where((call < 0) & (status == Status.USED), reason, status)

    def _visits(
        self, column: dict[str, np.ndarray], call: np.ndarray, day: np.ndarray, status: np.ndarray
    ) -> np.ndarray:
        network, origin, made = self.finder.network, self.origins(day), column["made"]
        ours = {end: origin + getattr(network.calls, end)[call] for end in ("arrival", "departure")}
        stated = (column[f"due_{end}"] - ours[end] for end in ("departure", "arrival"))
        moved = first_known(*stated, self._published_seconds(call, day, origin))
        visits, timed, odd = np.zeros(len(call), VISIT), np.zeros(len(call), bool), np.zeros(len(call), bool)
        for end, time in ours.items():
            due = first_known(column[f"due_{end}"], time + moved)
            delay = first_known(column[end] - due, column[f"{end}_delay"])
            timed |= ~np.isnan(delay)
            visits[end] = delay = np.where(due + delay - made <= HORIZON_SECONDS, delay, np.nan)
            odd |= (delay <= PLAUSIBLE_SECONDS[0]) | (delay >= PLAUSIBLE_SECONDS[1])
        reasons = {
            Status.NO_TIMETABLE: ~network.exact_journeys()[network.calls.vehicle_journey[call]],
            Status.NO_TIME: ~timed | np.isnan(made),
            Status.PREDICTED_TOO_EARLY: np.isnan(visits["arrival"]) & np.isnan(visits["departure"]),
            Status.IMPLAUSIBLE: odd,
        }
        visits["status"] = np.where(status == Status.USED, np.select([*reasons.values()], [*reasons]), status)
        visits["call"], visits["moved"] = call, moved.clip(-(2**15), 2**15 - 1)
        visits["made"] = np.where(visits["status"] == Status.NO_TIME, 0, np.nan_to_num(made).clip(0, MEASURED))
        return visits

    def _published_seconds(self, call: np.ndarray, day: np.ndarray, origin: np.ndarray) -> np.ndarray:
        network, seconds = self.finder.network, np.zeros(len(call))
        for published, since, by_id in self.published:
            rows = (day >= since.toordinal()) & (origin + network.of_calls("start", call) >= published)
            starts = network.trips.trip_id.map(by_id).to_numpy(float)[network.column("trip")]
            moved = starts - network.vehicle_journeys.groupby("trip").start.transform("first").to_numpy()
            seconds[rows] = np.where(np.abs(moved) <= NEAR_SECONDS, moved, 0)[network.calls.vehicle_journey[call[rows]]]
        return seconds


def latest(visits: np.ndarray) -> np.ndarray:
    """Of one date's visits, the last word on each call, in the order of the calls."""
    order = np.argsort(visits["call"].astype(np.int64) << 32 | visits["made"], kind="stable")
    return visits[order[np.diff(visits["call"][order], append=-1) != 0]]
