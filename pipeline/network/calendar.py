"""Which services run on which dates."""

from collections import defaultdict
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.gtfs.schema import WEEKDAYS
from pipeline.network.kit import gtfs_kit
from pipeline.tables.cells import format_date
from pipeline.tables.limits import MOST_DAY_TYPES, MOST_SERVICE_DAYS, check_limit
from pipeline.tables.table import Table

OPEN_END_DAYS = 3653
HORIZON = (date(2015, 1, 1).toordinal(), date(2050, 1, 1).toordinal())
"""Of a stretch of more than ten years with no change, such as one until 9999, the years in the horizon count.

If those are fewer than ten, the nearest ten do.
"""

FULL_WEIGHT_DAYS = 731


def services_by_date(calendar: Table, exceptions: Table) -> dict[date, frozenset[str]]:
    """Every date with service, in order."""
    starts, ends, changed = calendar.dates("start_date"), calendar.dates("end_date"), exceptions.dates("date")
    weekdays = {day: (calendar.one_of(day, ("0", "1", "")) == "1").astype(int) for day in WEEKDAYS}
    kinds = exceptions.one_of("exception_type", ("1", "2")).astype(int)
    weekly = {"service_id": calendar.text("service_id"), "start_date": _texts(starts), "end_date": _texts(ends)}
    # A date that is both added and removed counts as added, so that the rules hold on it in either reading.
    kinds = kinds.groupby([exceptions.text("service_id").array, changed]).transform("min")
    feed = gtfs_kit.Feed("km", calendar=pd.DataFrame({**weekly, **weekdays}) if len(calendar) else None)
    exceptions_on = defaultdict(set)
    for day, service, kind in zip(
        changed.tolist(), exceptions.text("service_id").tolist(), kinds.tolist(), strict=True
    ):
        exceptions_on[day].add((service, kind))

    days = _candidate_days(starts, ends, changed)
    check_limit(len(days), MOST_SERVICE_DAYS, "the calendar", "days", "shorten it")
    periods = np.searchsorted(np.unique(np.append(starts, ends + 1)), days, "right")
    kind_of = {
        day: (period, day % 7, frozenset(exceptions_on.get(day, ())))
        for day, period in zip(days.tolist(), periods.tolist(), strict=True)
    }
    examples = {kind: date.fromordinal(day) for day, kind in kind_of.items()}
    check_limit(len(examples), MOST_DAY_TYPES, "the calendar", "days that differ", "shorten it")
    # gtfs-kit takes milliseconds for a date, so it is asked once for each weekday of a period.
    asked = {kind[:2]: format_date(day) for kind, day in examples.items()}
    usual = {key: frozenset(gtfs_kit.get_active_services(feed, day)) for key, day in asked.items()}
    answers = {kind: _excepting(usual[kind[:2]], kind[2]) for kind in examples}
    return {date.fromordinal(day): answers[kind] for day, kind in kind_of.items() if answers[kind]}


def _excepting(usual: frozenset[str], exceptions: frozenset[tuple[str, int]]) -> frozenset[str]:
    added, removed = ({service for service, each in exceptions if each == kind} for kind in (1, 2))
    return (usual | added) - removed


def date_weights(calendar: Table, dates: list[date]) -> dict[date, float]:
    """A stretch with no change counts for two years at most, so that one open-ended service does not drown the rest."""
    edges = np.unique(np.append(calendar.dates("start_date"), calendar.dates("end_date") + 1))
    days = np.array([day.toordinal() for day in dates], np.int64)
    stretch = np.searchsorted(edges, days, "right")
    length = pd.Series(days).groupby(stretch).transform(np.ptp).to_numpy() + 1
    return dict(zip(dates, np.minimum(1, FULL_WEIGHT_DAYS / length).tolist(), strict=True))


def _candidate_days(starts: np.ndarray, ends: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """The days that some row of the calendar covers, as far as they count, and those with exceptions."""
    spans = []
    for a, b in pairwise(np.unique(np.append(starts, ends + 1)).tolist()):
        if np.any((starts <= a) & (a <= ends)):
            first = max(a, min(HORIZON[0], b - OPEN_END_DAYS))
            spans.append(np.arange(first, min(b, max(HORIZON[1], first + OPEN_END_DAYS))))
    return np.unique(np.concatenate([changed, *spans]))


def _texts(days: np.ndarray) -> list[str]:
    codes, distinct = pd.factorize(days)
    return np.array([format_date(date.fromordinal(day)) for day in distinct.tolist()], object)[codes].tolist()
