"""Finding the trips that a decision is about, in any version of the feed."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache
from itertools import compress

import numpy as np

from pipeline.arrays import members
from pipeline.decisions.decisions import TripDecision
from pipeline.errors import InputError
from pipeline.network.days import usual_weekdays, weekday_words
from pipeline.network.network import Network
from pipeline.network.periods import dates_called
from pipeline.network.words import TripWords

NO_TRIPS = np.zeros(0, np.int64)
CUT_SHARE = 0.25
"""Trips that lack the first or the last departure are still the same ones if their number is off by no more."""


class Fit(IntEnum):
    NONE, ONE_END, BOTH_ENDS, EXACT = range(4)


@dataclass(frozen=True)
class Found:
    """`trips` are to have the decision's shift. `adopted` ones have it in the source already, so they stay.

    `misfit` says how the feed differs from the one that was decided on, and `renamed` that only a stop's name does.
    """

    trips: np.ndarray
    adopted: np.ndarray
    misfit: str = ""
    renamed: str = ""


class Departures:
    """The feed's own trips as a scheduler knows them. Days are positions among the day types."""

    def __init__(self, network: Network) -> None:
        self.network = own = network.own
        journeys = own.vehicle_journeys.drop_duplicates("trip")
        self.minute = journeys.start.to_numpy(np.int64) // 60
        self.route = journeys.route.to_numpy()
        self.pattern = journeys.pattern.to_numpy()
        self._trips_of = members(self.pattern)
        self.route_names = own.routes["name"].str.strip().tolist()
        self.stop_names = own.stops["name"].str.strip().tolist()
        self.stops_of: dict[int, list[int]] = {}
        self._patterns: dict[int, list[int]] = defaultdict(list)
        for each in journeys.drop_duplicates(["route", "pattern"]).itertuples():
            self.stops_of[each.pattern] = own.calls.stop[each.first_call : each.last_call + 1].tolist()
            self._patterns[each.route].append(each.pattern)
        words = TripWords(own)
        self.runs, self.served = words.runs, words.served
        self.weekdays = [usual_weekdays(day.dates) for day in own.days]
        self._days_of = [[day for day, usual in enumerate(self.weekdays) if each in usual] for each in range(7)]
        self._day_of = {date: number for number, day in enumerate(own.days) for date in day.dates}
        self._routes = _RowsByName(self.route_names, own.routes.route_id)
        self._stops = _RowsByName(self.stop_names, own.stops.stop_id)
        self._ways: dict[tuple, np.ndarray] = {}
        self._fits = cache(self._fits_of)

    def on_way(self, decision: TripDecision) -> np.ndarray:
        """The trips of its route and stops, on any day and at any time."""
        way = (decision.route, decision.first_stop, decision.last_stop, decision.via, decision.not_via)
        if way not in self._ways:
            patterns = [each for route in self._routes[decision.route] for each in self._patterns[route]]
            going = [self._trips_of[each] for each in patterns if self._goes(self.stops_of[each], decision)]
            self._ways[way] = np.sort(np.concatenate([NO_TRIPS, *going]))
        trips = self._ways[way]
        if decision.trip_ids:
            return trips[self.network.trips.trip_id.iloc[trips].str.strip().isin(decision.trip_ids).to_numpy()]
        return trips

    def within(self, trips: np.ndarray, first: float, last: float) -> np.ndarray:
        return trips[(self.minute[trips] >= first) & (self.minute[trips] <= last)]

    def find(self, decision: TripDecision) -> Found:
        """A stop that the route no longer has tells no trips apart. The very departures may still do so."""
        lost = self._lost_stops(decision)
        if not lost:
            return self._on(self.on_way(decision), decision)
        if decision.departures:
            fits = [self._on(way, decision) for way in self._ways_without(decision, lost)]
            if len(exact := [each for each in fits if not each.misfit]) == 1:
                return replace(exact[0], renamed=f"{self._no_stop(lost)}, but its departures are there")
        # To leave too many trips is safe, but to move them is not.
        kept = NO_TRIPS if decision.is_taken else self._on(self.on_way(decision), decision).trips
        return Found(kept, NO_TRIPS, self._no_stop(lost))

    def _lost_stops(self, decision: TripDecision) -> dict[str, list[str]]:
        """By their keys, those of its stops at which no trip of the route starts, ends or calls, as it has them do."""
        patterns = [self.stops_of[each] for route in self._routes[decision.route] for each in self._patterns[route]]
        served = set().union(*patterns) if decision.via or decision.not_via else set()
        places = {
            "first_stop": ([decision.first_stop], {stops[0] for stops in patterns}),
            "last_stop": ([decision.last_stop], {stops[-1] for stops in patterns}),
            "via": (decision.via, served),
            "not_via": (decision.not_via, served),
        }
        lost = {
            key: [name for name in names if name and self._stops[name].isdisjoint(stops)]
            for key, (names, stops) in places.items()
        }
        return {key: names for key, names in lost.items() if names and patterns}

    def _ways_without(self, decision: TripDecision, lost: dict[str, list[str]]) -> list[np.ndarray]:
        """The trips that its other stops allow, in groups that the `lost` ones could have told apart."""
        ends = dict.fromkeys(lost.keys() & {"first_stop", "last_stop"})
        others = {key: tuple(set(getattr(decision, key)) - set(lost[key])) for key in lost.keys() - ends.keys()}
        trips = self.on_way(decision.model_copy(update=ends | others))
        first, last = (self._stops[name] if name else set() for name in (decision.first_stop, decision.last_stop))
        groups = defaultdict(list)
        for pattern in np.unique(self.pattern[trips]):
            stops = self.stops_of[pattern]
            is_way_back = first != last and (stops[0] in last or stops[-1] in first)
            if not is_way_back:
                telling = stops if others else (stops[0], stops[-1])
                groups[tuple(self.stop_names[stop] for stop in telling)].append(pattern)
        return [trips[np.isin(self.pattern[trips], patterns)] for patterns in groups.values()]

    def _no_stop(self, lost: dict[str, list[str]]) -> str:
        key, (name, *_) = next(iter(lost.items()))
        if not self._stops[name]:
            return f'the feed has no stop "{name}"'
        verb = {"first_stop": "starts", "last_stop": "ends"}.get(key, "calls")
        return f'no trip of the route {verb} at "{name}"'

    def _on(self, way: np.ndarray, decision: TripDecision) -> Found:
        """On each of its weekdays, the timetables that fit it best count: a holiday's or next season's may not."""
        if not decision.departures:
            found = self._in_hours(way, decision)
            return Found(found, NO_TRIPS, "" if len(found) else self._lacking(decision, way))
        trips: set[int] = set()
        adopted: set[int] = set()
        fits, hours = {}, (way.tobytes(), *decision.minutes, decision.departures)
        for when, days in self._day_groups(decision).items():
            fits[when], found = self._best(days, *self._fits(*hours, 0))
            if fits[when] < Fit.EXACT and decision.shift:
                fit, moved = self._best(days, *self._fits(*hours, decision.shift))
                if fit > fits[when]:
                    fits[when], found = fit, NO_TRIPS
                    adopted.update(moved.tolist())
            trips.update(found.tolist())
        if max(fits.values()) == Fit.NONE:
            # To keep today's times is safe on any timetable, but a shift is not.
            kept = NO_TRIPS if decision.is_taken else self._in_hours(way, decision)
            return Found(kept, NO_TRIPS, self._lacking(decision, way))
        found, moved = (np.array(sorted(each), np.int64) for each in (trips - adopted, adopted))
        return Found(found, moved, _differences(decision, fits))

    def _goes(self, stops: list[int], decision: TripDecision) -> bool:
        ends = ((decision.first_stop, stops[0]), (decision.last_stop, stops[-1]))
        return (
            all(name is None or stop in self._stops[name] for name, stop in ends)
            and not any(self._stops[name].isdisjoint(stops) for name in decision.via)
            and all(self._stops[name].isdisjoint(stops) for name in decision.not_via)
        )

    def _day_groups(self, decision: TripDecision) -> dict[int | str, list[int]]:
        """The day types of each of its dates, or else of each of its weekdays."""
        if decision.running_on:
            return {str(date): [self._day_of[date]] if date in self._day_of else [] for date in decision.running_on}
        return {weekday: self._days_of[weekday] for weekday in decision.weekdays}

    def _fits_of(self, way: bytes, first: float, last: float, count: int, later: int) -> tuple[np.ndarray, list[Fit]]:
        """The way's trips in these hours, moved `later`, and how well each day fits them."""
        trips = self.within(np.frombuffer(way, np.int64), first + later, last + later)
        timetables = [runs.tobytes() for runs in np.ascontiguousarray(self.runs[:, trips])]
        minutes = (self.minute[trips] - later).tolist()
        fits = {runs: _fit(set(compress(minutes, runs)), first, last, count) for runs in set(timetables)}
        return trips, [fits[runs] for runs in timetables]

    def _best(self, days: list[int], trips: np.ndarray, fits: list[Fit]) -> tuple[Fit, np.ndarray]:
        """How well the best of these days fit, and those days' trips."""
        if (best := max((fits[day] for day in days), default=Fit.NONE)) == Fit.NONE:
            return best, NO_TRIPS
        return best, trips[self.runs[:, trips][[day for day in days if fits[day] == best]].any(axis=0)]

    def _in_hours(self, way: np.ndarray, decision: TripDecision) -> np.ndarray:
        dates = set(decision.running_on)
        with suppress(InputError):  # The feed has no service on those days.
            dates = dates or dates_called(self.network, filter(None, [decision.days]), "days")
        days = np.array(sorted({self._day_of[date] for date in dates if date in self._day_of}), np.int64)
        trips = self.within(way, *decision.minutes)
        return trips[self.runs[np.ix_(days, trips)].any(axis=0)]

    def _lacking(self, decision: TripDecision, way: np.ndarray) -> str:
        if not self._routes[decision.route]:
            return f'the feed has no route "{decision.route}"'
        if not len(way):
            return "the route has no such trip_ids" if decision.trip_ids else "no trip of the route goes that way"
        return "the route has other departures on those days, or none"


