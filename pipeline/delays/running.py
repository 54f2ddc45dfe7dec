"""How a day runs. Delays pass along each trip and down its block, dwell and layovers absorb them, and holds add more.

Drawn days, observed days and the delays that the search expects all go through `run_day`.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import inner, kernel
from optimizer.problem import row_starts
from pipeline.network.holds import NO_HOLDS
from pipeline.network.network import Network

MEMORY_SECONDS = 52 * 60
"""Delays at two stops of a trip correlate by exp(-time between them / this), in Austin as in Zurich."""
LEAST_RUNNING_SHARE = 0.5
"""Of the printed time between two stops, a bus needs at least this. An assumption."""
LONG_AGO = -(2**30)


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


@kernel
def run_day(schedule: Schedule, own: OwnDelays, least_share: float) -> ActualTimes:
    """A delay that was handed on fades along the trip. A driver's wait does not: only dwell and layovers take it back.

    A feeder's leg starts before that of the bus that waits for it, so one pass settles all holds.
    """
    actual = ActualTimes(schedule.arrival.copy(), schedule.departure.copy())
    handed = np.zeros(len(schedule.previous), np.float32)
    waited = np.zeros(len(schedule.previous), np.float32)
    for leg in range(len(schedule.legs)):
        journey, start = schedule.legs[leg, 0], schedule.legs[leg, 1]
        if start == schedule.first_call[journey]:
            _set_out(schedule, own, actual, journey, handed, waited)
        for row in range(schedule.legs[leg, 3], schedule.legs[leg, 4]):
            hold = schedule.holds[row]
            walked_over = actual.arrival[hold["feeder_call"]] + hold["walk_seconds"]
            until = min(walked_over, schedule.departure[start] + hold["longest_seconds"])
            waited[journey] += max(until - actual.departure[start], 0)
            actual.departure[start] = max(until, actual.departure[start])
        _drive(schedule, own, actual, leg, handed, waited, least_share)
    return actual


@inner
def _set_out(
    schedule: Schedule, own: OwnDelays, actual: ActualTimes, journey: int, handed: np.ndarray, waited: np.ndarray
) -> None:
    first, before = schedule.first_call[journey], schedule.previous[journey]
    more, earliest = 0.0, LONG_AGO
    if before >= 0:
        came_in = actual.arrival[schedule.first_call[before + 1] - 1]
        more = max(came_in - schedule.departure[first], 0)
        if np.isnan(own.handed_then[journey]):
            earliest = came_in
        else:
            more = max(more - own.handed_then[journey], -max(own.departure[first], 0))
        waited[journey] = min(waited[before], max(more, 0))
    handed[journey] = more - waited[journey]
    leaves = max(schedule.departure[first] + round(own.departure[first] + more), earliest)
    if schedule.timepoints[first] and leaves < schedule.departure[first]:
        waited[journey] += schedule.departure[first] - leaves
        leaves = schedule.departure[first]
    actual.arrival[first] = actual.departure[first] = leaves


@inner
def _drive(
    schedule: Schedule,
    own: OwnDelays,
    actual: ActualTimes,
    leg: int,
    handed: np.ndarray,
    waited: np.ndarray,
    least_share: float,
) -> None:
    """An observed bus may have been as quick as it likes, and stood as long."""
    journey = schedule.legs[leg, 0]
    is_drawn = np.isnan(own.handed_then[journey])
    fading, lasting = float(handed[journey]), float(waited[journey])
    left = actual.departure[schedule.legs[leg, 1]]
    for call in range(np.uint32(schedule.legs[leg, 1] + 1), np.uint32(schedule.legs[leg, 2] + 1)):
        printed, before = schedule.departure[call], np.uint32(call - 1)
        due, leaves = schedule.arrival[call] - schedule.slack[call], printed - schedule.slack[call]
        running = max(due - schedule.departure[before] + schedule.slack[before], 0)
        fading *= schedule.kept[call]
        came = max(due + round(own.arrival[call] + fading + lasting), left + int(is_drawn * least_share * running))
        if leaves > due:
            ready = printed if is_drawn else leaves + round(own.departure[call])
            left = max(came, ready)
            lasting = min(lasting, left - ready)
            fading = left - leaves - own.departure[call] - lasting
        else:
            left = came if is_drawn else max(came, leaves + round(own.departure[call] + fading + lasting))
        if schedule.timepoints[call] and left < printed:
            lasting += printed - left
            left = printed
        actual.arrival[call], actual.departure[call] = came, left
    handed[journey], waited[journey] = fading, lasting
