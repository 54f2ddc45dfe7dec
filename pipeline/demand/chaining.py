"""Chains fare taps into journeys. A rider gets off near their next boarding, and ends the day where it began.

The method is known as trip chaining. Two rides are one journey if the rider took the first bus that they could, and did
not go back the way they came.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.compiled import kernel
from pipeline.delays.running import usual_previous
from pipeline.network.network import Network

FURTHEST_METRES = 1000
"""A ride that passes no nearer than this to the next boarding has no known end."""
TRANSFER_METRES = 500
SECONDS_A_METRE = 2
"""What a walk counts for in the choice of where to get off. It is about twice its time."""
LONG_WALK_SECONDS = 15 * 60
"""A rider stays aboard this much longer, if the bus then comes within a transfer's walk."""
LONGEST_WAIT_SECONDS = 90 * 60
GRACE_SECONDS = 8 * 60
"""A bus that was due this soon after the rider's own may have been missed. One that was due later was let go."""
BLIND_GAP_SECONDS = 60 * 60
"""Where the buses are not known, two taps this close together are a transfer."""
ERRAND_SECONDS = 15 * 60
"""Nobody rides to a place for less than this."""
SEATED_SECONDS = 20 * 60


class Course(NamedTuple):
    """For each call: where it is, when the bus arrives, whether riders get off, and the call that comes next."""

    positions: np.ndarray
    arrival: np.ndarray
    alights: np.ndarray
    following: np.ndarray
    bus: np.ndarray


class Chainer:
    def __init__(self, network: Network) -> None:
        calls, column = network.calls, network.column
        self.network = network
        self.positions = np.vstack([network.positions, [np.nan, np.nan]]).astype(np.float32)
        following = np.arange(1, len(calls.stop) + 1)
        following[column("last_call")] = -1
        previous = usual_previous(network)
        later = np.flatnonzero(previous >= 0)
        later = later[column("start")[later] - column("end")[previous[later]] <= SEATED_SECONDS]
        following[column("last_call")[previous[later]]] = column("first_call")[later]
        times, buses = calls.arrival.astype(np.int64), calls.vehicle_journey.astype(np.int64)
        self.course = Course(self.positions[calls.stop], times, calls.alights.copy(), following, buses)
        self.bus_before = _previous_departures(network)

    def chain(self, taps: pd.DataFrame) -> pd.DataFrame:
        """`taps` are sorted by card, date and time, and have a route, stop and call, or -1.

        This adds `transfers` (whether the ride continues the journey of the row before), `from_route` (that row's, as
        it gets off) and, on a journey's first ride, its `destination`, or -1.
        """
        stop, call = taps.stop.to_numpy(), taps.call.to_numpy(np.int64)
        opens = np.diff(taps.card, prepend=taps.card.iloc[0] + np.uint64(1)) != 0
        opens |= np.diff(taps.date, prepend=0) != 0
        closes = np.roll(opens, -1)
        target = np.where(closes, _first_of(opens, stop), np.roll(stop, -1))
        target[opens & closes] = -1
        off = _alightings(self.course, call, self.positions[target])
        end = np.where(off >= 0, self.network.calls.stop[off], np.where(call < 0, target, -1))
        route = np.where(off >= 0, self.network.of_calls("route", off), taps.route)
        transfers = ~opens & self._connects(taps, np.roll(off, 1), np.roll(route, 1))
        # A day's last ride is only supposed to lead home, so its end says little of the way back.
        returns = self._metres(np.roll(stop, 1), end) <= TRANSFER_METRES
        wait = self.network.calls.departure[call] - self.network.calls.arrival[np.roll(off, 1)]
        is_open = closes & ((call < 0) | ((wait <= ERRAND_SECONDS) & (np.roll(route, 1) != taps.route)))
        transfers &= ~(returns & (self._metres(np.roll(stop, 1), stop) > TRANSFER_METRES) & ~is_open)
        last = np.flatnonzero(~np.roll(transfers, -1))
        destination = np.full(len(taps), -1)
        destination[~transfers] = np.where(opens[~transfers] & closes[last], -1, end[last])
        destination[~(self._metres(stop, destination) > TRANSFER_METRES)] = -1
        return taps.assign(transfers=transfers, from_route=np.roll(route, 1), destination=destination)

    def _connects(self, taps: pd.DataFrame, off: np.ndarray, from_route: np.ndarray) -> np.ndarray:
        """Whether each ride follows closely on the one before it, which ended at the call `off`."""
        calls, of_calls = self.network.calls, self.network.of_calls
        call, seconds = taps.call.to_numpy(), taps.seconds.to_numpy()
        earlier = np.roll(call, 1)
        arrives = calls.arrival[off]
        wait = calls.departure[call] - arrives
        # At a terminus, the route's next trip may lead on: round a loop, or back by other streets.
        ends_there = self._metres(calls.stop[of_calls("last_call", earlier)], calls.stop[call]) <= TRANSFER_METRES
        other_way = (from_route == taps.route) & (of_calls("line", off) != of_calls("line", call)) & ~ends_there
        is_further = call - of_calls("first_call", call) > earlier - of_calls("first_call", earlier)
        stops_over = (of_calls("pattern", earlier) == of_calls("pattern", call)) & is_further
        known = (off >= 0) & (self._metres(calls.stop[off], calls.stop[call]) <= TRANSFER_METRES)
        known &= (wait >= -GRACE_SECONDS) & (wait <= LONGEST_WAIT_SECONDS) & ~other_way & ~stops_over
        known &= self.bus_before[call] <= arrives + GRACE_SECONDS
        blind = (seconds - np.roll(seconds, 1) <= BLIND_GAP_SECONDS) & ((from_route != taps.route) | (from_route < 0))
        return np.asarray(np.where((call >= 0) & (earlier >= 0), known, blind))

    def _metres(self, these: np.ndarray, those: np.ndarray) -> np.ndarray:
        return np.hypot(*(self.positions[these] - self.positions[those]).T)


