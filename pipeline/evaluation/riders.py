"""Sends the same sample of riders through versions of a timetable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import Batch, by_day, draw_batches, sample_share
from pipeline.demand.travel import Travel, spread_evenly
from pipeline.network.days import same_days
from pipeline.network.network import DayType, Network, Night
from pipeline.network.plan import Plan
from pipeline.network.timeline import TIME_SPAN
from pipeline.routing.first_stop import START, blank_options, choose_departures
from pipeline.routing.router import PrintedDay, Router
from pipeline.routing.scan import Paths, RoutedDay, Scanner
from pipeline.routing.tracing import ATTEMPT, ATTEMPTS_KEPT_A_RIDER, JOURNEY, trace_riders
from pipeline.settings import SearchSettings
from pipeline.threads import in_order

ORIGINS_A_DESTINATION, RIDERS_AN_ORIGIN = 32, 6
DAYS_A_BATCH = 4
"""A batch's riders are spread over this many days of delays, which cost far less to draw than a batch to route."""
FRESH_BATCHES = 66
"""In a full sample. They give a 95% interval of about a tenth of a minute."""
FEWEST_FRESH_BATCHES = 8
"""With fewer, the interval itself would be mostly noise."""
MOST_USEFUL_EFFORT = 4
"""More effort buys a longer search, but no larger sample."""


@dataclass(frozen=True)
class Riders:
    """A sample of riders. `origins` is by batch, destination and origin, and `wishes` (to set out) also by rider.

    `weights` are the journeys of an average day that a rider of each batch stands for.
    """

    batches: Sequence[Batch]
    origins: np.ndarray
    wishes: np.ndarray

    @property
    def destinations(self) -> np.ndarray:
        """Shaped to go with `origins`."""
        return np.array([batch.destinations for batch in self.batches])[:, :, None]

    @property
    def weights(self) -> np.ndarray:
        return np.array([batch.journeys for batch in self.batches]) / self.wishes[0].size

    def later(self, seconds: np.ndarray) -> Self:
        """With the wishes of each day type so much later."""
        return replace(self, wishes=self.wishes + seconds[[batch.day for batch in self.batches], None, None, None])


@dataclass(frozen=True)
class Outcome:
    """`starts` holds the riders' START records, and `journeys` their JOURNEY records, by batch and rider.

    `transfers`: batch, rider, feeder_call, departure_call, margin_seconds, missed, wait_minutes
    (for whichever bus the rider took) and line_wait_minutes (for the line that they planned on).
    """

    starts: np.ndarray
    journeys: np.ndarray
    transfers: pd.DataFrame


def fresh_count(model: RiderModel, search: SearchSettings, share: float = 1) -> int:
    """The batches of a sample that tells two timetables apart, or a share of them. Each period needs its own."""
    share *= min(search.effort, MOST_USEFUL_EFFORT) ** 0.5 * sample_share(model.router)
    return max(round(FRESH_BATCHES * share * model.travel.most_periods), FEWEST_FRESH_BATCHES)


def fresh_batches(model: RiderModel, search: SearchSettings, stream: int, count: int) -> list[Batch]:
    """A sample of its own for each `stream`."""
    return draw_batches(model.network, model.travel, count, np.random.default_rng([search.seed, stream]))


def draw_riders(
    network: Network, travel: Travel, batches: Sequence[Batch], count: int = ORIGINS_A_DESTINATION
) -> Riders:
    """With `count` origins for each destination."""
    start_shares = {part: travel.start_shares(network, *part) for part in {(each.day, each.period) for each in batches}}
    origins, wishes = [], []
    for batch in batches:
        origins.append(batch.origins(travel, count))
        random = np.random.default_rng([batch.draw, 2])
        size = RIDERS_AN_ORIGIN * origins[-1].size
        shares = (random.permutation(size) + random.random()) / size
        started = start_shares[batch.day, batch.period]
        wishes.append(np.interp(shares, started, 60 * np.arange(len(started))).reshape(*origins[-1].shape, -1))
    return Riders(batches, np.array(origins, np.int32), np.array(wishes, np.int32))


