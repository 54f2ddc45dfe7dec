"""What each rule does on the typical days: how often the driver waits, who then catches the bus, and who is delayed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.assignment.assignment import Assignment
from pipeline.network.holds import printed_gaps
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.holding import Holding
from pipeline.routing.router import Router

ON_TIME_SECONDS = 300
"""A departure is on time up to this late. Holds also stop buses running early, but that would hide their cost."""


@dataclass(frozen=True)
class HoldEffects:
    """`on_time` is the share of all departures from timepoints, without the holds and with them.

    `rules` has a row for each rule: departures, wait_share, mean_wait_minutes, caught_share_before and _after,
    riders_kept_waiting (on an average day), and on_time_share_before and _after (of its buses, from its stop on).
    """

    rules: pd.DataFrame
    on_time: tuple[float, float]


@dataclass(frozen=True)
class _Days:
    """By pair and day, how late riders are `ready` and the bus has `left`. By call, the share `on_time`."""

    ready: np.ndarray
    left: np.ndarray
    on_time: np.ndarray


def hold_effects(router: Router, plan: Plan, holding: Holding) -> HoldEffects:
    network, pairs = router.network, plan.holds.pairs
    call = pairs["departure_call"]
    before, after = (_run(router, each, pairs) for each in (plan.without_holds(), plan))
    waits = np.maximum(np.minimum(after.ready, pairs["longest_seconds"][:, None]) - np.maximum(before.left, 0), 0)
    share = holding.holdable.meetings.days_of(pairs["feeder_call"], call) @ [day.share for day in network.days]
    timepoints = _timepoints(network)
    rows = pd.DataFrame(
        {
            "share": 1.0,
            "waits": (waits > 0).mean(axis=1),
            "seconds": waits.mean(axis=1),
            "caught_before": (before.ready <= before.left).mean(axis=1),
            "caught_after": (after.ready <= after.left).mean(axis=1),
            "timepoints": _from_here(network, timepoints > 0, call),
            "on_time_before": _from_here(network, before.on_time * (timepoints > 0), call),
            "on_time_after": _from_here(network, after.on_time * (timepoints > 0), call),
        }
    )
    aboard = _from_here(network, _alightings(holding.assignment), call + 1)
    kept_waiting = rows.waits * aboard * share / network.journey_shares()[network.calls.vehicle_journey[call]]
    sums = rows.mul(share, axis=0).groupby(pairs["rule"]).sum()
    table = {
        "departures": pd.Series(call).groupby(pairs["rule"]).nunique(),
        "wait_share": sums.waits / sums.share,
        "mean_wait_minutes": (sums.seconds / sums.waits).fillna(0) / 60,
        "caught_share_before": sums.caught_before / sums.share,
        "caught_share_after": sums.caught_after / sums.share,
        "riders_kept_waiting": kept_waiting.groupby(pairs["rule"]).sum(),
        "on_time_share_before": sums.on_time_before / sums.timepoints,
        "on_time_share_after": sums.on_time_after / sums.timepoints,
    }
    overall = (float(each.on_time @ timepoints / (timepoints.sum() or 1)) for each in (before, after))
    return HoldEffects(pd.DataFrame(table), (next(overall), next(overall)))


def _run(router: Router, plan: Plan, pairs: np.ndarray) -> _Days:
    came, left = router.typical_days(plan)
    feeder_call, call = pairs["feeder_call"], pairs["departure_call"]
    spare = printed_gaps(router.network, plan.shifts, feeder_call, call) - pairs["walk_seconds"]
    return _Days(came[feeder_call] - spare[:, None], left[call], (left <= ON_TIME_SECONDS).mean(axis=1))


def _timepoints(network: Network) -> np.ndarray:
    """For each call, how often it is a departure of one of the feed's buses from a timepoint."""
    calls = network.calls
    number = np.arange(len(calls.stop))
    is_bus = network.routes.is_bus.to_numpy()[network.of_calls("route")] & (number < len(network.own.calls.stop))
    leaves = calls.timepoint & is_bus & (number < network.of_calls("last_call"))
    return network.journey_shares()[calls.vehicle_journey] * leaves


def _alightings(assignment: Assignment) -> np.ndarray:
    rows = assignment.transfers
    return assignment.arrivals + np.bincount(rows.feeder_call, rows.riders, len(assignment.arrivals))


def _from_here(network: Network, amounts: np.ndarray, calls: np.ndarray) -> np.ndarray:
    """The sums from each of these calls to the end of its trip."""
    totals = np.append(0, np.cumsum(amounts, dtype=float))
    return totals[network.of_calls("last_call", calls) + 1] - totals[calls]
