"""The days and times of day that settings name, and a run limited to some of them."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import numpy as np

from pipeline.errors import Flaws, InputError
from pipeline.gtfs.schema import WEEKDAYS
from pipeline.network.calendar import date_weights
from pipeline.network.days import DAY_SECONDS, weekday_words, with_shares
from pipeline.network.holidays import timetable_weekdays
from pipeline.network.network import DayType, Network
from pipeline.settings import CalendarSettings
from pipeline.tables.cells import parse_time
from pipeline.tables.table import Table

GROUPS_OF_DAYS = {"weekday": "mon-fri", "weekend": "sat-sun"}


def limit_days(network: Network, weekly: Table, calendar: CalendarSettings, today: date) -> Network:
    """The network with no share for the dates that are over, or that the settings leave out. Rules still hold on them.

    Past dates count where the settings name them, and where no other is left. `weekly` is the feed's calendar.txt.
    """
    if not network.days:
        return network
    served = network.date_weights
    flaws = Flaws(network.flaws)
    if (last := max(served)) < today:
        flaws.note("expired_calendar", "the calendar has ended, so its past dates are used", [last], "last day ")
    chosen = _named_dates(network, calendar)
    if not (calendar.start or calendar.dates):
        chosen = {day for day in chosen if day >= today} or chosen
    past = frozenset(day for day in served if day < today <= last) - chosen
    weights = dict.fromkeys(served, 0.0) | date_weights(weekly, sorted(chosen))
    limited = replace(network, days=with_shares(network.days, weights), date_weights=weights, flaws=flaws, past=past)
    elsewhere = np.zeros(len(network.trips), bool)
    for day in network.days:
        elsewhere[network.column("trip")[day.vehicle_journeys]] |= bool(set(day.dates) - chosen - past)
    shared = network.trips.trip_id.array[elsewhere & (limited.trip_shares() > 0) & network.trips.movable.to_numpy()]
    message = "trips of the chosen days that run on other dates too have the same new times there"
    flaws.note("shared_trip", message, shared, "trip ")
    return limited


def _named_dates(network: Network, calendar: CalendarSettings) -> set[date]:
    served = network.date_weights
    span = f"its calendar runs from {min(served)} to {max(served)}"
    if idle := [day for day in calendar.dates if day not in served]:
        raise InputError(f"calendar.dates: no trip runs on {idle[0]}; {span}")
    named = dates_called(network, calendar.days, "calendar.days") & set(calendar.dates or served)
    named = {day for day in named if (calendar.start or day) <= day <= (calendar.end or day)}
    if not named:
        raise InputError(f"calendar: no date with service matches all that is given; {span}")
    return named


def days_called(network: Network, names: Iterable[str], key: str) -> list[DayType]:
    """The day types that `dates_called` picks."""
    dates = dates_called(network, names, key)
    return [day for day in network.days if day.dates[0] in dates]


def dates_called(network: Network, names: Iterable[str], key: str) -> set[date]:
    """The dates of the day types that these names stand for; all dates if there is no name.

    Days of the week go by the timetable: a holiday that runs Sunday's times is a Sunday.
    """
    own = network.own
    dates = set[date]()
    for name in names:
        if (weekdays := weekdays_called(name)) is not None:
            days = [day for day, runs in zip(own.days, timetable_weekdays(own), strict=True) if weekdays & set(runs)]
        else:
            days = [day for day in own.days if day.name.casefold() == _as_named_now(name).casefold()]
        if not days:
            known = ", ".join(f'"{day.name}"' for day in own.days[:12])
            raise InputError(f'{key}: the feed has no service on "{name}". Its day types are: {known}')
        dates.update(*(day.dates for day in days))
    return dates or set(own.date_weights)


def overlaps(start: np.ndarray, end: np.ndarray, period: tuple[str, str] | None) -> np.ndarray:
    """Which spans of seconds touch the period, by the clock: 25:00 is 01:00, and a period may cross midnight."""
    if period is None:
        return np.ones(len(start), bool)
    opens, closes = (parse_time(moment) for moment in period)
    length = closes - opens if closes >= opens else (closes - opens) % DAY_SECONDS
    return (end - opens) % DAY_SECONDS <= length + np.maximum(end - start, 0)


def weekdays_called(name: str) -> set[int] | None:
    """For "Sat", "saturdays", "Mon-Fri", "Sat+Sun" or "weekend"."""
    found = set()
    for part in re.split(r"[+,]", name.lower().replace(" ", "")):
        ends = [end.removesuffix("s") for end in GROUPS_OF_DAYS.get(part.removesuffix("s"), part).split("-")]
        numbers = [
            number for end in ends for number, day in enumerate(WEEKDAYS) if len(end) > 1 and day.startswith(end)
        ]
        if len(numbers) != len(ends) or len(ends) > 2:
            return None
        found |= {(numbers[0] + step) % 7 for step in range((numbers[-1] - numbers[0]) % 7 + 1)}
    return found


def _as_named_now(name: str) -> str:
    """The weekdays in a day type's name may be spelled out, as in "Mon+Tue+Wed+Sat from 2026-06-06"."""
    first, space, rest = name.partition(" ")
    weekdays = weekdays_called(first)
    return f"{weekday_words(sorted(weekdays))}{space}{rest}" if weekdays else name
