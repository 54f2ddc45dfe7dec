"""A survey routes a sample of riders through a timetable, and sums up what each trip and connection means to them."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from optimizer.objectives.riders import GAP, TRANSFER, Waiting
from optimizer.problem import records
from pipeline.demand.ledger import GAP_ROW, TRANSFER_ROW, Ledger
from pipeline.demand.loading import load_riders
from pipeline.demand.router import Router
from pipeline.demand.sampling import Batch, in_order
from pipeline.demand.travel import Travel, set_out_by_minute

ORIGINS_A_DESTINATION = 32
ROWS_BEFORE_MERGING = 3_000_000

TRANSFER_KEYS = ("feeder_call", "departure_call", "slack_seconds")
GAP_KEYS = ("earlier", "later")


@dataclass(frozen=True)
class Survey:
    """Riders are those of an average day.

    transfers: feeder_call, departure_call, slack_seconds (in the source timetable), riders, stake_minutes.
    gaps: earlier and later (trips), riders_a_minute, and moment: that times their difference in shift when surveyed.
    slopes: for each trip. boardings: for each call.
    """

    transfers: pd.DataFrame
    gaps: pd.DataFrame
    slopes: np.ndarray
    boardings: np.ndarray

    def scaled(self, factor: float) -> "Survey":
        transfers = self.transfers.assign(
            **{name: self.transfers[name] * factor for name in ("riders", "stake_minutes")}
        )
        gaps = self.gaps.assign(**{name: self.gaps[name] * factor for name in ("riders_a_minute", "moment")})
        return Survey(transfers, gaps, self.slopes * factor, self.boardings * factor)


def take_survey(
    router: Router,
    travel: Travel,
    shifts: np.ndarray,
    batches: Sequence[Batch],
    reach_minutes: int,
    threads: int,
    deadline: float = math.inf,
) -> Survey:
    """`reach_minutes` is how far from working, or from failing, a connection may be and still count.

    Batches that have not begun by the `deadline`, on the monotonic clock, are left out, and the rest stand for them.
    """
    if not batches:
        transfers = pd.DataFrame(columns=[*TRANSFER_KEYS, "riders", "stake_minutes"], dtype=np.int32)
        gaps = pd.DataFrame(columns=[*GAP_KEYS, "riders_a_minute", "moment"], dtype=np.int32)
        return Survey(transfers, gaps, np.zeros(len(shifts)), np.zeros(len(router.network.calls.run)))
    set_out = {
        day: set_out_by_minute(router.network, router.network.days[day]) for day in {each.day for each in batches}
    }
    begun: list[Batch] = []

    def in_time() -> Iterator[Batch]:
        for batch in batches:
            if begun and time.monotonic() > deadline:
                return
            begun.append(batch)
            yield batch

    job = partial(_survey_batch, router, travel, shifts, set_out, reach_minutes)
    survey = combined(in_order(job, in_time(), threads))
    if len(begun) == len(batches):
        return survey
    return survey.scaled(sum(batch.journeys for batch in batches) / sum(batch.journeys for batch in begun))


def combined(surveys: Iterable[Survey]) -> Survey:
    transfers: list[pd.DataFrame] = []
    gaps: list[pd.DataFrame] = []
    slopes = boardings = np.zeros(1)
    for survey in surveys:
        slopes, boardings = slopes + survey.slopes, boardings + survey.boardings
        for parts, part, keys in ((transfers, survey.transfers, TRANSFER_KEYS), (gaps, survey.gaps, GAP_KEYS)):
            parts.append(part)
            if sum(map(len, parts[1:])) > ROWS_BEFORE_MERGING:
                parts[:] = [summed_by(pd.concat(parts), keys)]
    return Survey(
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


def as_waiting(survey: Survey, router: Router) -> Waiting:
    """The survey in the optimizer's terms."""
    network, lateness, rows = router.network, router.lateness, survey.transfers
    feeder, departure = network.calls.run[rows.feeder_call], network.calls.run[rows.departure_call]
    trip = network.runs.trip.to_numpy()
    transfers = records(
        TRANSFER,
        feeder=trip[feeder],
        departure=trip[departure],
        slack_seconds=rows.slack_seconds + lateness.base_seconds[departure] - lateness.base_seconds[feeder],
        feeder_spread_seconds=lateness.spread_seconds[feeder],
        departure_spread_seconds=lateness.spread_seconds[departure],
        riders=rows.riders,
        stake_minutes=rows.stake_minutes,
    )
    gaps = survey.gaps[survey.gaps.riders_a_minute > 0]
    centre = gaps.moment / gaps.riders_a_minute
    spacing = records(
        GAP, earlier=gaps.earlier, later=gaps.later, riders_a_minute=gaps.riders_a_minute, centre_minutes=centre
    )
    return Waiting(transfers, spacing, survey.slopes)


def _survey_batch(
    router: Router, travel: Travel, shifts: np.ndarray, set_out: dict[int, np.ndarray], reach_minutes: int, batch: Batch
) -> Survey:
    network = router.network
    day = network.days[batch.day]
    played = router.play(day, day.nights[batch.night], shifts, batch.draw)
    origins, calls = batch.origins(travel, ORIGINS_A_DESTINATION), played.calls
    needed = np.full(2, 4 * len(calls.runs) * len(origins) + 600 * origins.size)
    riders = (router.ways(played, batch.destinations), batch.destinations, origins, set_out[batch.day])
    while True:
        rows = np.empty(needed[0], TRANSFER_ROW), np.empty(needed[1], GAP_ROW)
        ledger = Ledger(*rows, np.zeros(2, np.int64), np.zeros(len(calls.runs)), np.zeros(len(calls.run)))
        load_riders(played.events, played.graph, router.access, router.habits, *riders, 60 * reach_minutes, ledger)
        if np.all(ledger.counts <= needed):
            break
        needed = ledger.counts
    weight, trip = batch.journeys / origins.size, network.runs.trip.to_numpy()[calls.runs].astype(np.int32)
    changes = summed_by(pd.DataFrame(ledger.transfers[: ledger.counts[0]]), ("link", "slot"))
    transfers = played.changes(changes.link.to_numpy(), changes.slot.to_numpy()).assign(
        riders=changes.riders * weight, stake_minutes=changes.stake_seconds * (weight / 60)
    )
    spacing = summed_by(pd.DataFrame(ledger.gaps[: ledger.counts[1]]), GAP_KEYS)
    earlier, later, rate = trip[spacing.earlier], trip[spacing.later], spacing.riders_a_second * (60 * weight)
    gaps = pd.DataFrame(
        {
            "earlier": earlier,
            "later": later,
            "riders_a_minute": rate,
            "moment": rate * (shifts[later] - shifts[earlier]),
        }
    )
    slopes = np.bincount(trip, ledger.slopes * weight, len(network.trips))
    return Survey(transfers, gaps, slopes, np.bincount(calls.calls, ledger.boardings * weight, len(network.calls.run)))
