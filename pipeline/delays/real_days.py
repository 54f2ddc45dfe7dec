"""An observed day, run again on a timetable whose trips may have moved."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pipeline.delays.running import OwnDelays, Schedule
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
        calls = network.calls
        seen = visits["call"]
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


def as_observed(
    schedule: Schedule, real: RealDelays, shift: np.ndarray, otherwise: OwnDelays
) -> tuple[Schedule, OwnDelays]:
    """The day to run: the observed delays, carried over to the moved trips, and `otherwise` where none was seen.

    `shift` is how far `schedule` has moved each vehicle journey from the network's times. A layover that has changed
    hands on more than it did, or less. After a trip that nobody saw, that cannot be known.
    """
    first = schedule.first_call[:-1]
    before = schedule.previous
    end = schedule.first_call[before + 1] - 1
    came_then = (
        schedule.arrival[end] - schedule.slack[end] - shift[before] + real.moved[end] + np.rint(real.arrival[end])
    )
    due_then = schedule.departure[first] - shift + real.moved[first]
    handed_then = np.nan_to_num(np.maximum(came_then - due_then, 0))
    is_seen = ~np.isnan(real.departure[first])
    arrival = np.minimum(real.arrival, real.departure + (schedule.departure - schedule.arrival))
    columns = (
        np.where(np.isnan(arrival), otherwise.arrival, arrival),
        np.where(np.isnan(arrival), otherwise.departure, real.departure),
        np.where(is_seen, handed_then, np.nan),
    )
    previous = np.where(is_seen & ~is_seen[before], -1, before)
    return schedule._replace(previous=previous), OwnDelays(*(column.astype(np.float32) for column in columns))
