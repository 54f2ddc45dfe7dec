"""Whether a new calendar looks like a mistake beside the published one. Each gives the calls at stops by date."""

import calendar
from datetime import date, timedelta
from statistics import median_high, median_low

import numpy as np

WEEK_DAYS = 7
HOLIDAYS_A_WEEK = 3
USUAL_WEEKS = 6
"""Enough for the holidays on one weekday to be fewer than half of its dates."""

Calls = dict[date, int]


def service_loss(old: Calls, new: Calls, today: date, most_percent: float) -> str | None:
    """Why the new calendar should not replace the old one today, if there is a reason."""
    if takes_over(old, new, today):
        return None
    week = [today + timedelta(days) for days in range(WEEK_DAYS)]
    if begins := _late_start(old, new, week, most_percent):
        return f"the source lacks service in the next seven days, since its calendar begins on {begins}"
    ordinary = _without_holidays(old, new, week)
    amounts = {
        "in the next seven days": [sum(calls.get(day, 0) for day in ordinary) for calls in (old, new)],
        "in its busiest week": [_busiest_week(calls) for calls in (old, new)],
    }
    for weekday, name in enumerate(calendar.day_name):
        usual = [_on_weekday(calls, weekday, today) for calls in (old, new)]
        if usual[0] and len(usual[1]) > 1:
            amounts[f"on {name}s"] = [median_low(usual[0]), median_high(usual[1])]
    for when, (before, after) in amounts.items():
        if _is_lost(before, after, most_percent):
            return f"the source has {1 - after / before:.0%} less service {when} than the published feed"
    return None


def takes_over(old: Calls, new: Calls, today: date) -> bool:
    """Whether the old calendar has run out and the new one has not. Any service is then better than none."""
    return max(old, default=date.min) < today <= max(new, default=date.min)


def _is_lost(before: int, after: int, most_percent: float) -> bool:
    return 100 * (before - after) > most_percent * before


def _late_start(old: Calls, new: Calls, week: list[date], most_percent: float) -> date | None:
    """The date on which the new service begins, if the old one has a day of this week to run before that."""
    day = next((day for day in week if old.get(day)), None)
    if day is None or most_percent >= 100:
        return None
    begins = min((each for each, calls in new.items() if not _is_lost(old[day], calls, most_percent)), default=day)
    return begins if begins > day else None


def _without_holidays(old: Calls, new: Calls, week: list[date]) -> list[date]:
    """Less the few days within the new calendar that lost most."""
    last = max(new, default=date.min)
    losses = {day: loss for day in week if day < last and (loss := old.get(day, 0) - new.get(day, 0)) > 0}
    holidays = sorted(losses, key=losses.__getitem__)[-HOLIDAYS_A_WEEK:]
    return [day for day in week if day not in holidays]


def _busiest_week(calls: Calls) -> int:
    days = np.array([day.toordinal() for day in calls], np.int64)
    totals = np.cumsum([0, *calls.values()])
    return int((totals[np.searchsorted(days, days + WEEK_DAYS)] - totals[:-1]).max(initial=0))


def _on_weekday(calls: Calls, weekday: int, today: date) -> list[int]:
    """The calls on each such day of the calendar's next weeks, or of its last ones if it ends sooner."""
    if not calls:
        return []
    span = USUAL_WEEKS * WEEK_DAYS
    end = max(calls).toordinal() + 1
    start = max(min(calls).toordinal(), min(today.toordinal(), end - span))
    days = map(date.fromordinal, range(start, min(start + span, end)))
    return [calls.get(day, 0) for day in days if day.weekday() == weekday]
