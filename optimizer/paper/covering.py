"""Added buses that keep every wait within a tolerance: for one timetable, and in CP-SAT for all timetables.

Riders are assigned freely to the buses within their tolerance. That is as good as a queue: all have the same
tolerance, so boarding in order of arrival serves everybody whenever any assignment does.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from optimizer.exact.thresholds import ZERO, Thresholds, minutes_up
from optimizer.paper.instance import Instance, Visit
from optimizer.paper.model import constraints_of, parts_of


@dataclass(frozen=True)
class BusPlan:
    """`x` holds the departures of the instance's own buses, and then one for each line in `added`."""

    x: np.ndarray
    added: tuple[int, ...] = ()

    def keeping(self, count: int) -> "BusPlan":
        """With only the first so many of the added buses."""
        return BusPlan(self.x[: len(self.x) - len(self.added) + count], self.added[:count])

    def adding(self, buses: list[tuple[int, int]]) -> "BusPlan":
        """With these further buses, each a line and a departure."""
        minutes = np.array([minute for _, minute in buses], np.int32)
        return BusPlan(np.append(self.x, minutes), (*self.added, *(line for line, _ in buses)))


class Group(NamedTuple):
    """The riders from one bus to one line, and each bus's `room` for them. Without a capacity both are 1 and None.

    They are ready `seconds` after the feeder's departure.
    """

    feeder: int
    onward: Visit
    seconds: int
    riders: int
    room: int | None

    def lags(self, tolerance: int, travel_seconds: int | None = None) -> tuple[int, int]:
        """The least and most minutes after the feeder at which a bus that suits them departs."""
        ahead = self.seconds - (self.onward.travel_seconds if travel_seconds is None else travel_seconds)
        return minutes_up(ahead), (ahead + tolerance) // 60


def groups_of(instance: Instance) -> Iterator[Group]:
    chains = instance.departures()
    for transfer in instance.transfers:
        room = instance.lines[transfer.onward.line].room
        ready = instance.offsets(transfer.feeder)
        sizes = (1, None) if room is None else (parts_of(transfer.riders), parts_of(room))
        for feeder, seconds in zip(chains[transfer.feeder.line].tolist(), ready.tolist(), strict=True):
            yield Group(feeder, transfer.onward, seconds + transfer.walk_seconds, *sizes)


def cover(instance: Instance, own: np.ndarray, tolerance: int, random: np.random.Generator) -> BusPlan | None:
    """The buses that this timetable needs, the busier ones mostly first. None if some riders cannot be served.

    Whoever must leave first and finds no bus gets one at the last moment, which leaves it most use to the others.
    """
    x = own.tolist()
    chains = instance.departures()
    added: dict[int, list[int]] = defaultdict(list)
    aboard: dict[tuple[Visit, int], int] = defaultdict(int)
    served: dict[tuple[int, int], int] = defaultdict(int)
    for group in sorted(groups_of(instance), key=lambda g: 60 * x[g.feeder] + g.seconds - g.onward.travel_seconds):
        visit, line, left = group.onward, group.onward.line, group.riders
        ready = 60 * x[group.feeder] + group.seconds
        room = np.inf if group.room is None else group.room
        leaves = (60 * own[chains[line]] + instance.offsets(visit)).tolist()
        leaves += [60 * minute + visit.travel_seconds for minute in added[line]]
        suitable = sorted((moment, bus) for bus, moment in enumerate(leaves) if 0 <= moment - ready <= tolerance)
        while left:
            if not suitable:
                first, last = (x[group.feeder] + lag for lag in group.lags(tolerance))
                if max(first, 0) > (minute := min(last, instance.horizon_minutes)) or room == 0:
                    return None
                suitable.append((minute, len(chains[line]) + len(added[line])))
                added[line].append(minute)
            bus = suitable.pop(0)[1]
            boarding = min(left, room - aboard[visit, bus])
            aboard[visit, bus], left = aboard[visit, bus] + int(boarding), left - int(boarding)
            served[line, bus - len(chains[line])] += boarding > 0
    buses = [(served[line, bus] + 2 * random.random(), line, m) for line in added for bus, m in enumerate(added[line])]
    return BusPlan(own).adding([(line, minute) for _, line, minute in sorted(buses, reverse=True)])


