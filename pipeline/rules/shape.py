"""The shape of a timetable that a scheduler would print: its pulses and meets, its twins and its drivers' breaks.

These bind the search alone. A scheduler may overrule them by hand, and a required connection comes before them.
"""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from pipeline.arrays import grouped
from pipeline.network.network import Network
from pipeline.rules.chains import MAP_TOLERANCE, TERMINAL_METRES, terminals
from pipeline.rules.limits import NO_LIMITS, among, by_journey, gap_seconds, joined, limits, stacked, with_first
from pipeline.rules.meets import meet_limits
from pipeline.settings import RuleSettings

PULSE_ROUTES = 3
FRIDAY = 4


@dataclass(frozen=True)
class Shape:
    """`regular_kept` is the share of each day's even spacing that stays. In `free_form` an edit costs nothing.

    Each trip's shift is a multiple of its `round_minutes`. To reprint a route costs `route_cost` times what the average
    reprinted route gains. For each shift that a scheduler has `rejected`, a mask has the trips that may not have it.
    """

    limits: pd.DataFrame = field(default_factory=NO_LIMITS.copy)
    free_form: bool = True
    regular_kept: float = 0
    max_edits: int | None = None
    least_shift_minutes: int = 1
    round_minutes: np.ndarray | None = None
    route_cost: float = 0
    rejected: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def counts_edits(self) -> bool:
        return not self.free_form or self.max_edits is not None

    @property
    def stride_minutes(self) -> int:
        """The least move that every trip can make."""
        steps = np.ones(1, int) if self.round_minutes is None else self.round_minutes
        return int((-(-self.least_shift_minutes // steps) * steps).max(initial=1))

    def bars(self, minutes: np.ndarray) -> np.ndarray:
        """Which of these shifts a trip may not have: one row for all trips, or a row for each."""
        barred = (minutes != 0) & (np.abs(minutes) < self.least_shift_minutes)
        for shift, trips in self.rejected.items():
            barred = barred | (trips[:, None] & (minutes == shift))
        return barred if self.round_minutes is None else barred | (minutes % self.round_minutes[:, None] != 0)

    def allowing(self, shifts: np.ndarray) -> Self:
        """With each limit widened just enough for these shifts to keep it."""
        rows = self.limits
        change = 60 * (shifts[rows["second"].to_numpy(int)] - shifts[rows["first"].to_numpy(int)])
        return replace(self, limits=rows.assign(least=np.fmin(rows.least, change), most=np.fmax(rows.most, change)))


def shape_of(network: Network, rules: RuleSettings, worked: np.ndarray | None = None) -> Shape:
    """`worked` marks the trips that the agency's duties name. Between two of those, no break is guessed."""
    own = network.own
    guessed = break_limits(own, rules.break_minutes)
    found = [guessed if worked is None else guessed[~(worked[guessed["first"]] & worked[guessed["second"]])]]
    if not rules.free_form:
        found += [pulse_limits(own)] if rules.keep_pulses else []
        found += [meet_limits(own)] if rules.keep_meets else []
        found += [twin_limits(own)] if rules.keep_twins else []
    return Shape(
        joined(found),
        rules.free_form,
        0 if rules.free_form else rules.regular_kept_percent / 100,
        rules.max_edits,
        rules.least_shift_minutes,
        _round_minutes(network, rules),
        0 if rules.free_form else rules.route_cost_percent / 100,
    )


def _round_minutes(network: Network, rules: RuleSettings) -> np.ndarray | None:
    """For each trip, its route's `round_minutes` if it leaves on a multiple of them, and else 1. None if none does."""
    own = network.own
    step = by_journey(own, rules, "round_minutes").astype(np.int64)
    steps = np.ones(len(network.trips), np.int64)
    np.maximum.at(steps, own.column("trip"), np.where(own.column("start") // 60 % step == 0, step, 1))
    return steps if (steps > 1).any() else None


def break_limits(network: Network, marks_minutes: tuple[float, ...]) -> pd.DataFrame:
    """A layover that reaches one of these marks today may be a driver's break, so it still does."""
    pairs = network.consecutive_journeys("block")
    marks = 60 * np.array([0, *sorted(marks_minutes)])
    gap = gap_seconds(network, pairs)
    reached = marks[np.maximum(np.searchsorted(marks, gap, "right") - 1, 0)]
    return limits(network, "break", among(pairs, reached > 0), (reached - gap)[reached > 0])


def pulse_limits(network: Network) -> pd.DataFrame:
    """Routes that start from one terminal in the same minute still do, where there are three or more."""
    journeys, pairs = network.vehicle_journeys, []
    route = network.column("route")
    exact = network.exact_journeys()
    routes = len(network.routes)
    for metres in TERMINAL_METRES * (1 + MAP_TOLERANCE * np.array([-1, 1])):
        moment = grouped(terminals(network, metres)[network.column("first_stop")], network.column("start") // 60)[1]

        def in_pulses(own: np.ndarray, moment: np.ndarray = moment) -> np.ndarray:
            leaving = np.bincount(pd.unique(moment[own] * routes + route[own]) // routes)
            return own[leaving[moment[own]] >= PULSE_ROUTES]

        possible = np.isin(np.arange(len(journeys)), in_pulses(np.flatnonzero(exact)))
        for day in network.days:
            pulsed = in_pulses(day.vehicle_journeys[possible[day.vehicle_journeys]])
            pairs.append(with_first(pulsed, moment[pulsed]))
    return limits(network, "pulse", stacked(pairs), 0, 0)


def twin_limits(network: Network, without: Container[date] = ()) -> pd.DataFrame:
    """A departure that is the same on several weekdays, or on the Saturdays or Sundays of several periods, stays so.

    Days that the settings leave out take no part, nor do the dates in `without`.
    """
    dates = np.zeros((len(network.vehicle_journeys), 3))
    for day in network.days:
        dates[day.vehicle_journeys] += np.bincount([max(each.weekday() - FRIDAY, 0) for each in day.dates], minlength=3)
    alike = grouped(dates.argmax(axis=1), *map(network.column, ("pattern", "start", "end")))[1]
    takes_part = np.zeros(len(dates), bool)
    for day in network.days:
        takes_part[day.vehicle_journeys] |= day.share > 0 and day.dates[0] not in without
    journeys = np.flatnonzero(network.column("timetabled") & takes_part)
    return limits(network, "twin", with_first(journeys, alike[journeys]), 0, 0)
