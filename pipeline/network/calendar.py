"""Which services run on which dates."""

from collections import defaultdict
from datetime import date
from itertools import pairwise

import numpy as np

from pipeline.gtfs.schema import WEEKDAYS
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
    ids = calendar.text("service_id").to_numpy()
    runs = [calendar.one_of(day, ("0", "1", "")).to_numpy() == "1" for day in WEEKDAYS]
    is_added = exceptions.one_of("exception_type", ("1", "2")).to_numpy() == "1"
    exceptions_on: dict[int, dict[str, bool]] = defaultdict(dict)
    for day, service, added in zip(changed.tolist(), exceptions.text("service_id").tolist(), is_added, strict=True):
        # A date that is both added and removed counts as added, so that the rules hold on it in either reading.
        exceptions_on[day][service] = exceptions_on[day].get(service) or added

    days = _candidate_days(starts, ends, changed)
    check_limit(len(days), MOST_SERVICE_DAYS, "the calendar", "days", "shorten it")
    periods = np.searchsorted(np.unique(np.append(starts, ends + 1)), days, "right")
    kind_of = {
        day: (period, day % 7, frozenset(exceptions_on.get(day, {}).items()))
        for day, period in zip(days.tolist(), periods.tolist(), strict=True)
    }
    examples = {kind: day for day, kind in kind_of.items()}
    check_limit(len(examples), MOST_DAY_TYPES, "the calendar", "days that differ", "shorten it")
    answers = {}
    for kind, day in examples.items():
        usual = ids[runs[date.fromordinal(day).weekday()] & (starts <= day) & (day <= ends)]
        answers[kind] = frozenset(service for service, on in (dict.fromkeys(usual, True) | dict(kind[2])).items() if on)
    return {date.fromordinal(day): answers[kind] for day, kind in kind_of.items() if answers[kind]}


def date_weights(calendar: Table, dates: list[date]) -> dict[date, float]:
    """For dates in order. A stretch with no change counts for two years at most, lest an open end drown the rest."""
    edges = np.unique(np.append(calendar.dates("start_date"), calendar.dates("end_date") + 1))
    days = np.array([day.toordinal() for day in dates], np.int64)
    stretch = np.searchsorted(edges, days, "right")
    length = days[np.searchsorted(stretch, stretch, "right") - 1] - days[np.searchsorted(stretch, stretch)] + 1
    return dict(zip(dates, np.minimum(1, FULL_WEIGHT_DAYS / length).tolist(), strict=True))


def _candidate_days(starts: np.ndarray, ends: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """The days that some row of the calendar covers, as far as they count, and those with exceptions."""
    spans = []
    for a, b in pairwise(np.unique(np.append(starts, ends + 1)).tolist()):
        if np.any((starts <= a) & (a <= ends)):
            first = max(a, min(HORIZON[0], b - OPEN_END_DAYS))
            spans.append(np.arange(first, min(b, max(HORIZON[1], first + OPEN_END_DAYS))))
    return np.unique(np.concatenate([changed, *spans]))
