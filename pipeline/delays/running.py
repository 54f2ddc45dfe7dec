"""How a day runs. Delays pass along each trip and down its block, dwell and layovers absorb them, and holds add more.

Drawn days, observed days and the delays that the search expects all go through `run_days`.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, tight_loop
from optimizer.problem import row_starts
from pipeline.network.holds import NO_HOLDS
from pipeline.network.network import Network

MEMORY_SECONDS = 52 * 60
"""Delays at two stops of a trip correlate by exp(-time between them / this), in Austin as in Zurich."""
LEAST_RUNNING_SHARE = 0.5
"""Of the printed time between two stops, a bus needs at least this. An assumption."""
LONGEST_DELAY_SECONDS = 2**15 - 1
"""Either way, since a delay is kept in two bytes."""


class Driving(NamedTuple):
    """For each call: its `slack`, and whether it is a timepoint that drivers keep.

    Slack is the seconds by which new running times print a call later than the time that its delays count from.
    It makes no bus slower, except where the driver waits for the printed time.
    """

    slack: np.ndarray
    timepoints: np.ndarray

    def at(self, calls: np.ndarray) -> "Driving":
        return Driving(self.slack[calls], self.timepoints[calls])


class Schedule(NamedTuple):
    """Printed times by call. Vehicle journey j has the calls from `first_call[j]` to before `first_call[j + 1]`.

    `previous` is the one that its bus makes before it, or -1. `kept` is what a call keeps of the delay at the last one.
    A leg runs from a first call, or from one with a hold, to the next such call or the journey's end. `legs` has a row
    for each, in order of departure: its journey, its two calls, and the start and end of its rows in `holds`.
    `slack` and `timepoints` are as in `Driving`.
    """

    first_call: np.ndarray
    previous: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray
    kept: np.ndarray
    legs: np.ndarray
    holds: np.ndarray
    slack: np.ndarray
    timepoints: np.ndarray


class OwnDelays(NamedTuple):
    """For each call, the seconds that its bus loses on one day by itself, whatever other buses and trips do.

    An observed journey's delays hold what its last trip handed on that day. `handed_then` has that, or NaN if drawn.
    """

    arrival: np.ndarray
    departure: np.ndarray
    handed_then: np.ndarray


class Luck(NamedTuple):
    """Several days. On day d, the bus at call c loses `seconds[c] * steps[c, d]` beyond its `OwnDelays`."""

    seconds: np.ndarray
    steps: np.ndarray


class Delays(NamedTuple):
    """Seconds behind the printed times, with a row for each call and a column for each day."""

    arrival: np.ndarray
    departure: np.ndarray


class ActualTimes(NamedTuple):
    """When the buses came and went at each call, as one day ran."""

    arrival: np.ndarray
    departure: np.ndarray


def schedule_of(
    bus: np.ndarray,
    previous: np.ndarray,
    arrival: np.ndarray,
    departure: np.ndarray,
    holds: np.ndarray = NO_HOLDS,
    driving: Driving | None = None,
) -> Schedule:
    """`bus` is each call's vehicle journey. No feeder of the `holds` is due after the bus that waits for it."""
    first_call = row_starts(bus, len(previous))
    slack, timepoints = driving or Driving(np.zeros(len(bus), np.int32), np.zeros(len(bus), bool))
    running = np.maximum(arrival - slack - np.roll(departure - slack, 1), 0).astype(np.float32)
    kept = np.exp(-running / MEMORY_SECONDS)
    kept[first_call[:-1]] = 0
    holds = holds[np.argsort(holds["departure_call"], kind="stable")]
    starts = np.union1d(first_call[:-1], holds["departure_call"])
    ends = np.minimum(np.append(starts[1:], len(bus)), first_call[bus[starts] + 1] - 1)
    rows = (np.searchsorted(holds["departure_call"], starts, side) for side in ("left", "right"))
    legs = np.column_stack([bus[starts], starts, ends, *rows])[np.argsort(departure[starts], kind="stable")]
    times = arrival.astype(np.int32), departure.astype(np.int32)
    return Schedule(
        first_call,
        previous.astype(np.int64),
        *times,
        kept,
        legs.astype(np.int32),
        holds,
        slack.astype(np.int32),
        timepoints,
    )


def previous_in_block(network: Network, journeys: np.ndarray) -> np.ndarray:
    """For a day's vehicle journeys in order of departure, the position of the one before each in its block, or -1."""
    block = network.column("block")[journeys]
    previous = np.full(len(journeys), -1)
    order = np.argsort(block, kind="stable")
    a, b = order[:-1], order[1:]
    # Trips that overlap cannot be one bus's, whatever the feed says.
    follows = (block[a] == block[b]) & (block[a] >= 0)
    follows &= network.column("start")[journeys[b]] >= network.column("end")[journeys[a]]
    previous[b[follows]] = a[follows]
    return previous


def usual_previous(network: Network) -> np.ndarray:
    """For each vehicle journey, the one before it in its block on the commonest day on which it runs, or -1."""
    previous = np.full(len(network.vehicle_journeys), -1)
    for day in reversed(network.days):
        journeys = day.vehicle_journeys
        previous[journeys] = np.append(journeys, -1)[previous_in_block(network, journeys)]
    return previous


