"""An assignment routes riders through a timetable, and sums up what each trip and connection means to them."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from optimizer.objectives.riders import GAP, TRANSFER, Waiting
from optimizer.problem import records
from pipeline.assignment.loading import load_riders
from pipeline.assignment.sampling import Batch, in_order
from pipeline.assignment.tally import GAP_ROW, TRANSFER_ROW, Loads, Tally
from pipeline.demand.travel import Travel, start_shares_by_minute
from pipeline.routing.router import Router
from pipeline.routing.scan import scan

ORIGINS_A_DESTINATION = 32
ROWS_BEFORE_MERGING = 3_000_000

TRANSFER_KEYS = ("feeder_call", "departure_call", "slack_seconds")
GAP_KEYS = ("earlier", "later")


@dataclass(frozen=True)
class Assignment:
    """Riders are those of an average day.

    transfers: feeder_call, departure_call, slack_seconds (in the source timetable), riders, miss_minutes.
    gaps: earlier and later (trips), riders_a_minute, and moment: that times their difference in shift when assigned.
    slopes: for each trip. boardings: for each call.
    """

    transfers: pd.DataFrame
    gaps: pd.DataFrame
    slopes: np.ndarray
    boardings: np.ndarray

    def scaled(self, factor: float) -> "Assignment":
        transfers = self.transfers.assign(
            **{name: self.transfers[name] * factor for name in ("riders", "miss_minutes")}
        )
        gaps = self.gaps.assign(**{name: self.gaps[name] * factor for name in ("riders_a_minute", "moment")})
        return Assignment(transfers, gaps, self.slopes * factor, self.boardings * factor)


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
    if not batches:
        transfers = pd.DataFrame(columns=[*TRANSFER_KEYS, "riders", "miss_minutes"], dtype=np.int32)
        gaps = pd.DataFrame(columns=[*GAP_KEYS, "riders_a_minute", "moment"], dtype=np.int32)
        return Assignment(transfers, gaps, np.zeros(len(shifts)), np.zeros(len(router.network.calls.vehicle_journey)))
    start_shares = {
        day: start_shares_by_minute(router.network, router.network.days[day]) for day in {each.day for each in batches}
    }
    begun: list[Batch] = []

    def in_time() -> Iterator[Batch]:
        for batch in batches:
            if begun and time.monotonic() > deadline:
                return
            begun.append(batch)
            yield batch

    job = partial(_assign_batch, router, travel, shifts, start_shares, reach_minutes)
    assignment = combined(in_order(job, in_time(), threads))
    if len(begun) == len(batches):
        return assignment
    return assignment.scaled(sum(batch.journeys for batch in batches) / sum(batch.journeys for batch in begun))


def combined(assignments: Iterable[Assignment]) -> Assignment:
    transfers: list[pd.DataFrame] = []
    gaps: list[pd.DataFrame] = []
    slopes = boardings = np.zeros(1)
    for assignment in assignments:
        slopes, boardings = slopes + assignment.slopes, boardings + assignment.boardings
        for parts, part, keys in ((transfers, assignment.transfers, TRANSFER_KEYS), (gaps, assignment.gaps, GAP_KEYS)):
            parts.append(part)
            if sum(map(len, parts[1:])) > ROWS_BEFORE_MERGING:
                parts[:] = [summed_by(pd.concat(parts), keys)]
    return Assignment(
        summed_by(pd.concat(transfers), TRANSFER_KEYS), summed_by(pd.concat(gaps), GAP_KEYS), slopes, boardings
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


def as_waiting(assignment: Assignment, router: Router) -> Waiting:
    """The assignment in the optimizer's terms."""
    network, lateness, rows = router.network, router.lateness, assignment.transfers
    feeder, departure = network.transfer_ends(rows)
    trip = network.column("trip")
    transfers = records(
        TRANSFER,
        feeder=trip[feeder],
        departure=trip[departure],
        slack_seconds=rows.slack_seconds + lateness.base_seconds[departure] - lateness.base_seconds[feeder],
        feeder_spread_seconds=lateness.spread_seconds[feeder],
        departure_spread_seconds=lateness.spread_seconds[departure],
        riders=rows.riders,
        miss_minutes=rows.miss_minutes,
    )
    gaps = assignment.gaps[assignment.gaps.riders_a_minute > 0]
    centre = gaps.moment / gaps.riders_a_minute
    spacing = records(
        GAP, earlier=gaps.earlier, later=gaps.later, riders_a_minute=gaps.riders_a_minute, centre_minutes=centre
    )
    return Waiting(transfers, spacing, assignment.slopes)


def _assign_batch(
    router: Router,
    travel: Travel,
    shifts: np.ndarray,
    start_shares: dict[int, np.ndarray],
    reach_minutes: int,
    batch: Batch,
) -> Assignment:
    network = router.network
    day = network.days[batch.day]
    simulated = router.simulate(day, day.nights[batch.night], shifts, batch.draw)
    origins, calls = batch.origins(travel, ORIGINS_A_DESTINATION), simulated.calls
    routed, loads = router.routed(simulated), Loads(batch.destinations, origins, start_shares[batch.day])
    paths, journeys = scan(routed, batch.destinations), len(calls.vehicle_journeys)
    room = (
        4 * journeys * len(origins) + 600 * origins.size
    )  # A guess. If it is too small, the tally says what is needed.
    while True:
        rows, counts = (np.empty(room, TRANSFER_ROW), np.empty(room, GAP_ROW)), np.zeros((2, 1), np.int64)
        tally = Tally(rows[0], rows[1], counts[0], counts[1], np.zeros(journeys), np.zeros(len(calls.calls)))
        load_riders(routed, paths, loads, 60 * reach_minutes, tally)
        if counts.max() <= room:
            break
        room = counts.max()
    weight, trip = (batch.journeys / origins.size, network.column("trip")[calls.vehicle_journeys].astype(np.int32))
    transfers = summed_by(pd.DataFrame(tally.transfers[: tally.transfer_count[0]]), ("link", "slot"))
    transfers = simulated.transfers(transfers.link.to_numpy(), transfers.slot.to_numpy()).assign(
        riders=transfers.riders * weight, miss_minutes=transfers.miss_seconds * (weight / 60)
    )
    spacing = summed_by(pd.DataFrame(tally.gaps[: tally.gap_count[0]]), GAP_KEYS)
    earlier, later, rate = trip[spacing.earlier], trip[spacing.later], spacing.riders_a_second * (60 * weight)
    gaps = pd.DataFrame(
        {
            "earlier": earlier,
            "later": later,
            "riders_a_minute": rate,
            "moment": rate * (shifts[later] - shifts[earlier]),
        }
    )
    slopes = np.bincount(trip, tally.slopes * weight, len(network.trips))
    return Assignment(
        transfers, gaps, slopes, np.bincount(calls.calls, tally.boardings * weight, len(network.calls.vehicle_journey))
    )
