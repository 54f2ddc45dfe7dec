"""How a timetable runs: delays drift along each trip, dwell and layovers absorb them, and the rest passes on.

`simulate` draws whole days. `expect` gives each call's mean and variance over all days, for the search.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.compiled import inlined, inner, kernel
from optimizer.problem import row_starts
from pipeline.delays.lateness import Lateness
from pipeline.delays.shape import NORMAL, excess, miss_chance, standard_delay
from pipeline.network.network import Network

MEMORY_SECONDS = 52 * 60
"""Delays at two stops of a trip correlate by exp(-time between them / this), in Austin as in Zurich."""
LEAST_RUNNING_SHARE = 0.5
"""Of the printed time between two stops, a bus needs at least this. An assumption."""


class Schedule(NamedTuple):
    """Printed times by call. Vehicle journey j has the calls from `first_call[j]` to before `first_call[j + 1]`.

    `previous` is the one that its bus makes before it, or -1. `order` lists each after its previous one.
    """

    first_call: np.ndarray
    previous: np.ndarray
    order: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray


class ActualTimes(NamedTuple):
    """When the buses came and went at each call, as one day ran."""

    arrival: np.ndarray
    departure: np.ndarray


class ExpectedDelays(NamedTuple):
    """For each call, in seconds and their squares."""

    arrival_mean: np.ndarray
    arrival_variance: np.ndarray
    departure_mean: np.ndarray
    departure_variance: np.ndarray


def schedule_of(bus: np.ndarray, previous: np.ndarray, arrival: np.ndarray, departure: np.ndarray) -> Schedule:
    """`bus` is each call's vehicle journey."""
    first_call = row_starts(bus, len(previous))
    order = np.argsort(departure[first_call[:-1]], kind="stable")
    return Schedule(first_call, previous.astype(np.int64), order, arrival.astype(np.int32), departure.astype(np.int32))


def previous_in_block(network: Network, journeys: np.ndarray) -> np.ndarray:
    """For a day's vehicle journeys in order of departure, the position of the one before each in its block, or -1."""
    block, previous = network.column("block")[journeys], np.full(len(journeys), -1)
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


def draw_keys(network: Network) -> np.ndarray:
    """A number for each vehicle journey that is the same in any version of the feed, so that it draws the same day."""
    ids = pd.util.hash_array(network.trips.trip_id.to_numpy(object))[network.column("trip")]
    return pd.util.hash_array(ids + pd.Series(ids).groupby(ids).cumcount().to_numpy(np.uint64))


def simulate(
    schedule: Schedule,
    lateness: Lateness,
    keys: Iterable[np.ndarray],
    factors: Sequence[float],
    least_share: float = LEAST_RUNNING_SHARE,
) -> Iterator[list[ActualTimes]]:
    """A day for each row of keys, with all lateness each factor times the usual. A key decides one journey's luck."""
    running = np.maximum(schedule.arrival - np.roll(schedule.departure, 1), 0)
    kept = np.exp(-running / MEMORY_SECONDS)
    kept[schedule.first_call[:-1]] = 0
    fresh = np.sqrt(1 - kept**2)
    for row in keys:
        delays = lateness.mean + lateness.sd * standard_delay(_draw_normals(schedule.first_call, row, kept, fresh))
        yield [_run(schedule, delays, kept, float(factor), float(least_share)) for factor in factors]