def run_day(schedule: Schedule, own: OwnDelays, least_share: float) -> ActualTimes:
    calls = len(schedule.arrival)
    late = run_days(schedule, own, Luck(np.zeros(calls, np.float32), np.zeros((calls, 1), np.int16)), least_share)
    return ActualTimes(schedule.arrival + late.arrival[:, 0], schedule.departure + late.departure[:, 0])


def run_days(schedule: Schedule, own: OwnDelays, luck: Luck, least_share: float) -> Delays:
    """The days run side by side, so that the processor works on many at once."""
    late = Delays(*np.zeros((2, *luck.steps.shape), np.int16))
    handed, waited = np.zeros((2, len(schedule.previous), luck.steps.shape[1]), np.float32)
    _run_legs(_Run(schedule, own, luck, float(least_share), late, handed, waited))
    return late


class _Run(NamedTuple):
    """By vehicle journey and day, what the bus has left of the delay that it was `handed`, and of what it `waited`.

    The first fades along the trip. The second does not: only dwell and layovers take it back.
    """

    schedule: Schedule
    own: OwnDelays
    luck: Luck
    least_share: float
    late: Delays
    handed: np.ndarray
    waited: np.ndarray


@tight_loop
def _run_legs(run: _Run) -> None:
    """A feeder's leg starts before that of the bus that waits for it, so one pass settles all holds."""
    schedule, late = run.schedule, run.late
    for leg in range(len(schedule.legs)):
        journey, start = schedule.legs[leg, 0], schedule.legs[leg, 1]
        if start == schedule.first_call[journey]:
            _set_out(run, journey)
        for row in range(schedule.legs[leg, 3], schedule.legs[leg, 4]):
            hold = schedule.holds[row]
            gap = schedule.departure[start] - schedule.arrival[hold["feeder_call"]] - hold["walk_seconds"]
            for day in range(late.arrival.shape[1]):
                until = min(late.arrival[hold["feeder_call"], day] - gap, hold["longest_seconds"])
                run.waited[journey, day] += max(until - late.departure[start, day], 0)
                late.departure[start, day] = max(until, late.departure[start, day])
        for call in range(start + 1, schedule.legs[leg, 2] + 1):
            _drive(run, np.uint32(journey), np.uint32(call))


@inner
def _set_out(run: _Run, journey: int) -> None:
    schedule, own, luck, _, late, handed, waited = run
    first, before = schedule.first_call[journey], schedule.previous[journey]
    for day in range(late.arrival.shape[1]):
        own_delay = own.departure[first] + luck.seconds[first] * np.float32(luck.steps[first, day])
        more, earliest = 0.0, -LONGEST_DELAY_SECONDS
        if before >= 0:
            end = schedule.first_call[before + 1] - 1
            came_in = schedule.arrival[end] + late.arrival[end, day] - schedule.departure[first]
            more = max(came_in, 0)
            if np.isnan(own.handed_then[journey]):
                earliest = came_in
            else:
                more = max(more - own.handed_then[journey], -max(own_delay, 0))
            waited[journey, day] = min(waited[before, day], max(more, 0))
        handed[journey, day] = more - waited[journey, day]
        left = np.float32(max(np.rint(own_delay + more), earliest))
        if schedule.timepoints[first] and left < 0:
            waited[journey, day] -= left
            left = np.float32(0)
        late.departure[first, day] = _kept(left)
        late.arrival[first, day] = _kept(left + np.float32(schedule.departure[first] - schedule.arrival[first]))


@inner
def _drive(run: _Run, journey: np.uint32, call: np.uint32) -> None:
    """To this call from the one before. An observed bus may have been as quick as it likes, and stood as long."""
    schedule, own, luck, least_share, late, handed, waited = run
    before, none = np.uint32(call - 1), np.float32(0)
    is_drawn, is_timepoint = np.isnan(own.handed_then[journey]), schedule.timepoints[call]
    printed = schedule.arrival[call] - schedule.departure[before]
    running = max(printed - schedule.slack[call] + schedule.slack[before], 0)
    most_regained = np.float32(printed - int(is_drawn * least_share * running))
    slack, dwell = np.float32(schedule.slack[call]), np.float32(schedule.departure[call] - schedule.arrival[call])
    arriving, leaving, step, kept = own.arrival[call], own.departure[call], luck.seconds[call], schedule.kept[call]
    for day in range(late.arrival.shape[1]):
        chance = step * np.float32(luck.steps[call, day])
        fading, lasting = kept * handed[journey, day], waited[journey, day]
        came = np.rint(arriving + chance + fading + lasting) - slack
        came = max(came, np.float32(late.departure[before, day]) - most_regained)
        if dwell > 0:
            ready = none if is_drawn else np.rint(leaving + chance) - slack
            left = max(came - dwell, ready)
            lasting = min(lasting, left - ready)
            fading = left + slack - (leaving + chance) - lasting
        else:
            left = came - dwell if is_drawn else max(came - dwell, np.rint(leaving + chance + fading + lasting) - slack)
        early = min(left, none) if is_timepoint else none
        handed[journey, day], waited[journey, day] = fading, lasting - early
        late.arrival[call, day], late.departure[call, day] = _kept(came), _kept(left - early)


@inner
def _kept(seconds: np.float32) -> np.int16:
    longest = np.float32(LONGEST_DELAY_SECONDS)
    return np.int16(min(max(seconds, -longest), longest))
