"""An assignment routes riders through a timetable, and sums up what each trip and connection means to them."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pipeline.assignment.loading import load_riders
from pipeline.assignment.sampling import Batch, by_day
from pipeline.assignment.tally import GOLDEN_RATIO, Loads
from pipeline.delays.expected import ExpectedDelays
from pipeline.demand.travel import Travel
from pipeline.network.plan import Plan
from pipeline.routing.router import Router
from pipeline.threads import in_order

ORIGINS_A_DESTINATION = 32
FEW_RIDERS = 3.5
"""Over the root of a day's buses. Most carry less than that to one destination, and their miss costs take most time."""
ROWS_BEFORE_MERGING = 3_000_000
MOST_TRANSFERS, MOST_GAPS = 600_000, 200_000
"""Rows beyond these are so light that pricing them all takes longer than it is worth."""
USUAL_MISS_CHANCE, USUAL_SHIFT_MINUTES = 0.2, 5

TRANSFER_KEYS = ("feeder_call", "departure_call", "slack_seconds", "margin_seconds", "until")
TRANSFER_MINUTES = ("worth", "overdue", "risk")
TRANSFER_AMOUNTS = ("riders", *TRANSFER_MINUTES, "late_worth", "late_risk")
GAP_KEYS = ("earlier", "later", "level_at")
GAP_AMOUNTS = ("riders_a_minute", "moment", "switching")


@dataclass(frozen=True)
class Assignment:
    """Riders are those of an average day, and costs are their minutes.

    transfers, whether riders plan them or narrowly cannot: feeder_call, departure_call, slack_seconds (to spare in
        the source timetable, beyond the walk and margin_seconds), and
        riders: those who plan it now, and wait longer with more slack;
        worth: what is lost where it cannot be planned, of which `overdue` is won back if the bus is caught anyway;
        risk: what is lost each time that it is planned and fails. Riders plan it with up to `until` minutes to spare;
        late_worth and late_risk: the riders who arrive late in those two cases. No minutes are counted for that.
    gaps: earlier and later (trips), riders_a_minute, and moment: that times their difference in shift when assigned.
        Where that difference falls below `level_at`, the later overtakes, and `switching` riders gain by each minute.
    slopes: for each trip, what a minute later costs. boardings and arrivals (at the journey's end): for each call.
    """

    transfers: pd.DataFrame
    gaps: pd.DataFrame
    slopes: np.ndarray
    boardings: np.ndarray
    arrivals: np.ndarray

    def scaled(self, factor: float) -> "Assignment":
        by_row = (each * factor for each in (self.slopes, self.boardings, self.arrivals))
        return Assignment(
            times(self.transfers, TRANSFER_AMOUNTS, factor), times(self.gaps, GAP_AMOUNTS, factor), *by_row
        )

    def in_minutes(self, late_price: float) -> "Assignment":
        """With each late rider counted as so many minutes more."""
        rows = _columns(self.transfers)
        for name in ("worth", "risk"):
            late = rows[f"late_{name}"]
            rows |= {name: rows[name] + np.float32(late_price) * late, f"late_{name}": np.zeros_like(late)}
        return replace(self, transfers=pd.DataFrame(rows, copy=False))

    def thinned(self, share: float = 1) -> "Assignment":
        """In a city, light rows are kept only by a chance in proportion to their weight, and count for more.

        `share` is the part of the room for rows that this assignment may take.
        """
        rows, gaps = _columns(self.transfers), _columns(self.gaps)
        weights = rows["worth"] + USUAL_MISS_CHANCE * rows["risk"] + USUAL_SHIFT_MINUTES * rows["riders"]
        gap_weights = USUAL_SHIFT_MINUTES * gaps["riders_a_minute"] + gaps["switching"]
        return replace(
            self,
            transfers=_thinned(self.transfers, weights, round(share * MOST_TRANSFERS), TRANSFER_AMOUNTS),
            gaps=_thinned(self.gaps, gap_weights, round(share * MOST_GAPS), GAP_AMOUNTS),
        )


def _thinned(table: pd.DataFrame, weights: np.ndarray, most: int, amounts: Sequence[str]) -> pd.DataFrame:
    if len(table) <= most:
        return table
    priority = weights / (np.arange(1, len(table) + 1) * GOLDEN_RATIO % 1)
    bar = np.partition(priority, -most - 1)[-most - 1]
    return times(table[priority > bar], amounts, np.maximum(bar / weights[priority > bar], 1).astype(np.float32))


def times(table: pd.DataFrame, amounts: Sequence[str], factors: np.ndarray | float) -> pd.DataFrame:
    """With these columns multiplied."""
    columns = _columns(table)
    columns |= {name: (columns[name] * factors).astype(np.float32, copy=False) for name in amounts}
    return pd.DataFrame(columns, copy=False)


