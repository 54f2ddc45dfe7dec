"""Journeys by origin, destination, hour and day type."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from pipeline.network.network import DayType, Network

DAILY_RHYTHM = ((4, 6.5, 18, 22), (0.25, 1, 1, 0.25))
"""Hours of the day, and how many riders set out then for each one in the daytime. An assumption, not a measurement."""

HOURS = 30
"""Of a service day. The last stands for all later ones."""
PERIOD_OF_HOUR = np.digitize(np.arange(HOURS), (10, 15))
"""The morning, the middle of the day and the rest each have their own pattern, once there are records to show it."""
PERIODS = 3


class Pattern(Protocol):
    """How journeys spread over pairs of stops."""

    @property
    def arrivals(self) -> np.ndarray:
        """For each stop, a weight for the journeys that end there."""

    def origins(self, destination: int) -> np.ndarray:
        """For each stop, a weight for the journeys from there to this destination."""


@dataclass(frozen=True)
class JourneyTable:
    """A pattern of travel. `journeys` has a row for each destination and a column for each origin."""

    journeys: csr_array
    arrivals: np.ndarray

    def origins(self, destination: int) -> np.ndarray:
        row = slice(*self.journeys.indptr[destination : destination + 2])
        return np.bincount(self.journeys.indices[row], self.journeys.data[row], len(self.arrivals))


def journey_table(origin: np.ndarray, destination: np.ndarray, journeys: np.ndarray, stops: int) -> JourneyTable:
    """Rows for the same two stops add up."""
    table = csr_array((np.asarray(journeys, float), (destination, origin)), shape=(stops, stops))
    return JourneyTable(table, table.sum(axis=1))


@dataclass(frozen=True)
class Period:
    """A `share` of a day's journeys. `hours` weighs those that start in each hour; without it, the service does."""

    pattern: Pattern
    share: float = 1
    hours: np.ndarray | None = None


@dataclass(frozen=True)
class Travel:
    """`journeys` holds the number on a day of each type, and `pattern` is theirs taken together.

    `by_day` has the periods of each day type, where they differ.
    """

    pattern: Pattern
    journeys: np.ndarray
    by_day: tuple[tuple[Period, ...], ...] = ()

    def periods(self, day: int) -> tuple[Period, ...]:
        return self.by_day[day] if self.by_day else (Period(self.pattern),)

    @property
    def most_periods(self) -> int:
        return max(map(len, self.by_day), default=1)

    def start_shares(self, network: Network, day: int, period: int) -> np.ndarray:
        """The share of a period's riders who have set out by each minute."""
        shares = start_shares_by_minute(network, network.days[day])
        hours = self.periods(day)[period].hours
        if hours is None:
            return shares
        rate = np.diff(shares)
        hour = hour_of(60 * np.arange(len(shares) - 1))
        rate = rate * hours[hour] / np.maximum(np.bincount(hour, rate), 1e-12)[hour]
        return np.append(0, np.cumsum(rate)) / max(rate.sum(), 1e-12)


def hour_of(seconds: np.ndarray) -> np.ndarray:
    return np.clip(seconds // 3600, 0, HOURS - 1).astype(np.int64)


def spread_evenly(weights: np.ndarray, count: int, offset: float) -> np.ndarray:
    """Systematic sampling: `count` indices, each about as often as its weight says. `offset` is uniform in [0, 1)."""
    wheel = np.cumsum(weights)
    return np.minimum(
        np.searchsorted(wheel, (np.arange(count) + offset) * wheel[-1] / count, "right"), np.flatnonzero(weights)[-1]
    )


def start_shares_by_minute(network: Network, day: DayType) -> np.ndarray:
    """The share of a day's riders who have set out by each minute.

    Riders come evenly through the hours of full service, and in proportion to service in the hours with less.
    Whatever the service, fewer travel in the evening and at night.
    """
    start, end = (network.column(name)[day.vehicle_journeys] // 60 for name in ("start", "end"))
    minutes = int(end.max()) + 2
    running = np.cumsum(np.bincount(start, None, minutes)[:minutes] - np.bincount(end + 1, None, minutes))
    # Riders set out from 105 minutes before a service to 15 after it. With less lead, it would pay to start late.
    nearby = np.convolve(np.maximum(running, 0), np.ones(120))[105 : 105 + minutes]
    full = np.average(nearby, weights=nearby) if nearby.any() else 1.0
    rate = np.minimum(nearby, 0.6 * full) * np.interp(np.arange(minutes) / 60, *DAILY_RHYTHM, period=24)
    return np.append(0, np.cumsum(rate)) / max(rate.sum(), 1e-9)
