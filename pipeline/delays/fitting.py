"""Fitting each call's usual lateness to observations.

Each level of cells corrects the wider ones before it, and a cell with few trips takes only a part of its correction.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from pipeline.delays.drawing import draw_keys
from pipeline.delays.expected import expect, typical_days, typical_luck
from pipeline.delays.lateness import Lateness
from pipeline.delays.running import schedule_of, usual_previous
from pipeline.network.days import usual_weekdays
from pipeline.network.network import Network
from pipeline.observations.records import first_known


class Level(NamedTuple):
    """A cell is the calls that share these traits.

    It takes half of its correction to the mean with `trips` observed trips, and keeps half of that if they ran on
    `days` dates: the rest may have been those days' traffic. With `variance_trips` it takes half of that to the
    variance. The figures were chosen by fitting each of two days in Austin, and scoring the other.
    """

    traits: tuple[str, ...]
    trips: float
    days: float
    variance_trips: float = math.inf


LEVELS = (
    Level(("stretch",), 10, 0, 20),
    Level(("weekend", "period"), 30, 4, 100),
    Level(("line",), 8, 1.5, 40),
    Level(("line", "stretch"), 8, 2, 100),
    Level(("line", "stop", "starts"), 4, 1, 100),
    Level(("line", "weekend", "period"), 4, 4, 100),
    Level(("line", "weekend", "period", "stretch"), 8, 4, 200),
    Level(("journey",), 0, 12),
)
STRETCH_SECONDS = 10 * 60
PERIOD_STARTS = (0, 6, 9, 15, 19)
"""Hours: early, the morning peak, midday, the afternoon peak and the evening."""
COUNTED_SECONDS = (-5 * 60, 15 * 60)
"""A delay beyond these counts as at the limit, so that one breakdown does not make a line unreliable."""
SHORT_DWELL_SECONDS = 60
"""After a longer scheduled dwell, a departure says little about the arrival."""
LEAST_SD_SECONDS = 15
ROUNDS = 5
"""What is handed on depends on the fit, and the fit on what is handed on. It settles in a few rounds."""


@dataclass(frozen=True)
class DelayTotals:
    """For each call: its delays' number, sum and sum of squares, the sum of their `moved`, and a bit a date."""

    count: np.ndarray
    seconds: np.ndarray
    squares: np.ndarray
    moved: np.ndarray
    dates: np.ndarray

    @classmethod
    def of(cls, network: Network, days: Iterable[np.ndarray]) -> Self:
        """The model's delay at a call is that of the arrival, or at a trip's first stop that of the departure."""
        calls = network.calls
        totals = np.zeros((4, len(network.calls.stop)))
        starts = _starts(network)
        dwells = calls.departure - calls.arrival > SHORT_DWELL_SECONDS
        dates = np.zeros(len(calls.stop), np.uint64)
        for number, visits in enumerate(days):
            call, came, left = visits["call"], visits["arrival"], visits["departure"]
            delay = np.where(starts[call], left, first_known(came, np.where(dwells[call], np.nan, left)))
            known = ~np.isnan(delay)
            delay = delay[known].astype(float).clip(*COUNTED_SECONDS)
            for total, amount in zip(totals, (1, delay, delay**2, visits["moved"][known]), strict=True):
                total[call[known]] += amount
            dates[call[known]] |= np.uint64(1 << number % 64)
        return cls(totals[0], totals[1], totals[2], totals[3], dates)