def _columns(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """On a town's few rows, pandas takes a hundred times as long over a sum as NumPy does."""
    return {str(name): cells.to_numpy() for name, cells in table.items()}


def assign(
    router: Router,
    travel: Travel,
    plan: Plan,
    batches: Sequence[Batch],
    reach_minutes: int,
    threads: int,
    deadline: float = math.inf,
    few_riders: float = FEW_RIDERS,
) -> Assignment:
    """`reach_minutes` is how far from working, or from failing, a connection may be and still count.

    Batches that have not begun by the `deadline`, on the monotonic clock, are left out, and the rest stand for them.
    With infinite `few_riders`, no miss is priced, and only the riders are counted.
    """
    network = router.network
    if not batches:
        transfers = pd.DataFrame(columns=[*TRANSFER_KEYS, *TRANSFER_AMOUNTS], dtype=np.int32)
        gaps = pd.DataFrame(columns=[*GAP_KEYS, *GAP_AMOUNTS], dtype=np.int32)
        return Assignment(transfers, gaps, np.zeros(len(network.trips)), *np.zeros((2, len(network.calls.stop))))
    begun: list[Batch] = []

    def in_time() -> Iterator[list[Batch]]:
        for group in by_day(batches):
            if begun and time.monotonic() > deadline:
                return
            begun.extend(batches[index] for index in group)
            yield begun[-len(group) :]

    job = partial(_assign_day, router, travel, plan, router.expected_delays(plan), reach_minutes, few_riders)
    assignment = combined(in_order(job, in_time(), threads))
    if len(begun) == len(batches):
        return assignment
    return assignment.scaled(sum(batch.journeys for batch in batches) / sum(batch.journeys for batch in begun))


def combined(assignments: Iterable[Assignment]) -> Assignment:
    transfers: list[pd.DataFrame] = []
    gaps: list[pd.DataFrame] = []
    slopes = boardings = arrivals = np.zeros(1)
    for assignment in assignments:
        slopes, boardings = slopes + assignment.slopes, boardings + assignment.boardings
        arrivals = arrivals + assignment.arrivals
        for parts, part, keys in ((transfers, assignment.transfers, TRANSFER_KEYS), (gaps, assignment.gaps, GAP_KEYS)):
            parts.append(part)
            if sum(map(len, parts[1:])) > ROWS_BEFORE_MERGING:
                parts[:] = [summed_by(parts, keys)]
    return Assignment(summed_by(transfers, TRANSFER_KEYS), summed_by(gaps, GAP_KEYS), slopes, boardings, arrivals)


def summed_by(tables: Sequence[pd.DataFrame], keys: Sequence[str]) -> pd.DataFrame:
    """One row for each combination of whole-number keys. A 64-bit hash of them is far quicker than a group-by."""
    parts = list(map(_columns, tables))
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    mixed = np.zeros(sum(map(len, tables)), np.int64)
    for key in keys:
        mixed = mixed * 0x1E3779B97F4A7C15 + rows[key]
    group, distinct = pd.factorize(mixed)
    member = np.empty(len(distinct), np.int64)
    member[group] = np.arange(len(group))
    columns = {
        name: cells[member] if name in keys else np.bincount(group, cells).astype(np.float32)
        for name, cells in rows.items()
    }
    return pd.DataFrame(columns, copy=False)


def _assign_day(
    router: Router,
    travel: Travel,
    plan: Plan,
    delays: ExpectedDelays,
    reach_minutes: int,
    few_riders: float,
    batches: list[Batch],
) -> Assignment:
    """The batches share a day and a period, and so a weight."""
    network = router.network
    first = batches[0]
    day = network.days[first.day]
    printed = router.lay_out(day, day.nights[first.night], plan, first.draw)
    shares = travel.start_shares(network, first.day, first.period)
    calls = printed.calls
    weight = first.journeys / (len(first.destinations) * ORIGINS_A_DESTINATION)
    few = few_riders / len(calls.vehicle_journeys) ** 0.5
    loads = [
        Loads(batch.destinations, batch.origins(travel, ORIGINS_A_DESTINATION), shares, few, batch.draw % 2**16)
        for batch in batches
    ]
    delays = ExpectedDelays(*(column[calls.calls] for column in delays))
    tally = load_riders(printed.routed, delays, loads, reach_minutes)
    found, gaps = tally.transfers, tally.gaps
    amounts = {
        name: found[name] * np.float32(weight / (60 if name in TRANSFER_MINUTES else 1)) for name in TRANSFER_AMOUNTS
    }
    trip = network.column("trip")[calls.vehicle_journeys].astype(np.int32)
    earlier, later = trip[gaps["earlier"]], trip[gaps["later"]]
    rate = gaps["riders_a_second"] * (60 * weight)
    apart = plan.shifts[later] - plan.shifts[earlier]
    level_at = np.where(gaps["switching"] > 0, apart - gaps["lead"], 0)
    gap_columns = earlier, later, level_at, rate, rate * apart, weight * gaps["switching"]
    return Assignment(
        pd.DataFrame(
            {**printed.transfers(found["link"], found["slot"]), "until": found["until"].copy(), **amounts}, copy=False
        ),
        pd.DataFrame(dict(zip((*GAP_KEYS, *GAP_AMOUNTS), gap_columns, strict=True))),
        np.bincount(trip, weight * tally.slopes, len(network.trips)),
        np.bincount(calls.calls, weight * tally.boardings, len(network.calls.stop)),
        np.bincount(calls.calls, weight * tally.arrivals, len(network.calls.stop)),
    )
