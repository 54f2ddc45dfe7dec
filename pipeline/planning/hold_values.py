"""What holds are worth on the typical days: the riders who then catch their bus, against those who are kept waiting."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.compiled import inner, kernel
from optimizer.problem import records, row_starts
from pipeline.assignment.delay_costs import DelayCosts
from pipeline.network.holds import DAY_KINDS
from pipeline.rules.holdable import DIRECTIONS

PAIR = np.dtype(
    [
        *((name, "i4") for name in ("feeder_call", "departure_call", "gap_seconds", "room_seconds")),
        *((name, "i4") for name in ("journey", "hour", "kinds", "direction", "feeder_direction")),
        ("cost_a_second", "f4"),
        ("barred", "?"),
    ]
)
STAKE = np.dtype([("feeder_call", "i4"), ("gap_seconds", "i4"), ("minutes", "f4")])
"""In both, `gap_seconds` is the printed time from the end of the walk to the departure.

No new rule covers a pair that is `barred`.
"""
BARRED_MINUTES = -1e12
ALL_KINDS = 2 ** len(DAY_KINDS) - 1
DIRECTION_COUNT = len(DIRECTIONS)


class HoldDays(NamedTuple):
    """Delays by call and day. Call c's `stakes` start at `first_stake[c]`. Holds that are taken add to `left`."""

    arrived: np.ndarray
    left: np.ndarray
    first_stake: np.ndarray
    stakes: np.ndarray


class Scope(NamedTuple):
    """The best rule for some pairs of one route at one stop, and its gain in rider-minutes of an average day."""

    gain: float
    direction: int
    kinds: int
    from_hour: int
    until_hour: int
    minutes: int


def hold_days(costs: DelayCosts) -> HoldDays:
    arrived, left = costs.router.typical_days(costs.plan)
    stakes = costs.stakes.sort_values("departure_call", kind="stable")
    table = records(STAKE, **{name: stakes[name] for name in STAKE.names or ()})
    return HoldDays(arrived, left, row_starts(stakes.departure_call.to_numpy(), len(left)), table)


def pair_records(costs: DelayCosts, pairs: pd.DataFrame) -> np.ndarray:
    """A bus waits only on the days on which its feeder runs. A driver needs an exact printed time to wait from."""
    network = costs.router.network
    call = pairs.departure_call.to_numpy()
    share = pairs.share / network.journey_shares()[network.calls.vehicle_journey[call]]
    columns = {name: pairs[name] for name in PAIR.names or () if name in pairs}
    cost = share * costs.on_waiting[call] / 60
    return records(
        PAIR, **columns, gap_seconds=-pairs.short_seconds, cost_a_second=cost, barred=~network.calls.timepoint[call]
    )


@kernel
def best_scope(days: HoldDays, pairs: np.ndarray, most_minutes: int) -> Scope:
    """`pairs` are in order of hour and departure. Of rules that gain the same, the one that names no direction wins."""
    best = Scope(0.0, 0, 0, 0, 0, 0)
    for minutes in range(1, most_minutes + 1):
        gains = gains_of(days, pairs, 60 * minutes, False)
        for row in range(len(pairs)):
            if pairs[row]["barred"]:
                gains[row] = BARRED_MINUTES
        for direction in range(DIRECTION_COUNT):
            for kinds in range(1, ALL_KINDS + 1):
                found = _best_hours(pairs, gains, Scope(0.0, direction, kinds, 0, 0, minutes))
                best = found if found.gain > best.gain else best
    return best


@kernel
def gains_of(days: HoldDays, pairs: np.ndarray, seconds: int, takes: bool) -> np.ndarray:
    """What each pair adds to those before it at its departure. If it `takes` them, the buses leave that late."""
    gains = np.zeros(len(pairs))
    left = days.left[0].copy()
    for row in range(len(pairs)):
        pair = pairs[row]
        call = pair["departure_call"]
        if row == 0 or call != pairs[row - 1]["departure_call"]:
            left = days.left[call] if takes else days.left[call].copy()
        longest = min(seconds, pair["room_seconds"])
        if longest + pair["gap_seconds"] >= 0:
            gains[row] = _gain(days, pair, longest, left)
    return gains


@inner
def _gain(days: HoldDays, pair: np.ndarray, longest: int, left: np.ndarray) -> float:
    """A wait for one feeder also lets the riders of others catch the bus. It adds to how late the bus has `left`."""
    call = pair["departure_call"]
    total = 0.0
    for day in range(len(left)):
        until = min(days.arrived[pair["feeder_call"], day] - pair["gap_seconds"], longest)
        if until > left[day]:
            total -= pair["cost_a_second"] * (until - left[day])
            for row in range(days.first_stake[call], days.first_stake[call + 1]):
                stake = days.stakes[row]
                if left[day] < days.arrived[stake["feeder_call"], day] - stake["gap_seconds"] <= until:
                    total += stake["minutes"]
            left[day] = until
    return total / len(left)


@inner
def _best_hours(pairs: np.ndarray, gains: np.ndarray, scope: Scope) -> Scope:
    """The run of whole hours with the greatest sum, by Kadane's method."""
    best, total, since = scope, 0.0, 0
    for row in range(len(pairs)):
        pair = pairs[row]
        if total <= 0 and (row == 0 or pairs[row - 1]["hour"] != pair["hour"]):
            total = 0.0
            since = pair["hour"]
        goes_that_way = scope.direction == 0 or scope.direction == pair["direction"]
        if goes_that_way and pair["kinds"] & ~scope.kinds == 0:
            total += gains[row]
        if total > best.gain and (row + 1 == len(pairs) or pairs[row + 1]["hour"] != pair["hour"]):
            best = Scope(total, scope.direction, scope.kinds, since, pair["hour"] + 1, scope.minutes)
    return best
