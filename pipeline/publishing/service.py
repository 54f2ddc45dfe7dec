"""Checks on the amount of service: a source that lost much of it, and a calendar that is about to end."""

from datetime import date, timedelta

import numpy as np

WEEK_DAYS = 7


def service_loss(old: dict[date, int], new: dict[date, int], today: date, most_percent: float) -> str | None:
    """Why the new calendar looks like a mistake, if it does. Both give the calls at stops on each date."""
    week = [today + timedelta(days) for days in range(WEEK_DAYS)]
    amounts = {
        "in the next seven days": [sum(calls.get(day, 0) for day in week) for calls in (old, new)],
        "in its busiest week": [_busiest_week(calls) for calls in (old, new)],
    }
    for when, (before, after) in amounts.items():
        if 100 * (before - after) > most_percent * before:
            return f"the source has {1 - after / before:.0%} less service {when} than the published feed"
    return None


def expiry_warning(last_date: date | None, today: date, within_days: int) -> str | None:
    if last_date is None:
        return "the published feed has no service on any date"
    if last_date < today:
        return f"the published calendar ended on {last_date}"
    if (days := (last_date - today).days) < within_days:
        return f"the published calendar ends on {last_date}, in {days} day{'s' * (days != 1)}"
    return None


def _busiest_week(calls: dict[date, int]) -> int:
    days, totals = np.array([day.toordinal() for day in calls], np.int64), np.cumsum([0, *calls.values()])
    return int((totals[np.searchsorted(days, days + WEEK_DAYS)] - totals[:-1]).max(initial=0))
