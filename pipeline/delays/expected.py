"""The delays that the search expects: those of a few typical days, and the chance of a miss that follows from them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.compiled import inlined, kernel, tight_loop
from pipeline.delays.drawing import draw_luck, drawn
from pipeline.delays.lateness import Lateness
from pipeline.delays.running import LEAST_RUNNING_SHARE, Delays, Luck, Schedule, run_days
from pipeline.delays.shape import miss_chance
from pipeline.network.holds import NO_WAIT

TYPICAL_DAYS = 32
LUCK_STEPS = 1024
"""To a standard deviation. Luck is kept in two bytes a call and day."""


class ExpectedDelays(NamedTuple):
    """For each call, in seconds and their squares."""

    arrival_mean: np.ndarray
    arrival_variance: np.ndarray
    departure_mean: np.ndarray
    departure_variance: np.ndarray


def typical_luck(schedule: Schedule, keys: np.ndarray) -> np.ndarray:
    """A column for each typical day. At each call they have exactly the usual mean and spread, so few are enough."""
    luck = np.empty((TYPICAL_DAYS, len(schedule.arrival)), np.int16)
    total, squares = np.zeros((2, len(schedule.arrival)), np.float32)
    for day, row in enumerate(luck):
        standard = draw_luck(schedule, keys, day)
        row[:] = LUCK_STEPS * standard
        total += standard
        squares += standard**2
    mean = total / TYPICAL_DAYS
    spread = np.sqrt(squares / TYPICAL_DAYS - mean**2)
    for row in luck:
        row[:] = np.rint((row - LUCK_STEPS * mean) / spread)
    return luck.T.copy()


def typical_days(
    schedule: Schedule, lateness: Lateness, luck: np.ndarray, least_share: float = LEAST_RUNNING_SHARE
) -> Delays:
    step = (lateness.sd / LUCK_STEPS).astype(np.float32, copy=False)
    return run_days(schedule, drawn(schedule, lateness.mean), Luck(step, luck), least_share)


def expect(days: Delays) -> ExpectedDelays:
    moments = np.empty((4, len(days.arrival)), np.float32)
    _summarize(days.arrival, moments[0], moments[1])
    _summarize(days.departure, moments[2], moments[3])
    return ExpectedDelays(*moments)


@tight_loop
def _summarize(delays: np.ndarray, means: np.ndarray, variances: np.ndarray) -> None:
    for call in range(len(delays)):
        total = squares = 0
        for day in range(TYPICAL_DAYS):
            total += delays[call, day]
            squares += delays[call, day] * delays[call, day]
        means[call] = total / TYPICAL_DAYS
        variances[call] = (TYPICAL_DAYS * squares - total * total) / TYPICAL_DAYS**2


@inlined
def chance_of_missing(delays: ExpectedDelays, feeder_call: int, departure_call: int, gap_seconds: float) -> float:
    """`gap_seconds` is the printed time from the end of the walk to the departure."""
    lead = gap_seconds + delays.departure_mean[departure_call] - delays.arrival_mean[feeder_call]
    return miss_chance(lead, delays.arrival_variance[feeder_call], delays.departure_variance[departure_call])


@inlined
def chance_with_hold(
    delays: ExpectedDelays, feeder_call: int, departure_call: int, gap_seconds: float, hold_seconds: float
) -> float:
    """Of a miss, where the driver waits for this feeder until so long after the printed departure."""
    missed = chance_of_missing(delays, feeder_call, departure_call, gap_seconds)
    if hold_seconds <= 0:
        return missed
    lead = gap_seconds + hold_seconds - delays.arrival_mean[feeder_call]
    return min(missed, miss_chance(lead, delays.arrival_variance[feeder_call], 0.0))


def miss_chances(delays: ExpectedDelays, transfers: pd.DataFrame, gap_seconds: np.ndarray) -> np.ndarray:
    """For rows with a feeder_call and a departure_call, and with hold_seconds if some are protected."""
    feeder, departure = (np.array(transfers[end], np.int32) for end in ("feeder_call", "departure_call"))
    holds = np.full(len(feeder), transfers.get("hold_seconds", NO_WAIT), float)
    return _miss_chances(delays, feeder, departure, np.array(gap_seconds, float), holds)


@kernel
def _miss_chances(
    delays: ExpectedDelays, feeder: np.ndarray, departure: np.ndarray, gap: np.ndarray, holds: np.ndarray
) -> np.ndarray:
    chances = np.empty(len(gap))
    for row in range(len(gap)):
        chances[row] = chance_with_hold(delays, feeder[row], departure[row], gap[row], holds[row])
    return chances
