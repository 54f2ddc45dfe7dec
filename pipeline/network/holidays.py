"""Holidays: a Monday that runs Sunday's times is a Sunday, whatever its service ids."""

from datetime import date

import numpy as np

from pipeline.network.days import usual_weekdays
from pipeline.network.network import DayType, Network

LEAST_LIKENESS = 0.5
"""A holiday runs another day's timetable if at least this share of its departures are that day's."""


def timetable_weekdays(network: Network) -> list[list[int]]:
    """For each of the feed's own day types, the weekdays (Monday is 0) whose timetable it runs."""
    own = network.own
    usual = [usual_weekdays(day.dates) for day in own.days]
    occasional = [number for number, day in enumerate(own.days) if _is_occasional(day)]
    if not occasional:
        return usual
    departure = own.vehicle_journeys.groupby(["route", "first_stop", "start"]).ngroup().to_numpy()
    found = list(usual)
    for number in occasional:
        day = own.days[number]
        commoner = [other for other, each in enumerate(own.days) if len(each.dates) > len(day.dates)]
        same_weekday = [other for other in commoner if set(usual[other]) & set(usual[number])]
        if not same_weekday:
            continue
        runs = np.zeros(len(departure), bool)
        runs[departure[day.vehicle_journeys]] = True
        likeness = {other: _likeness(runs, departure[own.days[other].vehicle_journeys]) for other in commoner}
        likest = max([*same_weekday, *commoner], key=likeness.__getitem__)
        if likest not in same_weekday:
            found[number] = usual[likest]
    return found


def holidays(network: Network) -> dict[date, int]:
    """The dates of the day types that run another weekday's timetable, each with that weekday."""
    pairs = zip(network.own.days, timetable_weekdays(network), strict=True)
    return {each: runs[-1] for day, runs in pairs if runs != usual_weekdays(day.dates) for each in day.dates}


def _is_occasional(day: DayType) -> bool:
    """It never runs three weeks in a row. Christmas and New Year make two."""
    days = {each.toordinal() for each in day.dates}
    return not any(each + 7 in days and each + 14 in days for each in days)


def _likeness(runs: np.ndarray, departures: np.ndarray) -> float:
    """The share of two days' departures that both have, or 0 if those are too few of the ones that `runs` marks."""
    shared = int(runs[departures].sum())
    count = int(runs.sum())
    return shared / max(count + len(departures) - shared, shared) if shared >= LEAST_LIKENESS * count else 0.0
