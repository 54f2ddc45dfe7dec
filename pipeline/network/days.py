"""Day types: the dates on which the same trips run, with the trips that they meet across midnight."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.network import DayType, Network, Night
from pipeline.network.timeline import DAY_SECONDS as DAY_SECONDS
from pipeline.network.timeline import MEETING_SECONDS, day_origin, days_in_reach
from pipeline.tables.limits import MOST_DAY_TYPES, check_limit

WEEKDAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def day_types(
    services: dict[date, frozenset[str]],
    journeys: pd.DataFrame,
    service_of_journey: pd.Series,
    weights: dict[date, float],
    zone: tzinfo,
) -> list[DayType]:
    """The greatest share first."""
    service, distinct = service_of_journey.array.factorize()
    names = distinct.tolist()
    running = {ids: ids.intersection(names) for ids in set(services.values())}
    on_day = {day.toordinal(): running[ids] for day, ids in services.items() if running[ids]}
    dates = defaultdict(list)
    for day, ids in on_day.items():
        dates[ids].append(day)
    check_limit(len(dates), MOST_DAY_TYPES, "the calendar", "kinds of day with different trips", "shorten it")
    start, end = journeys.start.to_numpy(), journeys.end.to_numpy()
    in_order = np.lexsort((end, start))
    journeys_of = {ids: in_order[np.array([name in ids for name in names])[service[in_order]]] for ids in dates}
    origin = {day: day_origin(day, zone) for day in on_day}
    reach = days_in_reach(journeys)
    steps = [step for step in range(-reach, reach + 1) if step]
    types: list[DayType] = []
    for ids, days in sorted(dates.items(), key=lambda item: -len(item[1])):
        own = journeys_of[ids]
        nights: Counter[tuple[bytes, bytes]] = Counter()
        opens, closes = start[own].min() - MEETING_SECONDS, end[own].max() + MEETING_SECONDS
        around = Counter(
            tuple((on_day[day + step], origin[day + step] - origin[day]) for step in steps if day + step in on_day)
            for day in days
        )
        for others, count in around.items():
            near, offsets = [own[:0]], [own[:0]]
            for other, offset in others:
                theirs = journeys_of[other]
                near.append(theirs[(end[theirs] + offset > opens) & (start[theirs] + offset < closes)])
                offsets.append(np.full(len(near[-1]), offset, np.intp))
            nights[np.concatenate(near).tobytes(), np.concatenate(offsets).tobytes()] += count
        as_dates = [date.fromordinal(day) for day in days]
        name = _name(as_dates, {other.name for other in types})
        met = [_night(*key, count) for key, count in nights.most_common()]
        types.append(DayType(name, as_dates, ids, own, met, 0))
    return with_shares(types, weights)


def with_shares(days: list[DayType], weights: dict[date, float]) -> list[DayType]:
    """The day types with shares by the weights of their dates, the greatest first."""
    sums = [sum(weights[each] for each in day.dates) for day in days]
    total = sum(sums)
    shared = [replace(day, share=weight / total) for day, weight in zip(days, sums, strict=True)]
    return sorted(shared, key=lambda day: -day.share)


def _night(journeys: bytes, offsets: bytes, dates: int) -> Night:
    return Night(np.frombuffer(journeys, np.intp).copy(), np.frombuffer(offsets, np.intp).copy(), dates)


def usual_weekdays(dates: list[date]) -> list[int]:
    """The weekdays (Monday is 0) on which these dates commonly fall; a few holidays do not count."""
    counts = Counter(day.weekday() for day in dates)
    return sorted(weekday for weekday, count in counts.items() if 3 * count > max(counts.values()))


def weekday_words(weekdays: list[int]) -> str:
    """Such as "Sat+Sun" or "Mon-Fri+Sun", for weekdays in order."""
    runs = np.split(np.array(weekdays, int), np.flatnonzero(np.diff(weekdays) > 1) + 1)
    names = [[WEEKDAY_NAMES[weekday] for weekday in run] for run in runs]
    return "+".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else "+".join(run) for run in names)


def _name(dates: list[date], taken: set[str]) -> str:
    """Such as "Mon-Fri", or "Sat from 2026-06-06" for a second kind of Saturday."""
    name = weekday_words(usual_weekdays(dates))
    if name not in taken:
        return name
    return f"{name} {dates[0]}" if len(dates) == 1 else f"{name} from {dates[0]}"


class DayCalls(NamedTuple):
    """`vehicle_journeys` and `calls` are rows of the network. The first `own` of the former are the day's.

    `vehicle_journey` is each call's position among them.
    """

    vehicle_journeys: np.ndarray
    own: int
    vehicle_journey: np.ndarray
    calls: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray


def day_calls(network: Network, day: DayType, night: Night) -> DayCalls:
    journeys = np.append(day.vehicle_journeys, night.vehicle_journeys)
    offsets = np.append(np.zeros(len(day.vehicle_journeys), np.int32), night.offsets.astype(np.int32))
    journey, calls = spread(network.column("first_call")[journeys], network.column("last_call")[journeys] + 1)
    arrival, departure = (times[calls] + offsets[journey] for times in (network.calls.arrival, network.calls.departure))
    return DayCalls(journeys, len(day.vehicle_journeys), journey.astype(np.int32), calls, arrival, departure)


def all_nights(day: DayType) -> Night:
    """Every vehicle journey that the day meets across midnight on any of its dates."""
    met = np.unique(
        np.concatenate([np.column_stack([night.vehicle_journeys, night.offsets]) for night in day.nights]), axis=0
    )
    return Night(met[:, 0], met[:, 1], len(day.dates))


def same_days(network: Network, first: Network, day: DayType) -> list[tuple[DayType, float]]:
    """The network's day types on the dates of one of the `first` network's, each with its share of those dates.

    Where the calendars share none, it is the commonest type on the same day of the week, or one with no service.
    """
    if network is first:
        return [(day, 1.0)]
    on_date = {date: number for number, each in enumerate(network.days) for date in each.dates}
    counts = Counter(on_date[date] for date in day.dates if date in on_date)
    if not counts:
        numbered = list(enumerate(network.days))[::-1]
        on_weekday = {weekday: number for number, each in numbered for weekday in usual_weekdays(each.dates)}
        counts = Counter(on_weekday.get(date.weekday(), -1) for date in day.dates)
    none = np.zeros(0, np.int64)
    days = [*network.days, DayType("", [], frozenset(), none, [Night(none, none, 1)], 0.0)]
    return [(days[number], count / counts.total()) for number, count in counts.most_common()]
