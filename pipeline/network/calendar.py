"""Which services run on which dates."""

from collections import defaultdict
from datetime import date
from itertools import pairwise

import gtfs_kit
import numpy as np
import pandas as pd

from pipeline.gtfs.feed import WEEKDAYS
from pipeline.text.table import Table

OPEN_END_DAYS = 3653
"""Service that goes on for more than ten years after the calendar's last change counts for those ten."""


def services_by_date(calendar: Table, exceptions: Table) -> dict[date, frozenset[str]]:
    """Every date with service, in order."""
    starts, ends, changed = calendar.dates("start_date"), calendar.dates("end_date"), exceptions.dates("date")
    weekdays = {day: (calendar.one_of(day, ("0", "1", "")) == "1").astype(int) for day in WEEKDAYS}
    kinds = exceptions.one_of("exception_type", ("1", "2")).astype(int)
    weekly = {"service_id": calendar.text("service_id"), "start_date": _texts(starts), "end_date": _texts(ends)}
    dated = {"service_id": exceptions.text("service_id"), "date": _texts(changed), "exception_type": kinds}
    feed = gtfs_kit.Feed(
        "km",
        calendar=pd.DataFrame({**weekly, **weekdays}) if len(calendar) else None,
        calendar_dates=pd.DataFrame(dated) if len(exceptions) else None,
    )
    exceptions_on = defaultdict(set)
    for day, service, kind in zip(
        changed.tolist(), exceptions.text("service_id").tolist(), kinds.tolist(), strict=True
    ):
        exceptions_on[day].add((service, kind))

    # gtfs-kit takes milliseconds for a date, so it is asked once for all dates that must have the same answer.
    days = _candidate_days(starts, ends, changed)
    periods = np.searchsorted(np.unique(np.append(starts, ends + 1)), days, "right")
    answers: dict[object, frozenset[str]] = {}
    services = {}
    for day, period in zip(days.tolist(), periods.tolist(), strict=True):
        key = (period, day % 7, frozenset(exceptions_on.get(day, ())))
        if key not in answers:
            answers[key] = frozenset(gtfs_kit.get_active_services(feed, _texts(np.array([day]))[0]))
        if answers[key]:
            services[date.fromordinal(day)] = answers[key]
    return services


def _candidate_days(starts: np.ndarray, ends: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """The days after each change of the calendar, up to the next or for ten years."""
    edges = np.unique(np.concatenate([starts, ends + 1, changed]))
    spans = [np.arange(a, min(b, a + OPEN_END_DAYS)) for a, b in pairwise(edges)]
    return np.unique(np.concatenate([changed, *spans]))


def _texts(days: np.ndarray) -> list[str]:
    return [date.fromordinal(day).isoformat().replace("-", "") for day in days.tolist()]