class _Cells:
    def __init__(self, keys: list[np.ndarray], journey: np.ndarray, totals: DelayTotals) -> None:
        count = totals.count
        self.cell = np.zeros(len(count), np.int32)
        self.count = count
        for key in keys:
            self.cell = pd.factorize(self.cell * (np.int64(key.max()) + 1) + key)[0].astype(np.int32)
        # The stops of one trip are late together, so the evidence is the number of trips, not of visits.
        runs = np.flatnonzero((np.diff(self.cell, prepend=-1) != 0) | (np.diff(journey, prepend=-1) != 0))
        self.trips = np.bincount(self.cell[runs], np.maximum.reduceat(count, runs))
        self.visits = np.maximum(np.bincount(self.cell, count), 1)
        dates = np.zeros(len(self.trips), np.uint64)
        np.bitwise_or.at(dates, self.cell[runs], np.bitwise_or.reduceat(totals.dates, runs))
        self.days = np.bitwise_count(dates).astype(float)

    def shrunk_mean(self, values: np.ndarray, half_trips: float) -> np.ndarray:
        means = np.bincount(self.cell, self.count * values) / self.visits
        return means * _share(self.trips, half_trips)


def _share(evidence: np.ndarray, half: float) -> np.ndarray:
    return evidence / np.maximum(evidence + half, 1)


def fit_lateness(network: Network, totals: DelayTotals, prior: Lateness) -> Lateness:
    """The lateness with which the running model gives the observed delays. Other operators' trips keep `prior`."""
    calls, journey, count = network.calls, network.calls.vehicle_journey, totals.count
    traits = _traits(network)
    levels = [(level, _Cells([traits[name] for name in level.traits], journey, totals)) for level in LEVELS]
    mean = totals.seconds / np.maximum(count, 1)
    within = totals.squares / np.maximum(count, 1) - mean**2
    moved = np.rint(np.bincount(journey, totals.moved) / np.maximum(np.bincount(journey, count), 1))[journey]
    schedule = schedule_of(journey, usual_previous(network), calls.arrival + moved, calls.departure + moved)
    fitted = prior
    is_own = np.arange(len(count)) < len(network.own.calls.stop)
    luck = typical_luck(schedule, draw_keys(network))
    for _ in range(ROUNDS):
        expected = expect(typical_days(schedule, fitted, luck))
        own_mean = mean - (expected.arrival_mean - fitted.mean)
        handed_variance = expected.arrival_variance - fitted.sd**2
        usual = prior.mean.astype(float)
        unexplained = own_mean - prior.mean
        for level, cells in levels:
            correction = cells.shrunk_mean(unexplained, level.trips)
            unexplained -= correction[cells.cell]
            usual += (correction * _share(cells.days, level.days))[cells.cell]
        own_variance = within + (own_mean - usual) ** 2 - handed_variance
        variance = np.maximum(prior.sd.astype(float), LEAST_SD_SECONDS) ** 2
        for level, cells in levels:
            factors = 1 + cells.shrunk_mean(own_variance / variance - 1, level.variance_trips)
            variance = np.maximum(variance * factors[cells.cell], LEAST_SD_SECONDS**2)
        fitted = Lateness(*np.where(is_own, [usual, np.sqrt(variance)], prior).astype(np.float32))
        if not handed_variance.any():
            break
    return fitted


def _traits(network: Network) -> dict[str, np.ndarray]:
    """For each call, what LEVELS name."""
    calls = network.calls
    journey = network.calls.vehicle_journey
    starts = _starts(network)
    weekend = np.zeros(len(network.vehicle_journeys), np.int8)
    for day in reversed(network.days):
        weekend[day.vehicle_journeys] = max(usual_weekdays(day.dates)) >= 5 and len(usual_weekdays(day.dates)) <= 2
    into_trip = np.maximum(calls.arrival - network.of_calls("start"), 0)
    return {
        "line": network.of_calls("line"),
        "journey": journey,
        "stop": calls.stop,
        "starts": starts,
        "stretch": np.where(starts, 0, 1 + into_trip // STRETCH_SECONDS),
        "weekend": weekend[journey],
        "period": np.searchsorted(PERIOD_STARTS, network.of_calls("start") // 3600, "right") - 1,
    }


def _starts(network: Network) -> np.ndarray:
    return np.diff(network.calls.vehicle_journey, prepend=-1) != 0
