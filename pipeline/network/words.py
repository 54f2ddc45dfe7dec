"""The one namer: routes, days, times, trips and holds, as a scheduler says them."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from pipeline.network.days import usual_weekdays, weekday_words
from pipeline.network.holds import AND, DAY_KINDS, HoldRule
from pipeline.network.holidays import holidays
from pipeline.network.network import Network
from pipeline.network.signs import destinations
from pipeline.plurals import counted
from pipeline.tables.cells import format_time

MODES = {0: "tram", 1: "metro", 2: "rail", 4: "ferry", 5: "cable tram", 7: "funicular", 11: "trolleybus"}
EXTENDED_MODES = {1: "rail", 2: "coach", 4: "metro", 8: "trolleybus", 9: "tram", 10: "ferry", 12: "ferry"}
"""By the hundreds of an extended route type."""
LONGEST_CODE = 6
"""A name this short needs the word "route" in front of it."""
FEWEST_DATES = 3
"""A day type with fewer gives its weekday to no name that has others."""
MOST_PERIODS, MOST_SIGNS = 3, 2
WEEKDAYS_OF_KIND = dict(zip(DAY_KINDS, ([0, 1, 2, 3, 4], [5], [6]), strict=True))


def clock(seconds: float) -> str:
    """Seconds are shown only where the feed has them."""
    return format_time(seconds).removesuffix(":00")


def span(seconds: float) -> str:
    return f"{round(seconds / 60, 1) + 0:g} min"


def move_words(shift: int) -> str:
    return f"{counted(abs(shift), 'minute')} {'later' if shift > 0 else 'earlier'}" if shift else "as today"


def and_words(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def route_names(routes: pd.DataFrame) -> pd.Series:
    """Where a bus and a tram share a number, the tram's name says what it is."""
    mode = routes.route_type.map(lambda kind: MODES.get(kind) or EXTENDED_MODES.get(kind // 100, ""))
    shared = mode.groupby(routes["name"]).transform("nunique") > 1
    return routes["name"].where(~shared | (mode == ""), routes["name"] + " " + mode)


def book_order(name: str) -> str:
    """A key by which route 2 comes before route 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name)


def route_word(name: str) -> str:
    """What to call it within a sentence: "route 12", but "Airport Express"."""
    return f"route {name}" if len(name) <= LONGEST_CODE or name[0].isdigit() else name


def hold_words(rule: HoldRule, bus: str = "", feeder: str = "") -> str:
    """Such as "At Downtown, Mon-Fri 15:00 to 18:00: route 5 waits up to 3 minutes for route 2"."""
    days = weekday_words(sorted({weekday for kind in rule.days for weekday in WEEKDAYS_OF_KIND[kind]}))
    bus, feeder = bus or route_word(rule.route), feeder or and_words([*map(route_word, rule.feeder.split(AND))])
    if not rule.wait_minutes:
        return f"At {rule.stop}: {bus} does not wait for {feeder}"
    when = f"{days} {rule.from_hour:02}:00 to {rule.until_hour:02}:00"
    return f"At {rule.stop}, {when}: {bus} waits up to {counted(rule.wait_minutes, 'minute')} for {feeder}"


class TripWords:
    """Times are today's."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.stops = network.stops["name"].to_numpy()
        self.first_journey = np.searchsorted(network.column("trip"), np.arange(len(network.trips)))
        self._day_words: dict[tuple[int | None, tuple[int, ...]], str] = {}

    @cached_property
    def route_names(self) -> np.ndarray:
        return route_names(self.network.routes).to_numpy()

    @cached_property
    def route_words(self) -> np.ndarray:
        return np.array(list(map(route_word, self.route_names)), object)

    @cached_property
    def towards(self) -> np.ndarray:
        """For each vehicle journey."""
        return destinations(self.network)

    @cached_property
    def places(self) -> np.ndarray:
        """For each stop, the name of its station, or its own."""
        return self.stops[self.network.stops.station.to_numpy()]

    def route(self, call: int) -> str:
        return str(self.route_words[self.network.column("route")[self.network.calls.vehicle_journey[call]]])

    def stop(self, call: int) -> str:
        return str(self.stops[self.network.calls.stop[call]])

    def place(self, call: int) -> str:
        return str(self.places[self.network.calls.stop[call]])

    def departure(self, call: int) -> str:
        return f"the {clock(self.network.calls.departure[call])} of {self.route(call)} from {self.stop(call)}"

    def arrival(self, call: int) -> str:
        return f"the {clock(self.network.calls.arrival[call])} arrival of {self.route(call)} at {self.stop(call)}"

    def start(self, trip: int) -> str:
        """Such as "the 17:40 of route 10 from Downtown Hub"."""
        return self.departure(self.network.column("first_call")[self.first_journey[trip]])

    def end(self, trip: int) -> str:
        return self.arrival(self.network.column("last_call")[self.first_journey[trip]])

    def hold(self, rule: HoldRule, pairs: np.ndarray) -> str:
        """With what its HOLD records show: the signs, the number of departures, and any that wait less."""
        bus = self.lines(pairs["departure_call"], bool(rule.direction_id))
        feeder = self.lines(pairs["feeder_call"], bool(rule.feeder_direction_id))
        said = f"{hold_words(rule, bus, feeder)} ({counted(len(np.unique(pairs['departure_call'])), 'departure')})."
        is_cut = (pairs["longest_seconds"] < 60 * rule.wait_minutes).any()
        return f"{said} Some wait less, to be in time for a break, a duty or a connection." if is_cut else said

    def lines(self, calls: np.ndarray, with_signs: bool = False) -> str:
        """Such as "route 4 and route 7 (to Airport)"."""
        names = set(self.route_words[self.network.of_calls("route", calls)])
        routes = and_words(sorted(names, key=lambda name: (len(name), name)))
        if not with_signs or not names:
            return routes
        signs = pd.Series(self.towards[self.network.calls.vehicle_journey[calls]]).value_counts().index.tolist()
        return f"{routes} (to {' or '.join(signs if len(signs) <= MOST_SIGNS else [*signs[:MOST_SIGNS], 'elsewhere'])})"

    def days(self, *trips: int) -> str:
        """The days on which all these trips run, or else those of the first."""
        runs = self.runs[:, list(trips)]
        days = np.flatnonzero(runs.all(axis=1) if runs.all(axis=1).any() else runs[:, 0]).tolist()
        return self.on_days(days, int(self.network.column("route")[self.first_journey[trips[0]]]))

    def on_days(self, days: Iterable[int], route: int | None = None) -> str:
        """These day types' weekdays, and their dates too where the route has other times on other such weekdays.

        Past dates and holidays make no such difference. Routes of one name count as one, as a feed may give each
        timetable period its own route_id.
        """
        key = (route, tuple(days))
        if key not in self._day_words:
            self._day_words[key] = self._dated(*key) if key[1] else "no date"
        return self._day_words[key]

    def weekdays(self, days: Sequence[int]) -> list[int]:
        """Those that `on_days` names."""
        usual = {weekday for day in days for weekday in self._usual[day]}
        return sorted(usual) or usual_weekdays([each for day in days for each in self.network.days[day].dates])

    def _dated(self, route: int | None, days: tuple[int, ...]) -> str:
        weekdays = self.weekdays(days)
        dates, day, weekday, is_holiday, is_past = self._calendar
        routes = slice(None) if route is None else self.route_names == self.route_names[route]
        own = np.bincount(days, minlength=len(self.network.days))[day] > 0
        counts = (np.asarray(self.served[:, routes].any(axis=1))[day] & ~is_holiday | own) & (
            ~is_past | is_past[own].all()
        )
        counts &= np.bincount(weekdays, minlength=7)[weekday] > 0
        dates, own = dates[counts], own[counts]
        cuts = [0, *(np.flatnonzero(own[1:] != own[:-1]) + 1).tolist(), len(own)]
        runs = [dates[first:until] for first, until in pairwise(cuts)]
        ours, others = (runs[::2], runs[1::2]) if own[:1].all() else (runs[1::2], runs[::2])
        if not others or not ours:
            return weekday_words(weekdays)
        if len(ours) == 1 and len(others) == 1 and len(ours[0]) > 1:
            period = f"until {ours[0][-1]}" if runs[0] is ours[0] else f"from {ours[0][0]}"
        elif len(ours) <= min(len(others), MOST_PERIODS):
            period = _periods(ours)
        elif len(others) <= MOST_PERIODS:
            period = f"except {_periods(others)}"
        else:
            period = f"{sum(map(len, ours))} dates, {ours[0][0]} to {ours[-1][-1]}"
        return f"{weekday_words(weekdays)} ({period})"

    @cached_property
    def _usual(self) -> list[list[int]]:
        """For each day type, the weekdays that it gives to a name."""
        dates = [day.dates for day in self.network.days]
        return [usual_weekdays(own) if len(own) >= FEWEST_DATES and set(own) - self._holidays else [] for own in dates]

    @cached_property
    def _calendar(self) -> list[np.ndarray]:
        """All dates in order, with each one's day type and weekday, and whether it is a holiday, and is past."""
        dates = sorted((each, number) for number, day in enumerate(self.network.days) for each in day.dates)
        rows = ((each, day, each.weekday(), each in self._holidays, each in self.network.past) for each, day in dates)
        return [np.array(column) for column in zip(*rows, strict=True)]

    @cached_property
    def _holidays(self) -> set[date]:
        """The dates that run another weekday's timetable."""
        days = ((day.dates, usual_weekdays(day.dates)) for day in self.network.days)
        return {each for dates, usual in days for each in dates if each.weekday() not in usual} | set(
            holidays(self.network)
        )

    @cached_property
    def served(self) -> np.ndarray:
        """By day type and route."""
        return self._in_service("route", len(self.network.routes))

    @cached_property
    def runs(self) -> np.ndarray:
        """By day type and trip."""
        return self._in_service("trip", len(self.network.trips))

    def _in_service(self, column: str, count: int) -> np.ndarray:
        found = np.zeros((len(self.network.days), count), bool, order="F")
        for number, day in enumerate(self.network.days):
            found[number, self.network.column(column)[day.vehicle_journeys]] = True
        return found


def _periods(runs: list[np.ndarray]) -> str:
    return and_words([f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])
