"""The one namer: routes, days, times and trips, as a scheduler says them."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.network.days import usual_weekdays, weekday_words
from pipeline.network.holidays import timetable_weekdays
from pipeline.network.network import Network
from pipeline.network.signs import destinations
from pipeline.plurals import counted
from pipeline.tables.cells import format_time

MODES = {0: "tram", 1: "metro", 2: "rail", 4: "ferry", 5: "cable tram", 7: "funicular", 11: "trolleybus"}
EXTENDED_MODES = {1: "rail", 2: "coach", 4: "metro", 8: "trolleybus", 9: "tram", 10: "ferry", 12: "ferry"}
"""By the hundreds of an extended route type."""
USUAL_SHARE = 0.9
"""Days go by their weekdays alone if they are this share of them. The others are holidays."""
LONGEST_CODE = 6
"""A name this short needs the word "route" in front of it."""


def clock(seconds: float) -> str:
    """Seconds are shown only where the feed has them."""
    return format_time(seconds).removesuffix(":00")


def span(seconds: float) -> str:
    return f"{round(seconds / 60, 1) + 0:g} min"


def move_words(shift: int) -> str:
    return f"{counted(abs(shift), 'minute')} {'later' if shift > 0 else 'earlier'}" if shift else "as today"


def route_names(routes: pd.DataFrame) -> pd.Series:
    """Where a bus and a tram share a number, the tram's name says what it is."""
    mode = routes.route_type.map(lambda kind: MODES.get(kind) or EXTENDED_MODES.get(kind // 100, ""))
    shared = mode.groupby(routes["name"]).transform("nunique") > 1
    return routes["name"].where(~shared | (mode == ""), routes["name"] + " " + mode)


class TripWords:
    """Times are today's."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.routes = network.routes["name"].to_numpy()
        self.stops = network.stops["name"].to_numpy()
        trips = np.arange(len(network.trips))
        self.first_journey = np.searchsorted(network.column("trip"), trips)
        self._day_words: dict[tuple[int | None, tuple[int, ...]], str] = {}

    @cached_property
    def route_names(self) -> np.ndarray:
        return route_names(self.network.routes).to_numpy()

    @cached_property
    def route_words(self) -> np.ndarray:
        """For each route, what to call it within a sentence: "route 12", but "Airport Express"."""
        coded = (
            f"route {name}" if len(name) <= LONGEST_CODE or name[0].isdigit() else name for name in self.route_names
        )
        return np.array(list(coded), object)

    @cached_property
    def towards(self) -> np.ndarray:
        """For each vehicle journey."""
        return destinations(self.network)

    def place(self, call: int) -> str:
        """The station, or the stop where there is none."""
        return str(self.stops[self._stations[self.network.calls.stop[call]]])

    def on_days(self, days: Iterable[int], route: int | None = None) -> str:
        """These day types' weekdays, and their dates too where the route has other times on other such weekdays."""
        key = (route, tuple(days))
        if key not in self._day_words:
            self._day_words[key] = self._dated(*key)
        return self._day_words[key]

    def _dated(self, route: int | None, days: tuple[int, ...]) -> str:
        """Routes of one name count as one, as a feed may give each timetable period its own route_id."""
        network = self.network
        dates = sorted(date for day in days for date in network.days[day].dates)
        weekdays = usual_weekdays(dates)
        name = weekday_words(weekdays)
        routes = self.route_names == self.route_names[route] if route is not None else slice(None)
        served = np.flatnonzero(self._served[:, routes].any(axis=1))
        alike = [date for day in served for date in network.days[day].dates if date.weekday() in weekdays]
        own = sum(date.weekday() in weekdays for date in dates)
        if own >= USUAL_SHARE * len(alike):
            return name
        if len(dates) == 1:
            return f"{name} ({dates[0]})"
        period = f"{dates[0]} to {dates[-1]}"
        if own < USUAL_SHARE * sum(dates[0] <= date <= dates[-1] for date in alike):
            period = f"{len(dates)} dates, {period}"
        elif dates[0] <= min(alike):
            period = f"until {dates[-1]}"
        elif dates[-1] >= max(alike):
            period = f"from {dates[0]}"
        return f"{name} ({period})"

    @cached_property
    def _served(self) -> np.ndarray:
        """By day type and route."""
        served = np.zeros((len(self.network.days), len(self.routes)), bool)
        for number, day in enumerate(self.network.days):
            served[number, self.network.column("route")[day.vehicle_journeys]] = True
        return served

    @cached_property
    def _stations(self) -> np.ndarray:
        return self.network.stops.station.to_numpy()

    def route(self, call: int) -> str:
        return f"route {self.routes[self.network.column('route')[self.network.calls.vehicle_journey[call]]]}"

    def stop(self, call: int) -> str:
        return str(self.stops[self.network.calls.stop[call]])

    def departure(self, call: int) -> str:
        return f"the {clock(self.network.calls.departure[call])} of {self.route(call)} from {self.stop(call)}"

    def arrival(self, call: int) -> str:
        return f"the {clock(self.network.calls.arrival[call])} arrival of {self.route(call)} at {self.stop(call)}"

    def start(self, trip: int) -> str:
        """Such as "the 17:40 of route 10 from Downtown Hub"."""
        return self.departure(self.network.column("first_call")[self.first_journey[trip]])

    def end(self, trip: int) -> str:
        return self.arrival(self.network.column("last_call")[self.first_journey[trip]])

    def days(self, *trips: int) -> str:
        """The days on which all these trips run, or else those of the first. A lone date is given as such."""
        runs = self._runs[:, list(trips)]
        numbers = np.flatnonzero(runs.all(axis=1) if runs.all(axis=1).any() else runs[:, 0])
        days = [self.network.days[number] for number in numbers]
        if len(days) == 1 and len(days[0].dates) == 1:
            return str(days[0].dates[0])
        weekdays = {weekday for day in days for weekday in self._weekdays.get(day.dates[0], ())}
        return weekday_words(sorted(weekdays)) or "no date"

    @cached_property
    def _runs(self) -> np.ndarray:
        """By day type and trip."""
        runs = np.zeros((len(self.network.days), len(self.network.trips)), bool)
        for number, day in enumerate(self.network.days):
            runs[number, self.network.column("trip")[day.vehicle_journeys]] = True
        return runs

    @cached_property
    def _weekdays(self) -> dict[object, list[int]]:
        """By date."""
        pairs = zip(self.network.own.days, timetable_weekdays(self.network), strict=True)
        return {date: weekdays for day, weekdays in pairs for date in day.dates}