def follow_riders(
    router: Router,
    plan: Plan,
    riders: Riders,
    drawn_from: Network,
    threads: int,
    habits: np.ndarray | None = None,
) -> Outcome:
    """`habits` are the `starts` of the same riders in another timetable."""
    starts = np.zeros(riders.wishes.shape, START) if habits is None else habits.copy()
    journeys = np.zeros(riders.wishes.shape, JOURNEY)
    days = days_like(router.network, drawn_from, riders.batches)

    def follow(group: list[int]) -> pd.DataFrame:
        printed = router.lay_out(*days[group[0]], plan, riders.batches[group[0]].draw)
        scan, place = Scanner(printed.routed), _places(router.network, printed)
        found = [_follow_batch(router, printed, scan, place, riders, at, starts[at], journeys[at]) for at in group]
        batch = np.array(group, np.int32).repeat([len(attempts) for attempts, _ in found])
        return _transfers(
            printed, np.concatenate([each[0] for each in found]), np.concatenate([each[1] for each in found]), batch
        )

    transfers = list(in_order(follow, by_day(riders.batches), threads))
    return Outcome(starts, journeys.reshape(len(journeys), -1), pd.concat(transfers, ignore_index=True))


def days_like(network: Network, drawn_from: Network, batches: Sequence[Batch]) -> list[tuple[DayType, Night]]:
    """The network's day for each batch that was drawn from it, or from another version of it.

    Where several day types of that version have those dates, the batch's draw picks one.
    """
    days = []
    for batch in batches:
        others, shares = zip(*same_days(network, drawn_from, drawn_from.days[batch.day]), strict=True)
        day = others[spread_evenly(np.array(shares), 1, batch.draw % 1000 / 1000)[0]]
        days.append((day, day.nights[min(batch.night, len(day.nights) - 1)]))
    return days


def _follow_batch(
    router: Router,
    printed: PrintedDay,
    scan: Scanner,
    place: np.ndarray,
    riders: Riders,
    index: int,
    starts: np.ndarray,
    journeys: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Fills the batch's `starts` and `journeys`. Returns its ATTEMPT records and `_line_waits`."""
    day = printed.routed
    batch = riders.batches[index]
    found, waits = [], []
    paths = scan.to(batch.destinations)
    choose_departures(day, paths, riders.origins[index], riders.wishes[index], blank_options(day.graph), starts)
    parts = np.array_split(np.arange(len(starts)), min(DAYS_A_BATCH, len(starts)))
    days = router.run_late(printed, range(batch.draw, batch.draw + len(parts)))
    for lanes, actual in zip(parts, days, strict=True):
        own = slice(lanes[0], lanes[-1] + 1)
        theirs = Paths(*(table[own] for table in paths))
        flat = starts[own].reshape(len(lanes), -1)
        attempts = np.empty(ATTEMPTS_KEPT_A_RIDER * flat.size, ATTEMPT)
        count = trace_riders(day, theirs, actual, flat, journeys[own].reshape(flat.shape), attempts)
        attempts["rider"] += lanes[0] * flat.shape[1]
        found.append(attempts[:count])
        waits.append(_line_waits(day, place, actual.departure, attempts[:count]))
    return np.concatenate(found), np.concatenate(waits)


def _places(network: Network, printed: PrintedDay) -> np.ndarray:
    """For each call, a number for its line and platform, or 0 if nobody boards there."""
    events, graph = printed.routed.events, printed.routed.graph
    line = network.column("line")[printed.calls.vehicle_journeys][events.vehicle_journey]
    return (pd.factorize(events.platform.astype(np.int64) << 32 | line)[0] + 1) * (graph.slot_of_call >= 0)


def _line_waits(day: RoutedDay, place: np.ndarray, departure: np.ndarray, attempts: np.ndarray) -> np.ndarray:
    """The seconds until the planned line leaves, also for riders who took another. After its last bus, their own wait.

    `place` and the actual `departure` are by call.
    """
    waits = attempts["wait"].copy()
    planned = day.graph.slot_call[attempts["slot"]]
    others = np.flatnonzero(departure[planned] != attempts["ready"] + waits)
    if not len(others):
        return waits
    wanted = place[planned[others]]
    calls = np.flatnonzero(np.bincount(wanted, minlength=place.max() + 1)[place])
    leaving = np.sort(place[calls] * TIME_SPAN + departure[calls])
    ready = wanted * TIME_SPAN + attempts["ready"][others]
    # A bus of the line that left before the rider did, with their own still to come, does not go their way.
    since = ready + np.where(attempts["missed"][others], 0, waits[others])
    until = np.append(leaving, np.iinfo(np.int64).max // 2)[np.searchsorted(leaving, since)] - ready
    waits[others] = np.where(until < TIME_SPAN // 2, until, waits[others])
    return waits


def _transfers(printed: PrintedDay, attempts: np.ndarray, line_waits: np.ndarray, batch: np.ndarray) -> pd.DataFrame:
    columns = printed.transfers(attempts["link"], attempts["slot"])
    del columns["slack_seconds"]
    columns |= {"batch": batch, "rider": attempts["rider"], "missed": attempts["missed"]}
    return pd.DataFrame({**columns, "line_wait_minutes": line_waits / 60, "wait_minutes": attempts["wait"] / 60})
