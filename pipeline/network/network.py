"""The network: a feed's stops, routes, trips and days, as numbers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, tzinfo
from functools import cached_property, wraps
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from pipeline.errors import Flaws

Value = TypeVar("Value")


class Calls(NamedTuple):
    """Every vehicle journey's stops in order, with times in seconds of its service day.

    Blank times are interpolated by distance. `skew` is how much later they are if interpolated by count of stops, as
    some trip planners do. `sequence` is the feed's stop_sequence, and a `timepoint` has a time that is not approximate.
    """

    vehicle_journey: np.ndarray
    stop: np.ndarray
    arrival: np.ndarray
    departure: np.ndarray
    boards: np.ndarray
    alights: np.ndarray
    skew: np.ndarray
    sequence: np.ndarray
    timepoint: np.ndarray


@dataclass(frozen=True)
class Night:
    """Vehicle journeys of the days before or after that riders can meet, and on how many dates it is these.

    `offsets` turns each vehicle journey's times into times of this day. Days are 23 or 25 hours apart where the
    clocks change.
    """

    vehicle_journeys: np.ndarray
    offsets: np.ndarray
    dates: int


@dataclass(frozen=True)
class DayType:
    """The dates on which the same trips run, in order of departure. `share` is of the days to improve."""

    name: str
    dates: list[date]
    services: frozenset[str]
    vehicle_journeys: np.ndarray
    nights: list[Night]
    share: float


@dataclass(frozen=True)
class Network:
    """Tables refer to each other by row number.

    stops: stop_id, name, lon, lat, x and y (metres in `projection`; NaN if unknown), station (its parent, or itself).
    routes: route_id, name, long_name, agency_id, agency_name, route_type, is_bus.
    trips, one row for each thing that shifts, which is a timetabled trip or a window of `frequencies.txt`:
        trip_id, route, service_id, block_id, direction_id, headsign, window_line (its line in that file, or -1),
        window_start, window_end, headway_seconds (0 unless departures are inexact), movable.
    vehicle_journeys, one row for each departure of a trip, so several for a window:
        trip, route, line (a route in one direction), pattern (a route's sequence of stops), block (-1 for none),
        block_name (the same for blocks of several agencies that share an id),
        timetabled, routable, start, end, first_arrival, last_departure (seconds), first_stop, last_stop,
        first_call, last_call, first_line and last_line (in `stop_times.txt`).
    transfers: the rows of `transfers.txt`, with type, from_stop, to_stop, from_route, to_route (-1 where blank),
        from_trip_id, to_trip_id, seconds, and hold_seconds (NaN unless Syncbus wrote the row for a hold).
    pathways: from_stop, to_stop, seconds, metres (NaN if unknown); one row for each direction.
    date_weights: how much each date with service counts towards the days' shares.
    past: the dates with service that count for nothing because they are over.

    Where other operators' trips are joined in, `alone` is the network without them. Its rows come first in each table.
    `gateways` maps each stop that stands for their service beyond the feed's area to the stop where it comes in.
    """

    stops: pd.DataFrame
    routes: pd.DataFrame
    trips: pd.DataFrame
    vehicle_journeys: pd.DataFrame
    calls: Calls
    days: list[DayType]
    transfers: pd.DataFrame
    pathways: pd.DataFrame
    projection: str
    flaws: Flaws
    date_weights: dict[date, float]
    alone: "Network | None" = None
    gateways: dict[int, int] = field(default_factory=dict)
    time_zone: tzinfo = UTC
    past: frozenset[date] = frozenset()

    @property
    def own(self) -> "Network":
        """The feed's own part: what can move, is written, and takes buses."""
        return self.alone or self

    @cached_property
    def positions(self) -> np.ndarray:
        return np.column_stack([self.stops.x.to_numpy(), self.stops.y.to_numpy()])

    def journey_shares(self) -> np.ndarray:
        """For each vehicle journey, the share of service days on which it runs."""
        return self._shares.copy()

    @cached_property
    def _shares(self) -> np.ndarray:
        shares = np.zeros(len(self.vehicle_journeys))
        for day in self.days:
            shares[day.vehicle_journeys] += day.share
        return shares

    def exact_journeys(self) -> np.ndarray:
        """For each vehicle journey, whether its times are exact, and do not just stand for a headway."""
        return (self.trips.headway_seconds.to_numpy() == 0)[self.column("trip")]

    def column(self, name: str) -> np.ndarray:
        """A column of `vehicle_journeys`."""
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        """A search asks for them thousands of times, and pandas is slow to answer."""
        return {name: cells.to_numpy() for name, cells in self.vehicle_journeys.items()}

    def of_calls(self, name: str, calls: np.ndarray | slice = slice(None)) -> np.ndarray:
        """That column's value for each of these calls."""
        return self.column(name)[self.calls.vehicle_journey[calls]]

    def transfer_ends(self, transfers: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """For rows with a feeder_call and a departure_call, the vehicle journeys of the two."""
        return self.calls.vehicle_journey[transfers.feeder_call], self.calls.vehicle_journey[transfers.departure_call]

    def trip_shares(self) -> np.ndarray:
        """For each trip, the share of service days on which it runs."""
        shares = np.zeros(len(self.trips))
        shares[self.column("trip")] = self._shares
        return shares

    def ended_trips(self) -> np.ndarray:
        """For each trip, whether it has dates, and all of them are `past`."""
        ran, to_run = np.zeros((2, len(self.trips)), bool)
        for day in self.days:
            (ran if self.past.issuperset(day.dates) else to_run)[self.column("trip")[day.vehicle_journeys]] = True
        return ran & ~to_run

    def consecutive_journeys(self, column: str, among: np.ndarray | None = None) -> pd.DataFrame:
        """Pairs (a, b) of vehicle journeys with the same value in a column that follow each other on some day.

        `among` marks the vehicle journeys that count; by default, the timetabled ones.
        """
        group = self.column(column)
        counts = (self.column("timetabled") if among is None else among) & (group >= 0)
        narrow = group.astype(np.min_scalar_type(group.max(initial=0)))  # Small types sort much faster.
        pairs = [np.zeros(0, np.int64)]
        for day in self.days:
            journeys = day.vehicle_journeys[counts[day.vehicle_journeys]]
            journeys = journeys[np.argsort(narrow[journeys], kind="stable")]
            pairs.append((journeys[:-1] * len(group) + journeys[1:])[np.diff(group[journeys]) == 0])
        keys = pd.unique(np.concatenate(pairs))
        return pd.DataFrame(dict(zip("ab", np.divmod(keys, max(len(group), 1)), strict=True)))


def once_a_network(work: Callable[[Network], Value]) -> Callable[[Network], Value]:
    """The network keeps the answer, as it does a cached property's. Callers must not change it."""

    @wraps(work)
    def kept(network: Network) -> Value:
        if work.__name__ not in vars(network):
            vars(network)[work.__name__] = work(network)
        return vars(network)[work.__name__]

    return kept
