"""Sends the same sample of riders through versions of a timetable."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import ROUTING_STEPS, SMALL_TRIPS, Batch, draw_batches, in_order
from pipeline.demand.travel import Travel, start_shares_by_minute
from pipeline.network.days import usual_weekdays
from pipeline.network.network import DayType, Network, Night
from pipeline.routing.router import Router
from pipeline.routing.scan import scan
from pipeline.routing.tracing import BOARDING, JOURNEY, TRANSFERS_KEPT_A_RIDER, trace_riders
from pipeline.settings import SearchSettings

RIDERS_A_DESTINATION = 150
FRESH_SHARE = 1 / 4.5
"""Of the days that the search may route. An evaluation routes each day twice, so it takes under half as long."""
MOST_FRESH_BATCHES = 71
"""Enough for a 95% interval of about a tenth of a minute."""
FEWEST_FRESH_BATCHES = (8, 16)
"""For the largest networks, and for all others. With fewer, the interval itself would be mostly noise."""
FLOOR_SHARE = 1 / 2.5
"""A network counts as one of the largest where 16 batches would be over this share of the days it may route."""
MOST_USEFUL_EFFORT = 4
"""More effort buys a longer search, but no larger sample."""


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

    `transfers` has batch, rider (a position in that row), feeder_call, departure_call, slack_seconds (in the
    unshifted timetable) and spare_seconds (as the day ran).
    """

    journeys: np.ndarray
    transfers: pd.DataFrame


def fresh_batches(model: RiderModel, search: SearchSettings, stream: int) -> list[Batch]:
    """A sample that the search never saw. Its size follows from the network's and from the effort."""
    affordable = ROUTING_STEPS / model.router.steps_a_day()
    share = (
        min(search.effort, MOST_USEFUL_EFFORT) ** 0.5 * min(1, len(model.network.vehicle_journeys) / SMALL_TRIPS) ** 0.5
    )
    count = share * min(affordable * FRESH_SHARE, MOST_FRESH_BATCHES)
    count = round(max(count, np.clip(affordable * FLOOR_SHARE, *FEWEST_FRESH_BATCHES)))
    return draw_batches(model.network, model.travel, count, np.random.default_rng([search.seed, stream]))


def draw_riders(network: Network, travel: Travel, batches: Sequence[Batch]) -> Riders:
    start_shares = {day: start_shares_by_minute(network, network.days[day]) for day in {batch.day for batch in batches}}
    origins, starts = [], []
    for batch in batches:
        origins.append(batch.origins(travel, RIDERS_A_DESTINATION))
        random = np.random.default_rng([batch.draw, 2])
        shares = (random.permutation(origins[-1].size) + random.random()) / origins[-1].size
        seconds = np.interp(shares, start_shares[batch.day], 60 * np.arange(len(start_shares[batch.day])))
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
    """`days` holds the day that each batch is simulated on, as the router's network has it."""
    job = partial(_follow_batch, router, shifts, riders, days, on_time)
    journeys, transfers = zip(*in_order(job, range(len(days)), threads), strict=True)
    return Outcome(np.array(journeys), pd.concat(transfers, ignore_index=True))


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
    simulated = router.simulate(*days[index], shifts, batch.draw, on_time)
    journeys, transfers = np.zeros(origins.shape, JOURNEY), np.empty(TRANSFERS_KEPT_A_RIDER * origins.size, BOARDING)
    day = router.routed(simulated)
    count = trace_riders(day, scan(day, batch.destinations), origins, riders.starts[index], journeys, transfers)
    transfers = transfers[:count]
    wait = simulated.graph.slot_time[transfers["slot"]] - simulated.graph.link_ready[transfers["link"]]
    made = simulated.transfers(transfers["link"], transfers["slot"])
    made = made.assign(batch=np.int32(index), rider=transfers["rider"], spare_seconds=wait)
    return journeys.reshape(-1), made