def _fit(minutes: set[int], first: float, last: float, count: int) -> Fit:
    if first in minutes and last in minutes:
        return Fit.EXACT if len(minutes) == count else Fit.BOTH_ENDS
    is_cut = (first in minutes or last in minutes) and abs(len(minutes) - count) <= max(CUT_SHARE * count, 1)
    return Fit.ONE_END if is_cut else Fit.NONE


def _differences(decision: TripDecision, fits: dict[int | str, Fit]) -> str:
    words = {
        Fit.NONE: "does not hold on {}, when the route has other departures or none",
        Fit.ONE_END: "has lost its first or last departure on {}, and holds for the others",
        Fit.BOTH_ENDS: f"holds for all departures in its hours, which are no longer {decision.departures} on {{}}",
    }
    parts = []
    for fit, text in words.items():
        if days := [when for when, each in fits.items() if each == fit]:
            when = ", ".join(map(str, days)) if decision.running_on else weekday_words([*map(int, days)])
            parts.append(text.format(when))
    return "it " + "; it ".join(parts) if parts else ""


class _RowsByName:
    """Rows by their name, in any case, or else by their id."""

    def __init__(self, names: Iterable[str], ids: Iterable[str]) -> None:
        self._by_id = {each: {row} for row, each in enumerate(ids)}
        self._by_name: dict[str, set[int]] = defaultdict(set)
        for row, name in enumerate(names):
            self._by_name[name.casefold()].add(row)

    def __getitem__(self, name: str) -> set[int]:
        return self._by_name.get(name.casefold()) or self._by_id.get(name, set())