class _Seating:
    """A model in which every group has its seats. A bus is known by its minute if it is added, or else its variable."""

    def __init__(self, instance: Instance, tolerance: int) -> None:
        self.instance = instance
        self.tolerance = tolerance
        self.model = cp_model.CpModel()
        self.thresholds, self.chains = Thresholds(self.model, constraints_of(instance)), instance.departures()
        self.own_seats: dict[tuple[Visit, int], list[cp_model.IntVar]] = defaultdict(list)
        self.solver = cp_model.CpSolver()
        self.solver.parameters.num_workers, self.solver.parameters.catch_sigint_signal = 1, False

    def seats(self, group: Group, variable: int, least: int, most: int) -> cp_model.IntVar:
        """Riders of the group, who are none unless `least <= x[variable] - x[feeder] <= most`."""
        riders = self.model.new_int_var(0, group.riders, "")
        at_least = self.thresholds.at_least
        suits = at_least(group.feeder, variable, least) - at_least(group.feeder, variable, most + 1)
        self.model.add(riders <= group.riders * suits)
        return riders

    def on_own_buses(self, group: Group) -> Any:
        total = []
        for bus, seconds in zip(self.chains[group.onward.line], self.instance.offsets(group.onward), strict=True):
            total.append(self.seats(group, int(bus), *group.lags(self.tolerance, int(seconds))))
            self.own_seats[group.onward, int(bus)].append(total[-1])
        return sum(total)

    def solve(self) -> np.ndarray | None:
        """The own buses' departures, or None if no timetable was found."""
        for (visit, _), seats in self.own_seats.items():
            if (room := self.instance.lines[visit.line].room) is not None:
                self.model.add(sum(seats) <= parts_of(room))
        self.thresholds.close()
        if self.solver.solve(self.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        return np.array([self.solver.value(variable) for variable in self.thresholds.x[:ZERO]], np.int32)


def any_plan(instance: Instance, tolerance: int) -> BusPlan | None:
    """A plan in which each group has added buses to itself. None proves that no number of buses suffices."""
    seating = _Seating(instance, tolerance)
    horizon = instance.horizon_minutes
    carried = []
    for group in groups_of(instance):
        least, most = group.lags(tolerance)
        # Unless it deviates, an own bus can do nothing that an added one cannot.
        total = seating.on_own_buses(group) if any(group.onward.deviation_seconds) else 0
        if least <= most and group.room != 0:
            carried.append((group, most, riders := seating.seats(group, ZERO, least - horizon, most)))
            total += riders
        seating.model.add(total == group.riders)
    if (x := seating.solve()) is None:
        return None
    buses = []
    for group, most, riders in carried:
        count = -(-seating.solver.value(riders) // (group.room or 1))
        buses += count * [(group.onward.line, min(int(x[group.feeder]) + most, horizon))]
    return BusPlan(x).adding(buses)


def conflicts(instance: Instance, tolerance: int) -> list[tuple[list[int], list[str]]]:
    """Feeder lines, each with zones in which their riders cannot all be served. Without any one of these they can."""

    def fails(lines: list[int], zones: list[str]) -> bool:
        kept = tuple(each for each in instance.transfers if each.feeder.line in lines and each.feeder.zone in zones)
        return any_plan(replace(instance, transfers=kept), tolerance) is None

    def fewest_zones(lines: list[int]) -> list[str]:
        zones = list(dict.fromkeys(each.feeder.zone for each in instance.transfers if each.feeder.line in lines))
        for zone in list(zones):
            if fails(lines, others := [other for other in zones if other != zone]):
                zones = others
        return zones

    lines = list(range(len(instance.lines)))
    zones = [each.feeder.zone for each in instance.transfers]
    if alone := [[line] for line in lines if fails([line], zones)]:
        return [(line, fewest_zones(line)) for line in alone]
    for line in list(lines):  # Lines conflict with each other where riders depend on a bus's deviation.
        if fails(others := [other for other in lines if other != line], zones):
            lines = others
    return [(lines, fewest_zones(lines))]


def fewest_exactly(instance: Instance, tolerance: int, known: BusPlan, effort: float) -> tuple[BusPlan, bool]:
    """A plan with no more buses than the known one, and whether it is proved that none has fewer.

    `effort` is CP-SAT's deterministic time, which is near to seconds and repeats.
    """
    seating = _Seating(instance, tolerance)
    most = len(known.added)
    model, horizon = seating.model, instance.horizon_minutes
    buses: dict[tuple[int, int], cp_model.IntVar] = defaultdict(lambda: model.new_int_var(0, most, ""))
    aboard: dict[tuple[Visit, int, int], list[cp_model.IntVar]] = defaultdict(list)
    for row, group in enumerate(groups_of(instance)):
        (least, last), (low, high) = group.lags(tolerance), seating.thresholds.range(ZERO, group.feeder)
        total = [seating.on_own_buses(group)]
        for minute in range(max(low + least, 0), min(high + last, horizon) + 1):
            total.append(seating.seats(group, ZERO, least - minute, last - minute))
            # With no capacity, groups do not compete for a bus.
            aboard[group.onward, minute, -1 - row if group.room is None else group.room].append(total[-1])
        model.add(sum(total) == group.riders)
    for (visit, minute, room), seats in aboard.items():
        model.add(sum(seats) <= (1 if room < 0 else room) * buses[visit.line, minute])
    model.add(sum(buses.values()) < most)
    model.minimize(sum(buses.values()))
    seating.solver.parameters.max_deterministic_time = effort
    x = seating.solve()
    proved = seating.solver.response_proto.status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    if x is None:
        return known, proved
    return BusPlan(x).adding([bus for bus, count in buses.items() for _ in range(seating.solver.value(count))]), proved