@kernel
def _draw_normals(first_call: np.ndarray, keys: np.ndarray, kept: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    """For each call a normal deviate: the share `kept` of the one before it, and the share `fresh` of a new one."""
    normals = np.empty(len(kept), np.float32)
    for journey, key in enumerate(keys):
        normal = 0.0
        for call in range(first_call[journey], first_call[journey + 1]):
            normal = kept[call] * normal + fresh[call] * _normal(key, call - first_call[journey])
            normals[call] = normal
    return normals


@kernel
def _run(schedule: Schedule, delays: np.ndarray, kept: np.ndarray, factor: float, least_share: float) -> ActualTimes:
    arrived, left = schedule.arrival.copy(), schedule.departure.copy()
    for journey in schedule.order:
        first, handed_on, earliest = schedule.first_call[journey], 0.0, -(2**30)
        if schedule.previous[journey] >= 0:
            earliest = arrived[schedule.first_call[schedule.previous[journey] + 1] - 1]
            handed_on = max(earliest - schedule.departure[first], 0)
        for call in range(first, schedule.first_call[journey + 1]):
            due, own = schedule.arrival[call] if call > first else schedule.departure[call], factor * delays[call]
            if call > first:
                running = max(due - schedule.departure[call - 1], 0)
                handed_on, earliest = kept[call] * handed_on, left[call - 1] + int(least_share * running)
            arrived[call] = left[call] = max(due + round(own + handed_on), earliest)
            if schedule.departure[call] > due:
                left[call] = max(arrived[call], schedule.departure[call])
                handed_on = left[call] - schedule.departure[call] - own
    return ActualTimes(arrived, left)


@kernel
def expect(schedule: Schedule, lateness: Lateness) -> ExpectedDelays:
    """It takes every delay to keep the usual shape, which is only nearly so after a layover or a dwell."""
    table = np.zeros((4, len(schedule.arrival)), np.float32)
    delays = ExpectedDelays(table[0], table[1], table[2], table[3])
    for journey in schedule.order:
        first, more_mean, more_variance = schedule.first_call[journey], 0.0, 0.0
        if schedule.previous[journey] >= 0:
            end = schedule.first_call[schedule.previous[journey] + 1] - 1
            layover = schedule.departure[first] - schedule.arrival[end]
            more_mean, more_variance = excess(delays.arrival_mean[end], delays.arrival_variance[end], layover)
        for call in range(first, schedule.first_call[journey + 1]):
            if call > first:
                kept = np.exp(-max(schedule.arrival[call] - schedule.departure[call - 1], 0) / MEMORY_SECONDS)
                more_mean, more_variance = kept * more_mean, kept**2 * more_variance
            mean, variance = lateness.mean[call] + more_mean, max(lateness.sd[call] ** 2 + more_variance, 0.0)
            delays.arrival_mean[call], delays.arrival_variance[call] = mean, variance
            if call > first and schedule.departure[call] > schedule.arrival[call]:
                mean, variance = excess(mean, variance, schedule.departure[call] - schedule.arrival[call])
                more_mean, more_variance = mean - lateness.mean[call], variance - lateness.sd[call] ** 2
            delays.departure_mean[call], delays.departure_variance[call] = mean, variance
    return delays


@inlined
def chance_of_missing(delays: ExpectedDelays, feeder_call: int, departure_call: int, gap_seconds: float) -> float:
    """`gap_seconds` is the printed time from the end of the walk to the departure."""
    lead = gap_seconds + delays.departure_mean[departure_call] - delays.arrival_mean[feeder_call]
    return miss_chance(lead, delays.arrival_variance[feeder_call], delays.departure_variance[departure_call])


def miss_chances(delays: ExpectedDelays, transfers: pd.DataFrame, gap_seconds: np.ndarray) -> np.ndarray:
    """The same for rows with a feeder_call and a departure_call."""
    feeder, departure = (np.array(transfers[end], np.int32) for end in ("feeder_call", "departure_call"))
    return _miss_chances(delays, feeder, departure, np.array(gap_seconds, float))


@kernel
def _miss_chances(delays: ExpectedDelays, feeder: np.ndarray, departure: np.ndarray, gap: np.ndarray) -> np.ndarray:
    chances = np.empty(len(gap))
    for row in range(len(gap)):
        chances[row] = chance_of_missing(delays, feeder[row], departure[row], gap[row])
    return chances


@inner
def _normal(key: int, step: int) -> float:
    """A normal deviate by SplitMix64, which depends on nothing but its arguments."""
    bits = np.uint64(key) + np.uint64(step) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return NORMAL[(bits >> np.uint64(32)) % np.uint64(len(NORMAL))]
