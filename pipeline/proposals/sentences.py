"""A sentence for each effect of a proposal, with all that it takes to find it in the timetable."""

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipeline.network.network import Network
from pipeline.network.signs import destinations
from pipeline.proposals.effects import running
from pipeline.proposals.instructions import clock, days_words, minutes, route_words

BOTH = ("before", "after")
TOLD = {"made": ("after",), "broken": ("before",)}
"""Riders who change in one timetable alone have no wait in the other."""


class Case(NamedTuple):
    """One arrival's transfer on one day type: its calls today, and with every proposal."""

    day: int
    feeder_before: int
    departure_before: int
    feeder_after: int
    departure_after: int


class Sentence(NamedTuple):
    """With the calls that it speaks of, the first of which is at its place."""

    words: str
    calls: tuple[int, ...] = ()
    case: Case | None = None


class Sentences:
    """A bus goes by the time that it has today."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.calls = network.calls
        self.routes = np.array(route_words(network), object)[network.column("route")]
        self.places = network.stops["name"].to_numpy()[network.stops.station]
        self.towards = destinations(network)
        self.runs = running(network)
        self.days_words = cache(partial(days_words, network))
        place = pd.factorize(self.places)[0][self.calls.stop]
        route = pd.factorize(self.routes)[0][self.calls.vehicle_journey]
        self.route_places = route.astype(np.int64) * len(self.places) + place
        self.unclear_arrivals = self._of_several_lines(self.calls.alights)
        self.unclear_departures = self._of_several_lines(self.calls.boards)

    def connection(self, row: Any) -> Sentence:
        """For a row of `connection_effects`."""
        case = Case(*(int(getattr(row, name)) for name in Case._fields))
        feeder, departure = case.feeder_after, case.departure_after
        same_route = self._route(feeder) == self._route(departure)
        first = self._line(feeder, same_route or self.route_places[feeder] in self.unclear_arrivals)
        second = self._line(departure, same_route or self.route_places[departure] in self.unclear_departures)
        more = f" and {row.arrivals - 1} more" * (row.arrivals > 1)
        days = self.days_words(self._route_number(feeder), self._days_like(case.day, feeder, departure))
        when = f"{days}, the {clock(self.calls.arrival[feeder])} arrival{more}{self._doubt(*case[1:])}"
        words = f"Riders from {first} to {second} at {self._place(feeder)} {self._fate(row)} ({when})."
        return Sentence(words + _own_step(row, "wait", TOLD.get(row.kind, BOTH)), (feeder, departure), case)

    def gap(self, row: Any) -> Sentence:
        ends = (row.first_call, row.second_call)
        first, second = (f"the {clock(self.calls.departure[call])} of {self._route(call)}" for call in ends)
        what = f"{second} follows {first} after {_minutes(row.after)}, not {row.before:.0f}"
        when = self._days(*ends) + self._doubt(*ends)
        words = f"Buses are spaced more evenly: at {self._place(row.first_call)}, {what} ({when})."
        return Sentence(words + _own_step(row, "gap"), ends)

    def layover(self, row: Any) -> Sentence:
        call = row.first_call
        trip = f"the {clock(self.calls.departure[call])} of {self._route(call)}"
        what = f"the layover at {self._place(call)} before {trip} is {_minutes(row.after)}, not {row.before:.0f}"
        words = f"A late bus has more time to recover: {what} ({self._days(row.last_call, call)})."
        return Sentence(words + _own_step(row, "layover"), (call,))

    def _fate(self, row: Any) -> str:
        walk = self._walk(row.feeder_after, row.departure_after, row.walk_after)
        if row.kind == "made":
            return f"catch a bus that leaves too soon today, and wait {_minutes(row.after)}{walk}"
        if row.kind == "broken":
            bus = "the last bus" if math.isinf(row.after) else "the bus"
            return f"lose {bus} for which they wait {_minutes(row.before)} today{walk}"
        if row.kind == "moved":
            old_walk = self._walk(row.feeder_before, row.departure_before, row.walk_before)
            today = f"change at {self._place(row.feeder_before)} and wait {_minutes(row.before)}{old_walk}"
            return f"wait {_minutes(row.after)}{walk}; today they {today}"
        if (row.after > row.before) == (row.gain > 0):
            return f"have {_minutes(row.after)} to spare, not {row.before:.0f}{walk}"
        return f"wait {_minutes(row.after)}, not {row.before:.0f}{walk}"

    def _walk(self, feeder: int, departure: int, walk_minutes: float) -> str:
        to = f" to {self._place(departure)}" * (self._place(departure) != self._place(feeder))
        if walk_minutes:
            return f", after a walk of {_minutes(walk_minutes)}{to}"
        return f", after a few steps{to}" * bool(to)

    def _doubt(self, *calls: int) -> str:
        """Between timepoints, a timetable may print no time at all."""
        return "" if self.calls.timepoint[list(calls)].all() else "; approximate times"

    def _of_several_lines(self, allowed: np.ndarray) -> set[int]:
        """The `route_places` at which a route's name does not tell which way the bus goes."""
        count = len(self.routes)
        line = self.network.of_calls("line")[allowed]
        places = pd.Series(pd.unique(self.route_places[allowed] * count + line) // count)
        return set(places[places.duplicated()])

    def _days(self, first: int, second: int) -> str:
        """On which both of these calls' buses run."""
        days = np.flatnonzero(self.runs[:, self.calls.vehicle_journey[[first, second]]].all(axis=1))
        return self.days_words(self._route_number(second), tuple(days))

    def _days_like(self, day: int, feeder: int, departure: int) -> tuple[int, ...]:
        """The day types on which both lines run just the trips of this one."""
        line = self.network.column("line")
        first, second = line[self.calls.vehicle_journey[[feeder, departure]]]
        runs = self.runs[:, (line == first) | (line == second)]
        return tuple(np.flatnonzero((runs == runs[day]).all(axis=1)))

    def _line(self, call: int, with_sign: bool) -> str:
        return self._route(call) + f" (for {self.towards[self.calls.vehicle_journey[call]]})" * with_sign

    def _route(self, call: int) -> str:
        return self.routes[self.calls.vehicle_journey[call]]

    def _route_number(self, call: int) -> int:
        return int(self.network.column("route")[self.calls.vehicle_journey[call]])

    def _place(self, call: int) -> str:
        return self.places[self.calls.stop[call]]


def _own_step(row: Any, what: str, told: tuple[str, ...] = BOTH) -> str:
    """Nothing, unless other proposals change the minutes that were `told`."""
    if all(getattr(row, f"step_{when}") == getattr(row, when) for when in told):
        return ""
    basis = "Alone" if row.proposal == 1 else "On top of those before it"
    step = f"from {_minutes(row.step_before)} to {_minutes(row.step_after)}"
    return f" That is with every proposal. {basis}, this one takes the {what} {step}."


def _minutes(count: float) -> str:
    return "no bus" if math.isinf(count) else minutes(int(count))
