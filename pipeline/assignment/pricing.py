"""An assignment as costs on the difference of two trips' shifts: transfers, gaps at the first stop, and layovers."""

import numpy as np
import pandas as pd

from optimizer.compiled import kernel
from optimizer.objectives.riders import Waiting
from optimizer.problem import records
from pipeline.assignment.assignment import Assignment
from pipeline.assignment.tally import SAFE_MINUTES
from pipeline.delays.running import MEMORY_SECONDS, ExpectedDelays, chance_of_missing, miss_chances
from pipeline.delays.shape import excess
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.routing.router import Router

TYPICAL_HANDOVER_SECONDS = 150
"""The delay that a layover passes on, when it passes any on. Its harm to transfers is measured at this size."""

ROW = np.dtype(
    [
        *(
            (name, "i4")
            for name in ("pair", "sign", "feeder_call", "departure_call", "slack_seconds", "margin_seconds", "until")
        ),
        *((name, "f4") for name in ("worth", "overdue", "risk")),
    ]
)


def price_shifts(assignment: Assignment, router: Router, around: Plan, reach: int) -> Waiting:
    """For shifts up to `reach` either way. Delays are as they would be under the plan `around`."""
    network, rows, count = router.network, assignment.transfers, len(around.shifts)
    delays, trip = router.expected_delays(around), network.column("trip")
    feeder, departure = (trip[end] for end in network.transfer_ends(rows))
    slopes = assignment.slopes + np.bincount(departure, rows.riders, count) - np.bincount(feeder, rows.riders, count)
    gaps = assignment.gaps[assignment.gaps.riders_a_minute > 0]
    minutes = np.arange(-2 * reach, 2 * reach + 1, dtype=np.float32)
    rate, centre = np.array([gaps.riders_a_minute, gaps.moment / gaps.riders_a_minute], np.float32)[:, :, None]
    later = np.flatnonzero(router.previous >= 0)
    starts = np.concatenate([feeder, gaps.earlier, trip[router.previous[later]]]).astype(np.int64)
    ends = np.concatenate([departure, gaps.later, trip[later]])
    pair, keys = pd.factorize(np.minimum(starts, ends) * count + np.maximum(starts, ends))
    sign, table = np.where(starts < ends, 1, -1), np.zeros((len(keys), len(minutes)), np.float32)
    _add_transfers(table, _records(rows, pair[: len(rows)], sign[: len(rows)]), delays)
    spare = rows.slack_seconds.to_numpy() + 60 * (around.shifts[departure] - around.shifts[feeder])
    layovers = (
        _handed_on(network, delays, router.previous, later, minutes)
        * _exposure(assignment, network, delays, spare)[later, None]
    )
    others = np.concatenate([rate / 2 * (minutes - centre) ** 2, layovers], dtype=np.float32)
    _add_tables(table, pair[len(rows) :], sign[len(rows) :], others)
    first, second = (part.astype(np.int32) for part in np.divmod(keys, max(count, 1)))
    return Waiting(first, second, table, slopes)


def transfer_costs(rows: pd.DataFrame, delays: ExpectedDelays, minutes: np.ndarray) -> np.ndarray:
    """What each of an assignment's transfers costs, if its departure moves so many minutes more than its feeder."""
    moved = rows.assign(slack_seconds=rows.slack_seconds + 60 * minutes)
    table = np.zeros((len(rows), 1), np.float32)
    _add_transfers(table, _records(moved, np.arange(len(rows)), 1), delays)
    return table[:, 0] + rows.riders.to_numpy() * minutes


def _records(rows: pd.DataFrame, pair: np.ndarray, sign: np.ndarray | int) -> np.ndarray:
    return records(ROW, pair=pair, sign=sign, **{name: rows[name] for name in rows if name in (ROW.names or ())})


@kernel
def _add_transfers(table: np.ndarray, rows: np.ndarray, delays: ExpectedDelays) -> None:
    reach = table.shape[1] // 2
    for row in rows:
        for minutes in range(-reach, reach + 1 if row["worth"] or row["risk"] else -reach):
            spare = row["slack_seconds"] + 60 * minutes
            if row["until"] < SAFE_MINUTES:
                spare = min(spare, 60 * row["until"] + spare % 60)
            missed = chance_of_missing(delays, row["feeder_call"], row["departure_call"], spare + row["margin_seconds"])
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


def _exposure(assignment: Assignment, network: Network, delays: ExpectedDelays, spare: np.ndarray) -> np.ndarray:
    """For each vehicle journey, what starting a minute late costs its riders: later arrivals, and more misses."""
    bus, rows = network.calls.vehicle_journey, assignment.transfers
    kept = np.exp(-np.maximum(network.calls.arrival - network.of_calls("start"), 0) / MEMORY_SECONDS)
    planned = (spare >= 0) & (spare // 60 <= rows.until.to_numpy()) & (rows.risk.to_numpy() > 0)
    rows = rows[planned]
    gap = spare[planned] + rows.margin_seconds.to_numpy()
    exposure = np.bincount(bus, assignment.arrivals * kept, len(network.vehicle_journeys)).astype(float)
    missed = miss_chances(delays, rows, gap)
    for calls, sign in ((rows.feeder_call, -1), (rows.departure_call, 1)):
        more = miss_chances(delays, rows, gap + sign * TYPICAL_HANDOVER_SECONDS * kept[calls]) - missed
        exposure = exposure + np.bincount(bus[calls], rows.risk * more, len(exposure)) * 60 / TYPICAL_HANDOVER_SECONDS
    return np.maximum(exposure, 0)
