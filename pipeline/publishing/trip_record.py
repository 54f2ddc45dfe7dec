"""What a version did to each trip, kept so that the next source can be matched with it."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.network.holds import HoldRule
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.publishing.history import stored
from pipeline.runtimes.standing import Standing

FORMAT_VERSION = 3
"""Version 1 has no holds, and version 2 no running times. A record without those is still written as version 2."""
COLUMNS = ["stops", "places", "ends", "trip_id", "route", "start", "weekdays", "dates", "adopted"]


@dataclass(frozen=True)
class TimesPeriod:
    """The times from this service date until the next period's, and the holds that the feed has `promised` for them.

    The first is from `date.min`. The shifts come on top of the `running_times`, if there are new ones.
    """

    since: date
    plan: Plan
    promised: tuple[HoldRule, ...] = ()
    running_times: Standing | None = None

    def same_as(self, other: "TimesPeriod") -> bool:
        has_times = self.plan.has_times_of(other.plan) and self.running_times == other.running_times
        return has_times and set(self.promised) == set(other.promised)


@dataclass(frozen=True)
class TripRecord:
    """`trips` is as `trip_signatures` gives it, with `adopted`: whether the source itself holds a time of ours.

    `holds` are those of the newest times, promised or not.
    """

    trips: pd.DataFrame
    periods: list[TimesPeriod]
    calls_by_date: dict[date, int]
    holds: tuple[HoldRule, ...] = ()

    def departures(self, *columns: str) -> set[tuple]:
        """Each trip's start in the source, with these of its columns."""
        return departures_of(self.trips, *columns)

    def next_change(self, today: date) -> date | None:
        return next((period.since for period in self.periods if period.since > today), None)

    def as_json(self) -> bytes:
        standing = {str(each.since): each.running_times.as_json() for each in self.periods if each.running_times}
        values = {
            "format_version": FORMAT_VERSION if standing else 2,
            "trips": self.trips.to_dict("list"),
            "periods": {str(period.since): period.plan.shifts.tolist() for period in self.periods},
            "calls_by_date": {str(day): calls for day, calls in self.calls_by_date.items()},
            "holds": [rule._asdict() for rule in self.holds],
            "promised": {str(each.since): [rule._asdict() for rule in each.promised] for each in self.periods},
            **({"running_times": standing} if standing else {}),
        }
        return json.dumps(values, separators=(",", ":")).encode()


def read_trip_record(path: Path) -> TripRecord:
    with stored(path, FORMAT_VERSION) as values:
        promised = values.get("promised", {})
        standing = {day: Standing.from_json(each) for day, each in values.get("running_times", {}).items()}
        record = TripRecord(
            pd.DataFrame(values["trips"])[COLUMNS],
            [
                TimesPeriod(
                    date.fromisoformat(day),
                    Plan(np.array(shifts, np.int32)),
                    hold_rules(promised.get(day, ())),
                    standing.get(day),
                )
                for day, shifts in values["periods"].items()
            ],
            {date.fromisoformat(day): calls for day, calls in values["calls_by_date"].items()},
            hold_rules(values.get("holds", ())),
        )
        if {len(period.plan.shifts) for period in record.periods} != {len(record.trips)}:
            raise ValueError("its periods do not fit its trips")
        return record


def hold_rules(rows: Iterable[dict[str, Any]]) -> tuple[HoldRule, ...]:
    """From their fields, as JSON has them."""
    return tuple(HoldRule(**row)._replace(days=tuple(row["days"])) for row in rows)


def departures_of(signatures: pd.DataFrame, *columns: str) -> set[tuple]:
    return set(signatures[["start", *columns]].itertuples(index=False, name=None))


def trip_signatures(network: Network) -> pd.DataFrame:
    """What each trip can be known by: trip_id, route (its name), start (seconds), weekdays (one bit for each),
    and digests of its dates, of its stops' ids (`stops`), of their positions (`places`) and of its two `ends`.
    """
    journeys = network.vehicle_journeys.groupby("trip").first()
    stops = network.stops
    ids = stops.stop_id.to_numpy()
    places = np.array([f"{lon:.4f} {lat:.4f}" for lon, lat in zip(stops.lon, stops.lat, strict=True)], object)
    patterns = {}
    for journey in journeys.drop_duplicates("pattern").itertuples():
        called = network.calls.stop[journey.first_call : journey.last_call + 1]
        patterns[journey.pattern] = (_digest(ids[called]), _digest(places[called]), _digest(places[called[[0, -1]]]))
    signatures = pd.DataFrame([patterns[pattern] for pattern in journeys.pattern], columns=["stops", "places", "ends"])
    services = network.trips.service_id
    dates = {
        service: sorted(day for kind in network.days if service in kind.services for day in kind.dates)
        for service in services.unique()
    }
    return signatures.assign(
        trip_id=network.trips.trip_id.to_numpy(),
        route=network.routes.name.to_numpy()[network.trips.route],
        start=journeys.start.to_numpy(np.int64),
        weekdays=services.map({service: _weekdays(days) for service, days in dates.items()}).to_numpy(),
        dates=services.map({service: _digest(days) for service, days in dates.items()}).to_numpy(),
    )


def calls_by_date(network: Network) -> dict[date, int]:
    """How much service each date has: how often a vehicle calls at a stop."""
    sizes = (network.vehicle_journeys.last_call - network.vehicle_journeys.first_call + 1).to_numpy()
    totals = [(kind.dates, int(sizes[kind.vehicle_journeys].sum())) for kind in network.days]
    return dict(sorted((day, calls) for dates, calls in totals for day in dates))


def _weekdays(days: list[date]) -> int:
    """Those on which it usually runs, so that a holiday on a Monday does not make a Sunday trip another trip."""
    counts = np.bincount(np.array([day.weekday() for day in days], np.int64), minlength=7)
    return int((2 * counts > counts.max()) @ (1 << np.arange(7)))


def _digest(parts: Iterable[object]) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:12]