def _first_of(opens: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row, the value of the row that opens its run."""
    return values[opens][np.cumsum(opens) - 1]


def _previous_departures(network: Network) -> np.ndarray:
    """For each call, when the bus before it on the same pattern left that stop, on its commonest day."""
    previous = np.full(len(network.vehicle_journeys), -1)
    for day in reversed(network.days):
        journeys = pd.Series(day.vehicle_journeys)
        previous[journeys] = journeys.groupby(network.column("pattern")[journeys]).shift(fill_value=-1)
    before = previous[network.calls.vehicle_journey]
    call = np.arange(len(before)) - network.of_calls("first_call") + network.column("first_call")[before]
    return np.where(before >= 0, network.calls.departure[np.where(before >= 0, call, 0)], -1)


@kernel
def _alightings(course: Course, boarded: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each ride, the call of its trip or of the bus's next that brings the rider to the target soonest, or -1."""
    found = np.full(len(boarded), -1)
    for ride in range(len(boarded)):
        if boarded[ride] < 0 or np.isnan(targets[ride, 0]):
            continue
        call = boarded[ride]
        least = np.inf
        trips = 0
        while course.following[call] >= 0:
            trips += course.bus[course.following[call]] != course.bus[call]
            call = course.following[call]
            if trips > 1 or course.arrival[call] > least:
                break
            east = course.positions[call, 0] - targets[ride, 0]
            north = course.positions[call, 1] - targets[ride, 1]
            metres = np.sqrt(east * east + north * north)
            cost = (
                course.arrival[call] + SECONDS_A_METRE * metres + (LONG_WALK_SECONDS if metres > TRANSFER_METRES else 0)
            )
            if course.alights[call] and metres <= FURTHEST_METRES and cost < least:
                found[ride], least = call, cost
    return found
