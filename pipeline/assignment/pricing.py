"""An assignment as costs on the difference of two trips' shifts: transfers, gaps at the first stop, layovers, holds."""

import numpy as np
import pandas as pd

from optimizer.compiled import kernel
from optimizer.objectives.riders import Waiting
from optimizer.problem import records
from pipeline.assignment.assignment import Assignment
from pipeline.assignment.delay_costs import DelayCosts, hold_of
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.delays.expected import ExpectedDelays, chance_with_hold, miss_chances
from pipeline.delays.shape import excess
from pipeline.network.holds import NO_WAIT, printed_gaps
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.routing.router import Router

ROW = np.dtype(
    [
        *((name, "i4") for name in ("pair", "sign", "feeder_call", "departure_call", "until")),
        *((f"{name}_seconds", "i4") for name in ("slack", "margin", "hold", "walk", "window")),
        *((name, "f4") for name in ("worth", "overdue", "risk")),
    ]
)


def price_shifts(assignment: Assignment, router: Router, around: Plan, reach: int) -> Waiting:
    """For shifts up to `reach` either way. Delays and holds are as they would be under the plan `around`."""
    network = router.network
    count = len(around.shifts)
    costs = DelayCosts(assignment, router, around)
    holds = np.append(router.practice, around.holds.pairs)
    rows = _with_holds(assignment.transfers, holds)
    trip = network.column("trip")
    feeder, departure = (trip[end] for end in network.transfer_ends(rows))
    slopes = assignment.slopes + np.bincount(departure, rows.riders, count) - np.bincount(feeder, rows.riders, count)
    gaps = assignment.gaps
    minutes = np.arange(-2 * reach, 2 * reach + 1, dtype=np.float32)
    later = np.flatnonzero(router.previous >= 0)
    awaited, held = (network.of_calls("trip", holds[end]) for end in ("feeder_call", "departure_call"))
    starts = np.concatenate([feeder, gaps.earlier, trip[router.previous[later]], awaited]).astype(np.int64)
    ends = np.concatenate([departure, gaps.later, trip[later], held])
    pair, keys = pd.factorize(np.minimum(starts, ends) * count + np.maximum(starts, ends))
    sign = np.where(starts < ends, 1, -1)
    table = np.zeros((len(keys), len(minutes)), np.float32)
    _add_transfers(table, _records(rows, pair[: len(rows)], sign[: len(rows)]), costs.delays)
    layovers = _handed_on(network, costs.delays, router.previous, later, minutes) * costs.on_starting()[later, None]
    others = [_gap_costs(gaps, minutes), layovers, _waits(costs, holds, minutes)]
    _add_tables(table, pair[len(rows) :], sign[len(rows) :], np.concatenate(others, dtype=np.float32))
    first, second = (part.astype(np.int32) for part in np.divmod(keys, max(count, 1)))
    return Waiting(first, second, table, slopes)


def _gap_costs(gaps: pd.DataFrame, minutes: np.ndarray) -> np.ndarray:
    """Less a constant, if the later trip moves so many minutes more than the earlier."""
    rate, moment, switching, level_at = (
        gaps[name].to_numpy(np.float32)[:, None] for name in ("riders_a_minute", "moment", "switching", "level_at")
    )
    return (rate / 2 * minutes - moment) * minutes - switching * np.maximum(level_at - minutes, 0)


def _with_holds(rows: pd.DataFrame, holds: np.ndarray) -> pd.DataFrame:
    if not len(holds):
        return rows
    hold = hold_of(rows, holds)
    longest = np.where(hold >= 0, holds["longest_seconds"][hold], NO_WAIT)
    return rows.assign(hold_seconds=longest, **{name: holds[name][hold] for name in ("walk_seconds", "window_seconds")})


def _waits(costs: DelayCosts, holds: np.ndarray, minutes: np.ndarray) -> np.ndarray:
    """What each hold costs the riders who are kept waiting, if the bus moves so many minutes more than its feeder."""
    if not len(holds):
        return np.zeros((0, len(minutes)))
    today = printed_gaps(costs.router.network, 0 * costs.plan.shifts, holds["feeder_call"], holds["departure_call"])
    gap = today[:, None] + 60 * minutes
    longest = np.maximum(holds["longest_seconds"] - costs.delays.departure_mean[holds["departure_call"]], 0)
    # The mean wait is the chance that the driver is still waiting, summed over the seconds of the hold.
    halfway = gap + (longest / 2 - holds["walk_seconds"])[:, None]
    ends = pd.DataFrame({end: holds[end].repeat(len(minutes)) for end in ("feeder_call", "departure_call")})
    waiting = miss_chances(costs.delays, ends, halfway.ravel()).reshape(gap.shape)
    applies = (gap >= 0) & (gap <= holds["window_seconds"][:, None])
    return applies * waiting * (longest / 60 * costs.on_waiting[holds["departure_call"]])[:, None]


def _records(rows: pd.DataFrame, pair: np.ndarray, sign: np.ndarray) -> np.ndarray:
    return records(ROW, pair=pair, sign=sign, **{name: rows[name] for name in rows if name in (ROW.names or ())})


@kernel
def _add_transfers(table: np.ndarray, rows: np.ndarray, delays: ExpectedDelays) -> None:
    reach = table.shape[1] // 2
    for row in rows:
        for minutes in range(-reach, reach + 1 if row["worth"] or row["risk"] else -reach):
            spare = row["slack_seconds"] + 60 * minutes
            printed = spare + row["margin_seconds"] + row["walk_seconds"]
            hold = row["hold_seconds"] if 0 <= printed <= row["window_seconds"] else 0
            if row["until"] < SAFE_MINUTES:
                spare = min(spare, 60 * row["until"] + spare % 60)
            gap = spare + row["margin_seconds"]
            missed = chance_with_hold(delays, row["feeder_call"], row["departure_call"], gap, hold)
            cost = row["risk"] * missed if spare >= 0 else row["worth"] - row["overdue"] * (1 - missed)
            table[row["pair"], reach + row["sign"] * minutes] += cost


@kernel
def _add_tables(table: np.ndarray, pair: np.ndarray, sign: np.ndarray, costs: np.ndarray) -> None:
    reach = table.shape[1] // 2
    for row in range(len(costs)):
        for minutes in range(-reach, reach + 1):
            table[pair[row], reach + sign[row] * minutes] += costs[row, reach + minutes]


def _handed_on(
    network: Network, delays: ExpectedDelays, previous: np.ndarray, later: np.ndarray, minutes: np.ndarray
) -> np.ndarray:
    """For each of these vehicle journeys, the mean minutes that it starts late by if its layover grows by `minutes`."""
    end = network.column("last_call")[previous[later]]
    layover = network.column("start")[later] - network.calls.arrival[end]
    return _excesses(delays.arrival_mean[end], delays.arrival_variance[end], layover[:, None] + 60.0 * minutes) / 60


@kernel
def _excesses(mean: np.ndarray, variance: np.ndarray, layovers: np.ndarray) -> np.ndarray:
    for row in range(len(layovers)):
        for column in range(layovers.shape[1]):
            layovers[row, column] = excess(mean[row], variance[row], layovers[row, column])[0]
    return layovers
