"""An observed day, run again on a timetable whose trips may have moved."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from optimizer.compiled import kernel
from pipeline.delays.running import MEMORY_SECONDS, ActualTimes, Schedule
from pipeline.network.network import Network
from pipeline.observations.records import first_known

SEEN_SHARE = 0.5
"""A trip is seen if its observations span this share of its stops, and a day if this share of its trips is."""


class RealDelays(NamedTuple):
    """Seconds for each call, NaN on trips that were not seen. `moved` is as in a VISIT record."""

    arrival: np.ndarray
    departure: np.ndarray
    moved: np.ndarray


@dataclass(frozen=True)
class RealDay:
    date: datetime.date
    delays: RealDelays

    @classmethod
    def of(cls, network: Network, day: datetime.date, visits: np.ndarray) -> Self:
        """Delays are interpolated between the observed stops, and held before the first and after the last."""
        calls, seen = network.calls, visits["call"]
        wanted = np.flatnonzero(seen_journeys(network, visits)[calls.vehicle_journey])
        bus = calls.vehicle_journey[wanted]
        first, last = (np.searchsorted(calls.vehicle_journey[seen], bus, side) for side in ("left", "right"))
        along = wanted.clip(seen[first], seen[last - 1])
        came, left = visits["arrival"], visits["departure"]
        table = np.full((3, len(calls.stop)), np.nan, np.float32)
        for row, known in enumerate((first_known(came, left), first_known(left, came), visits["moved"])):
            table[row, wanted] = np.interp(along, seen, known)
        return cls(day, RealDelays(*table))

    def covers(self, network: Network, journeys: np.ndarray) -> bool:
        own = journeys[journeys < len(network.own.vehicle_journeys)]
        seen = ~np.isnan(self.delays.departure[network.column("first_call")[own]])
        return len(seen) > 0 and seen.mean() >= SEEN_SHARE


def seen_journeys(network: Network, visits: np.ndarray) -> np.ndarray:
    """For each vehicle journey, whether one date's visits show enough of it."""
    first, last = network.column("first_call"), network.column("last_call")
    opens, closes = np.searchsorted(visits["call"], first), np.searchsorted(visits["call"], last, "right")
    span = visits["call"].take(closes - 1, mode="clip") - visits["call"].take(opens, mode="clip") + 1
    return (closes > opens) & (span >= SEEN_SHARE * (last - first + 1))


@kernel
def replay(schedule: Schedule, real: RealDelays, shift: np.ndarray, simulated: ActualTimes) -> ActualTimes:
    """The observed delays, carried over to the moved trips. A layover that has changed hands on more of them, or less.

    `shift` is how far `schedule` has moved each vehicle journey from the network's times. Others stay `simulated`.
    """
    arrived, left = simulated.arrival.copy(), simulated.departure.copy()
    for journey in schedule.order:
        first, before, more = schedule.first_call[journey], schedule.previous[journey], 0.0
        if np.isnan(real.departure[first]):
            continue
        end = schedule.first_call[before + 1] - 1
        if before >= 0 and not np.isnan(real.arrival[end]):
            came_then = schedule.arrival[end] - shift[before] + real.moved[end] + round(real.arrival[end])
            due_then = schedule.departure[first] - shift[journey] + real.moved[first]
            more = max(arrived[end] - schedule.departure[first], 0) - max(came_then - due_then, 0)
            more = max(more, -max(real.departure[first], 0))
        for call in range(first, schedule.first_call[journey + 1]):
            handed_on = more * np.exp(-(schedule.arrival[call] - schedule.arrival[first]) / MEMORY_SECONDS)
            came = schedule.arrival[call] + round(real.arrival[call] + handed_on)
            leaves = schedule.departure[call] + round(real.departure[call] + handed_on)
            arrived[call] = max(min(came, leaves), left[call - 1]) if call > first else leaves
            left[call] = max(leaves, arrived[call])
    return ActualTimes(arrived, left)
