"""Sends the same sample of riders through versions of a timetable."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pipeline.demand.router import Router
from pipeline.demand.sampling import Batch, in_order
from pipeline.demand.tracing import CHANGE, CHANGES_KEPT_A_RIDER, JOURNEY, trace_riders
from pipeline.demand.travel import Travel, set_out_by_minute
from pipeline.network.days import usual_weekdays
from pipeline.network.network import DayType, Network, Night

RIDERS_A_DESTINATION = 150


@dataclass(frozen=True)
class Riders:
    """A sample of riders. Each array has one row for each batch; `weights` are journeys of an average day."""

    batches: Sequence[Batch]
    origins: np.ndarray
    starts: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        return np.array([batch.journeys for batch in self.batches]) / self.origins[0].size


@dataclass(frozen=True)
class Outcome:
    """`journeys` has a row of JOURNEY records for each batch.

    `changes` has batch, rider (a position in that row), feeder_call, departure_call, slack_seconds (in the
    unshifted timetable) and spare_seconds (as the day ran).
    """

    journeys: np.ndarray
    changes: pd.DataFrame


def draw_riders(network: Network, travel: Travel, batches: Sequence[Batch]) -> Riders:
    set_out = {day: set_out_by_minute(network, network.days[day]) for day in {batch.day for batch in batches}}
    origins, starts = [], []
    for batch in batches:
        origins.append(batch.origins(travel, RIDERS_A_DESTINATION))
        random = np.random.default_rng([batch.draw, 2])
        shares = (random.permutation(origins[-1].size) + random.random()) / origins[-1].size
        seconds = np.interp(shares, set_out[batch.day], 60 * np.arange(len(set_out[batch.day])))
        starts.append(seconds.reshape(origins[-1].shape))
    return Riders(batches, np.array(origins, np.int32), np.array(starts, np.int32))


def follow_riders(
    router: Router,
    shifts: np.ndarray,
    riders: Riders,
    days: Sequence[tuple[DayType, Night]],
    threads: int,
    on_time: bool = False,
) -> Outcome:
    """`days` holds the day that each batch is played on, as the router's network has it."""
    job = partial(_follow_batch, router, shifts, riders, days, on_time)
    journeys, changes = zip(*in_order(job, range(len(days)), threads), strict=True)
    return Outcome(np.array(journeys), pd.concat(changes, ignore_index=True))


def days_like(network: Network, drawn_from: Network, batches: Sequence[Batch]) -> list[tuple[DayType, Night]]:
    """The network's day for each batch that was drawn from it, or from another version of it.

    In another version that is the day on the same date. Where the calendars share none, it is the commonest day
    type on the same day of the week; a day with no such type has no service.
    """
    if network is drawn_from:
        return [(network.days[batch.day], network.days[batch.day].nights[batch.night]) for batch in batches]
    on_date = {date: day for day in network.days for date in day.dates}
    none = np.zeros(0, np.int64)
    no_service = DayType("", [], frozenset(), none, [Night(none, none, 1)], 0.0)
    days = []
    for batch in batches:
        dates = drawn_from.days[batch.day].dates
        if shared := [date for date in dates if date in on_date]:
            day = on_date[shared[batch.draw % len(shared)]]
        else:
            weekday = dates[batch.draw % len(dates)].weekday()
            day = next((each for each in network.days if weekday in usual_weekdays(each.dates)), no_service)
        days.append((day, day.nights[min(batch.night, len(day.nights) - 1)]))
    return days


def _follow_batch(
    router: Router, shifts: np.ndarray, riders: Riders, days: Sequence[tuple[DayType, Night]], on_time: bool, index: int
) -> tuple[np.ndarray, pd.DataFrame]:
    batch, origins = riders.batches[index], riders.origins[index]
    played = router.play(*days[index], shifts, batch.draw, on_time)
    journeys, changes = np.zeros(origins.shape, JOURNEY), np.empty(CHANGES_KEPT_A_RIDER * origins.size, CHANGE)
    sample = (router.ways(played, batch.destinations), origins, riders.starts[index])
    changes = changes[
        : trace_riders(played.events, played.graph, router.access, router.habits, *sample, journeys, changes)
    ]
    wait = played.graph.slot_time[changes["slot"]] - played.graph.link_ready[changes["link"]]
    made = played.changes(changes["link"], changes["slot"])
    made = made.assign(batch=np.int32(index), rider=changes["rider"], spare_seconds=wait)
    return journeys.reshape(-1), made
