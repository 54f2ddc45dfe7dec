"""Whether a version may take the published one's place today. It is judged from the history's files alone."""

import math
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.export.folder import FEED, SUMMARY
from pipeline.gtfs.feed import read_feed
from pipeline.plurals import plural
from pipeline.publishing.config import FeedOptions
from pipeline.publishing.history import SOURCE, TRIP_RECORD, FeedVersion, History, HistoryState, stored
from pipeline.publishing.service_loss import Calls, service_loss, takes_over
from pipeline.publishing.trip_record import TripRecord, read_trip_record

ERROR_GROWTH = 2
"""An error that a feed has already may become this many times as common, for each trip."""
FARTHEST_MOVE_KM = 100
EARTH_RADIUS_KM = 6371
ROUTES_NAMED = 10


@dataclass(frozen=True)
class Verdict:
    """`held_for` says why the version must wait for approval, if it must."""

    held_for: str | None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Kept:
    """A version with what its folder tells of its source."""

    version: FeedVersion
    folder: Path

    @cached_property
    def record(self) -> TripRecord:
        return read_trip_record(self.folder / TRIP_RECORD)

    @property
    def calls(self) -> Calls:
        return self.record.calls_by_date

    @cached_property
    def errors(self) -> dict[str, int]:
        """It has none if its summary is lost."""
        if not (self.folder / SUMMARY).exists():
            return {}
        with stored(self.folder / SUMMARY, math.inf) as summary:
            return dict(summary.get("validator_errors_of_the_source", {}))


def screen(version: FeedVersion, history: History, state: HistoryState, options: FeedOptions, today: date) -> Verdict:
    """`version` has its folder in the history, and has not been published."""
    own_choice = "the feed was rolled back" if state.rolled_back else "hold is set" if options.hold else None
    if not state.released():
        return Verdict(own_choice)
    new = Kept(version, history.folder(version))
    old, *earlier = (Kept(each, history.folder(each)) for each in (state.released()[0], *state.superseded()))
    most_percent = options.max_service_loss_percent
    fault = service_loss(old.calls, new.calls, today, most_percent)
    if fault is None and not old.version.came_from(version.received):
        step_back = _step_back(old, new, earlier, today)
        is_known = step_back or any(each.version.came_from(version.received) for each in earlier)
        if not (is_known and _is_broken_copy(old, new, today, most_percent)):
            fault = _breakage(old, new) or (None if takes_over(old.calls, new.calls, today) else step_back)
    warnings = []
    if lost := _lost_routes(old.record, new.record):
        more = f" and {len(lost) - ROUTES_NAMED} more" if len(lost) > ROUTES_NAMED else ""
        routes = f"{plural(len(lost), 'route')} {', '.join(lost[:ROUTES_NAMED])}{more}"
        warnings.append(f"version {version.number} lacks the {routes} of version {old.version.number}")
    return Verdict(fault or version.lost_decisions or own_choice, warnings)


def _breakage(old: Kept, new: Kept) -> str | None:
    growth = ERROR_GROWTH * max(1, len(new.record.trips) / max(len(old.record.trips), 1))
    errors = [f"{code} ({count:,})" for code, count in new.errors.items() if count > growth * old.errors.get(code, 0)]
    if errors:
        return f"the source has errors that the published feed lacks: {', '.join(errors)}"
    is_mended = old.errors.keys() - new.errors.keys()
    if not is_mended and (km := np.linalg.norm(_centre(old) - _centre(new))) > FARTHEST_MOVE_KM:
        return f"the source's stops lie {km:,.0f} km from the published feed's"
    return None


def _centre(kept: Kept) -> np.ndarray:
    """The median of its stops, in kilometres from the middle of the earth. NaN if none has a position."""
    stops = read_feed(kept.folder / FEED).table("stops")
    lat, lon = (np.radians(pd.to_numeric(stops.text(name), errors="coerce")) for name in ("stop_lat", "stop_lon"))
    points = pd.DataFrame({"x": np.cos(lat) * np.cos(lon), "y": np.cos(lat) * np.sin(lon), "z": np.sin(lat)})
    return EARTH_RADIUS_KM * points.dropna().median().to_numpy(float)


def _step_back(old: Kept, new: Kept, earlier: list[Kept], today: date) -> str | None:
    """Dates that are past do not count, so the ordinary timetable may return after a holiday's."""
    to_come = [{day: calls for day, calls in each.calls.items() if day >= today} for each in (old, new)]
    trips = [each.record.departures("stops", "weekdays") for each in (old, new)]
    differs = to_come[0] != to_come[1] or trips[0] != trips[1]
    dated = new.record.departures("stops", "dates")
    for each in earlier:
        if each.version.came_from(new.version.received):
            goes_back = differs or _stop_times_differ(old, new)
        else:
            goes_back = differs and each.record.departures("stops", "dates") == dated
        if goes_back:
            return f"the source goes back to the timetable of version {each.version.number}, which was superseded"
    if differs and old.calls and new.calls and min(new.calls) < min(old.calls) and max(new.calls) < max(old.calls):
        return "the source looks superseded: its calendar both begins and ends before the published feed's"
    return None


def _stop_times_differ(old: Kept, new: Kept) -> bool:
    sources = [each.folder / SOURCE for each in (old, new)]
    return len({read_feed(path).files["stop_times.txt"] for path in sources if path.exists()}) > 1


def _is_broken_copy(old: Kept, new: Kept, today: date, most_percent: float) -> bool:
    """Whether the published version is only the new one with parts missing or spoilt. Going back then mends it."""
    return old.record.departures("trip_id") <= new.record.departures("trip_id") and bool(
        _lost_routes(new.record, old.record)
        or service_loss(new.calls, old.calls, today, most_percent)
        or _breakage(new, old)
    )


def _lost_routes(old: TripRecord, new: TripRecord) -> list[str]:
    """A route is not lost if it runs between the same ends under a name that is new."""
    before, after = (each.trips[each.trips.weekdays > 0] for each in (old, new))
    renamed = after[~after.route.isin(before.route)]
    found = before.route.isin(after.route) | before.ends.isin(renamed.ends)
    return sorted(set(before.route) - set(before.route[found]))
