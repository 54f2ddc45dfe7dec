"""Runs: each is one trip on one date, with a delay at every call."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from optimizer.problem import row_starts, spread
from pipeline.delays.free_running import free_running
from pipeline.delays.real_days import RealDay
from pipeline.network.network import Network

REACH_CALLS = 2
"""A delay counts as measured this far before a run's first observed call and after its last. Records often lack both
terminals."""


@dataclass(frozen=True)
class Runs:
    """By run: its vehicle `journey`, its `day` (an ordinal), and the first and last call that were measured.

    A run's delay at a call is at `offset[run] + call` in `arrival` and `departure`, in seconds.
    """

    journey: np.ndarray
    day: np.ndarray
    first_measured: np.ndarray
    last_measured: np.ndarray
    offset: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray

    @classmethod
    def observed(cls, network: Network, days: Mapping[date, np.ndarray]) -> Self:
        """Of the trips that were seen along most of their way, had their drivers waited nowhere."""
        parts = [(*np.zeros((4, 0), np.int64), *np.zeros((2, 0), np.float32))]
        for day, visits in days.items():
            real = RealDay.of(network, day, free_running(network, visits)).delays
            seen = ~np.isnan(real.departure)
            journey = np.unique(network.calls.vehicle_journey[seen])
            starts = row_starts(network.calls.vehicle_journey[visits["call"]], len(network.vehicle_journeys))
            first = visits["call"][starts[journey]] - REACH_CALLS
            last = visits["call"][starts[journey + 1] - 1] + REACH_CALLS
            ordinals = np.full(len(journey), day.toordinal())
            parts.append((journey, ordinals, first, last, real.arrival[seen], real.departure[seen]))
        journey, ordinals, first, last, arrival, departure = map(np.concatenate, zip(*parts, strict=True))
        return cls(journey, ordinals, first, last, _offsets(network, journey), arrival, departure)

    @classmethod
    def drawn(cls, network: Network, journeys: np.ndarray, seconds: np.ndarray) -> Self:
        """`seconds` has the delays at the calls of each of these vehicle journeys in turn."""
        first, last = (network.column(end)[journeys] for end in ("first_call", "last_call"))
        return cls(journeys, 0 * journeys, first, last, _offsets(network, journeys), seconds, seconds)

    def __len__(self) -> int:
        return len(self.journey)

    def only(self, runs: np.ndarray) -> "Runs":
        by_run = (self.journey, self.day, self.first_measured, self.last_measured, self.offset)
        journey, day, first, last, offset = (column[runs] for column in by_run)
        return Runs(journey, day, first, last, offset, self.arrival, self.departure)

    def joined(self, other: "Runs") -> "Runs":
        names = ("journey", "day", "first_measured", "last_measured", "arrival", "departure")
        columns = {name: np.append(getattr(self, name), getattr(other, name)) for name in names}
        return Runs(**columns, offset=np.append(self.offset, other.offset + len(self.arrival)))

    def lost_seconds(
        self, network: Network, journey: np.ndarray, opens: np.ndarray, closes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For stretches between two calls, in order of `journey`: each run that measured one, which, and its loss.

        A stretch ends when the bus is ready to go on, or where the timetable has it stand, when it arrives.
        """
        starts = row_starts(journey, len(network.vehicle_journeys))
        run, row = spread(starts[self.journey], starts[self.journey + 1])
        measured = (opens[row] >= self.first_measured[run]) & (closes[row] <= self.last_measured[run])
        run, row = run[measured], row[measured]
        stands = network.calls.departure[closes] > network.calls.arrival[closes]
        stands |= closes == network.column("last_call")[journey]
        end = self.offset[run] + closes[row]
        ready = np.where(stands[row], self.arrival[end], self.departure[end])
        return run, row, ready - self.departure[self.offset[run] + opens[row]]


def _offsets(network: Network, journeys: np.ndarray) -> np.ndarray:
    first = network.column("first_call")[journeys]
    sizes = network.column("last_call")[journeys] + 1 - first
    return np.cumsum(sizes) - sizes - first
