"""What it costs riders if a bus is a little later than usual: after a short layover, or after its driver has waited."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.compiled import kernel
from pipeline.assignment.assignment import Assignment
from pipeline.delays.expected import ExpectedDelays, miss_chances
from pipeline.delays.running import MEMORY_SECONDS, Schedule
from pipeline.delays.shape import excess
from pipeline.network.holds import NO_WAIT
from pipeline.network.plan import Plan
from pipeline.routing.first_stop import MOST_TIMED_SHARE
from pipeline.routing.router import Router

TYPICAL_SECONDS = 60
"""The delay that a layover or a hold passes on, when it passes any on. Its harm is measured at this size."""


@dataclass(frozen=True)
class DelayCosts:
    """For an assignment's riders under a plan. Costs are rider-minutes of an average day, for a minute's delay."""

    assignment: Assignment
    router: Router
    plan: Plan

    @cached_property
    def delays(self) -> ExpectedDelays:
        return self.router.expected_delays(self.plan)

    @cached_property
    def stakes(self) -> pd.DataFrame:
        """The transfers that luck decides: those that riders plan, and those that they catch if the bus is still there.

        Columns: feeder_call, departure_call, gap_seconds (from the end of the walk), hold_seconds, the chance that it
        is `missed`, and the `minutes` that are then lost.
        """
        rows, network = self.assignment.transfers, self.router.network
        feeder, departure = (self.plan.shifts[network.column("trip")[end]] for end in network.transfer_ends(rows))
        spare = rows.slack_seconds.to_numpy() + 60 * (departure - feeder)
        minutes = np.where(spare < 0, rows.overdue, rows.risk.to_numpy() * (spare // 60 <= rows.until.to_numpy()))
        at = np.flatnonzero(minutes > 0)
        stakes = {end: rows[end].to_numpy()[at] for end in ("feeder_call", "departure_call")}
        stakes |= {"gap_seconds": spare[at] + rows.margin_seconds.to_numpy()[at], "minutes": minutes[at]}
        holds = self.router.holds_under(self.plan)
        stakes["hold_seconds"] = np.append(holds["longest_seconds"], NO_WAIT)[hold_of(stakes, holds)]
        return pd.DataFrame(stakes | {"missed": miss_chances(self.delays, stakes, stakes["gap_seconds"])}, copy=False)

    @cached_property
    def on_arriving(self) -> np.ndarray:
        """For each call: riders end their journey later there, and more of them miss their next bus."""
        return self.assignment.arrivals + self._more_misses("feeder_call", -TYPICAL_SECONDS)

    @cached_property
    def on_leaving(self) -> np.ndarray:
        """For each call: more riders catch the bus there, so the cost is negative.

        Those who walk up lose nothing on the whole: for as much as some wait longer, others no longer just miss it.
        """
        rows, boardings = self.assignment.transfers, self.assignment.boardings
        setting_out = boardings - np.bincount(rows.departure_call, rows.riders, len(boardings))
        walking_up = (1 - MOST_TIMED_SHARE) * np.maximum(setting_out, 0)
        return self._more_misses("departure_call", TYPICAL_SECONDS) - walking_up

    def on_starting(self) -> np.ndarray:
        """For each vehicle journey. The delay fades on the way, and lets more riders catch the bus."""
        network = self.router.network
        kept = np.exp(-np.maximum(network.calls.arrival - network.of_calls("start"), 0) / MEMORY_SECONDS)
        costs = kept * (self.on_arriving + self.on_leaving)
        return np.maximum(np.bincount(network.calls.vehicle_journey, costs, len(network.vehicle_journeys)), 0)

    @cached_property
    def on_waiting(self) -> np.ndarray:
        """For each call, what a wait there costs at later stops, to the end of the block."""
        schedule = self.router.schedule_under(self.plan)
        latest_first = np.argsort(-schedule.departure[schedule.first_call[:-1]], kind="stable")
        return np.maximum(_passed_back(schedule, latest_first, self.delays, self.on_arriving, self.on_leaving), 0)

    def _more_misses(self, end: str, seconds: int) -> np.ndarray:
        rows = self.stakes
        more = miss_chances(self.delays, rows, rows.gap_seconds + seconds) - rows.missed
        return np.bincount(rows[end], rows.minutes * more, len(self.assignment.arrivals)) * 60 / TYPICAL_SECONDS


def hold_of(transfers: pd.DataFrame, holds: np.ndarray) -> np.ndarray:
    """For rows with a feeder_call and a departure_call, the position of their longest hold, or -1."""
    if not len(holds):
        return np.full(len(transfers["feeder_call"]), -1)
    wanted, keys = (
        np.asarray(rows["feeder_call"], np.int64) << 32 | np.asarray(rows["departure_call"])
        for rows in (transfers, holds)
    )
    order = np.lexsort((-holds["longest_seconds"], keys))
    found = order.take(np.searchsorted(keys[order], wanted), mode="clip")
    return np.where(keys[found] == wanted, found, -1)


@kernel
def _passed_back(
    schedule: Schedule,
    latest_first: np.ndarray,
    delays: ExpectedDelays,
    on_arriving: np.ndarray,
    on_leaving: np.ndarray,
) -> np.ndarray:
    further_on = np.zeros(len(on_arriving))
    after_end = np.zeros(len(latest_first))
    for journey in latest_first:
        first = schedule.first_call[journey]
        last = schedule.first_call[journey + 1] - 1
        cost = on_arriving[last] + after_end[journey]
        for call in range(last - 1, first, -1):
            further_on[call] = cost
            dwell = schedule.departure[call] - schedule.arrival[call]
            passed = _share_passed(delays, call, dwell) if dwell > 0 else 1.0
            cost = on_arriving[call] + passed * (on_leaving[call] + cost)
        further_on[first] = cost
        before = schedule.previous[journey]
        if before >= 0:
            end = schedule.first_call[before + 1] - 1
            passed = _share_passed(delays, end, schedule.departure[first] - schedule.arrival[end])
            after_end[before] += passed * (on_leaving[first] + cost)
    return further_on


@kernel
def _share_passed(delays: ExpectedDelays, call: int, standing_seconds: int) -> float:
    """Of a typical wait, by a bus that is due to stand so long after this arrival."""
    mean, variance = float(delays.arrival_mean[call]), float(delays.arrival_variance[call])
    usual = excess(mean, variance, float(standing_seconds))[0]
    return (excess(mean + TYPICAL_SECONDS, variance, float(standing_seconds))[0] - usual) / TYPICAL_SECONDS
