"""Trips as a scheduler names them: by route, stop, time and days."""

from functools import cached_property

import numpy as np

from pipeline.network.days import weekday_words
from pipeline.network.holidays import timetable_weekdays
from pipeline.network.network import Network
from pipeline.tables.cells import format_time


def clock(seconds: float) -> str:
    """Seconds are shown only where the feed has them."""
    return format_time(seconds).removesuffix(":00")


def span(seconds: float) -> str:
    return f"{round(seconds / 60, 1) + 0:g} min"


class TripWords:
    """Times are today's."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.routes = network.routes["name"].to_numpy()
        self.stops = network.stops["name"].to_numpy()
        trips = np.arange(len(network.trips))
        self.first_journey = np.searchsorted(network.column("trip"), trips)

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
