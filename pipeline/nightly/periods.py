"""Which shifts hold on which dates, when new times are given notice."""

from datetime import date, timedelta

import numpy as np

from pipeline.nightly.ledger import Period

NIGHT_DAYS = 2
"""A period is kept this long after its end, for trips past midnight and for time zones."""


def with_notice(
    published: list[Period], shifts: np.ndarray, effective_from: date | int | None, today: date
) -> list[Period]:
    """The published periods that still matter, and then the new shifts from the day that they take effect.

    With days of notice, a change that is already announced keeps its date. A fixed date takes its place.
    """
    if effective_from is None:
        return [Period(date.min, shifts)]
    fixed = isinstance(effective_from, date)
    start = effective_from if isinstance(effective_from, date) else today + timedelta(effective_from)
    kept = [each for each in published if each.since < start and (each.since <= today or not fixed)]
    past = min(today, start) - timedelta(NIGHT_DAYS) if start > date.min + timedelta(NIGHT_DAYS) else date.min
    periods: list[Period] = []
    for period in [*kept, Period(start, shifts)]:
        if period.since <= past:
            periods = [Period(date.min, period.shifts)]
        elif not np.array_equal(period.shifts, periods[-1].shifts):
            periods.append(period)
    return periods
