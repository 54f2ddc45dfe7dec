"""An assignment routes riders through a timetable, and sums up what each trip and connection means to them."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pipeline.assignment.loading import load_riders
from pipeline.assignment.sampling import Batch, by_day, in_order
from pipeline.assignment.tally import GOLDEN_RATIO, Loads
from pipeline.delays.running import ExpectedDelays
from pipeline.demand.travel import Travel, start_shares_by_minute
from pipeline.routing.router import Router

ORIGINS_A_DESTINATION = 32
ROWS_BEFORE_MERGING = 3_000_000
MOST_TRANSFERS, MOST_GAPS = 600_000, 200_000
"""Rows beyond these are so light that pricing them all takes longer than it is worth."""
USUAL_MISS_CHANCE, USUAL_SHIFT_MINUTES = 0.2, 5

TRANSFER_KEYS = ("feeder_call", "departure_call", "slack_seconds", "margin_seconds", "until")
TRANSFER_AMOUNTS = ("riders", "worth", "overdue", "risk")
GAP_KEYS, LINK_KEYS = ("earlier", "later"), ("link", "slot", "until")


@dataclass(frozen=True)
class Assignment:
    """Riders are those of an average day, and costs are their minutes.

    transfers, whether riders plan them or narrowly cannot: feeder_call, departure_call, slack_seconds (to spare in
        the source timetable, beyond the walk and margin_seconds), and
        riders: those who plan it now, and wait longer with more slack;
        worth: what is lost where it cannot be planned, of which `overdue` is won back if the bus is caught anyway;
        risk: what is lost each time that it is planned and fails. Riders plan it with up to `until` minutes to spare.
    gaps: earlier and later (trips), riders_a_minute, and moment: that times their difference in shift when assigned.
    slopes: for each trip, what a minute later costs. boardings and arrivals (at the journey's end): for each call.
    """

    transfers: pd.DataFrame
    gaps: pd.DataFrame
    slopes: np.ndarray
    boardings: np.ndarray
    arrivals: np.ndarray

    def scaled(self, factor: float) -> "Assignment":
        gaps = self.gaps.assign(**{name: self.gaps[name] * factor for name in ("riders_a_minute", "moment")})
        by_row = (each * factor for each in (self.slopes, self.boardings, self.arrivals))
        return Assignment(scaled_transfers(self.transfers, factor), gaps, *by_row)

    def thinned(self) -> "Assignment":
        """In a city, light rows are kept only by a chance in proportion to their weight, and count for more."""
        rows, gaps = self.transfers, self.gaps
        weights = rows.worth + USUAL_MISS_CHANCE * rows.risk + USUAL_SHIFT_MINUTES * rows.riders
        return replace(
            self,
            transfers=_thinned(rows, weights.to_numpy(), MOST_TRANSFERS, TRANSFER_AMOUNTS),
            gaps=_thinned(gaps, gaps.riders_a_minute.to_numpy(), MOST_GAPS, ("riders_a_minute", "moment")),
        )


def _thinned(table: pd.DataFrame, weights: np.ndarray, most: int, amounts: Sequence[str]) -> pd.DataFrame:
    if len(table) <= most:
        return table
    priority = weights / (np.arange(1, len(table) + 1) * GOLDEN_RATIO % 1)
    bar = np.partition(priority, -most - 1)[-most - 1]
    kept, factors = table[priority > bar], np.maximum(bar / weights[priority > bar], 1).astype(np.float32)
    return kept.assign(**{name: kept[name] * factors for name in amounts}).reset_index(drop=True)


def scaled_transfers(transfers: pd.DataFrame, factors: np.ndarray | float) -> pd.DataFrame:
    return transfers.assign(**{name: (transfers[name] * factors).astype(np.float32) for name in TRANSFER_AMOUNTS})


def assign(
    router: Router,
    travel: Travel,
    shifts: np.ndarray,
    batches: Sequence[Batch],
    reach_minutes: int,
    threads: int,
    deadline: float = math.inf,
) -> Assignment:
    """`reach_minutes` is how far from working, or from failing, a connection may be and still count.

    Batches that have not begun by the `deadline`, on the monotonic clock, are left out, and the rest stand for them.
    """
    network = router.network
    if not batches:
        transfers = pd.DataFrame(columns=[*TRANSFER_KEYS, *TRANSFER_AMOUNTS], dtype=np.int32)
        gaps = pd.DataFrame(columns=[*GAP_KEYS, "riders_a_minute", "moment"], dtype=np.int32)
        return Assignment(transfers, gaps, np.zeros(len(shifts)), *np.zeros((2, len(network.calls.stop))))
    begun: list[Batch] = []

    def in_time() -> Iterator[list[Batch]]:
        for group in by_day(batches):
            if begun and time.monotonic() > deadline:
                return
            begun.extend(batches[index] for index in group)
            yield begun[-len(group) :]

    job = partial(_assign_day, router, travel, shifts, router.expected_delays(shifts), reach_minutes)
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
                parts[:] = [summed_by(pd.concat(parts), keys)]
    return Assignment(
        summed_by(pd.concat(transfers), TRANSFER_KEYS),
        summed_by(pd.concat(gaps), GAP_KEYS),
        slopes,
        boardings,
        arrivals,
    )


def summed_by(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """One row for each combination of whole-number keys. A 64-bit hash of them is far quicker than a group-by."""
    mixed = np.zeros(len(table), np.int64)
    for key in keys:
        mixed = mixed * 0x1E3779B97F4A7C15 + table[key].to_numpy()
    group, distinct = pd.factorize(mixed)
    member = np.empty(len(distinct), np.int64)
    member[group] = np.arange(len(group))
    columns = {
        name: cells.to_numpy()[member] if name in keys else np.bincount(group, cells.to_numpy()).astype(np.float32)
        for name, cells in table.items()
    }
    return pd.DataFrame(columns, copy=False)


def _assign_day(
    router: Router, travel: Travel, shifts: np.ndarray, delays: ExpectedDelays, reach_minutes: int, batches: list[Batch]
) -> Assignment:
    """The batches share a day, and so a weight."""
    network, first = router.network, batches[0]
    day = network.days[first.day]
    printed, shares = (
        router.lay_out(day, day.nights[first.night], shifts, first.draw),
        start_shares_by_minute(network, day),
    )
    calls, weight = printed.calls, first.journeys / (len(first.destinations) * ORIGINS_A_DESTINATION)
    delays, tallies = ExpectedDelays(*(column[calls.calls] for column in delays)), []
    for batch in batches:
        loads = Loads(batch.destinations, batch.origins(travel, ORIGINS_A_DESTINATION), shares)
        tally = load_riders(printed.routed, delays, loads, reach_minutes)
        rows = summed_by(pd.DataFrame(tally.transfers), LINK_KEYS), summed_by(pd.DataFrame(tally.gaps), GAP_KEYS)
        tallies.append((*rows, tally.slopes, tally.boardings, tally.arrivals))
    links, spacing, slopes, boardings, arrivals = zip(*tallies, strict=True)
    found, gaps = summed_by(pd.concat(links), LINK_KEYS), pd.concat(spacing)
    amounts = {name: found[name] * (weight if name == "riders" else weight / 60) for name in TRANSFER_AMOUNTS}
    transfers = printed.transfers(found.link.to_numpy(), found.slot.to_numpy()).assign(until=found.until, **amounts)
    trip = network.column("trip")[calls.vehicle_journeys].astype(np.int32)
    earlier, later, rate = trip[gaps.earlier], trip[gaps.later], gaps.riders_a_second.to_numpy() * (60 * weight)
    columns = {"earlier": earlier, "later": later, "riders_a_minute": rate}
    return Assignment(
        transfers,
        pd.DataFrame({**columns, "moment": rate * (shifts[later] - shifts[earlier])}),
        np.bincount(trip, weight * sum(slopes), len(network.trips)),
        *(np.bincount(calls.calls, weight * sum(each), len(network.calls.stop)) for each in (boardings, arrivals)),
    )
