"""A large sample of the journeys that riders might make, each routed once through today's printed timetable."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pipeline.assignment.sampling import DESTINATIONS_A_BATCH, in_order
from pipeline.demand.starting import Start
from pipeline.demand.tallies import Tallies
from pipeline.demand.travel import PERIOD_OF_HOUR, PERIODS, hour_of, spread_evenly, start_shares_by_minute
from pipeline.network.plan import Plan
from pipeline.routing.first_stop import START, blank_options, choose_departures
from pipeline.routing.router import PrintedDay, Router
from pipeline.routing.scan import FINISH, STAY, Paths, RoutedDay, scan

ORIGINS, WISHES = 32, 3
"""For each destination that is drawn, and for each of those origins in each period."""
DRAWS_A_STOP, FEWEST_DRAWS, MOST_DRAWS = 2, 32, 2048
QUIET_FAVOUR = 0.6
"""Destinations and days are drawn by their riders to this power, so that quiet ones can be fitted too."""


@dataclass(frozen=True)
class Candidates:
    """A cell is an origin, a destination and a period, on a day of one group. Each has WISHES riders, in order.

    cells: group, origin, destination, period, and share (of the day's journeys, at the start of the fit).
    hours: when each rider wishes to set out.
    rides: rider, board and alight (calls), and from_call, where they got off the bus before, or -1.
    """

    cells: pd.DataFrame
    hours: np.ndarray
    rides: pd.DataFrame

    def adds_to(self, tallies: Tallies) -> csr_array:
        """By tally and rider."""
        rides, of_calls = self.rides, tallies.network.of_calls
        rider, changes = rides.rider.to_numpy(), rides.from_call.to_numpy() >= 0
        group = self.cells.group.to_numpy()[rider // WISHES]
        ons, offs = (tallies.slot(group, rides[end].to_numpy()) for end in ("board", "alight"))
        routes = (of_calls("route", rides[end].to_numpy()[changes]) for end in ("from_call", "board"))
        parts = [
            (ons[ons >= 0], rider[ons >= 0]),
            (tallies.alighting(offs[offs >= 0]), rider[offs >= 0]),
            (tallies.transfers(group[changes], *routes), rider[changes]),
            (tallies.journeys(group[~changes], self.buses[rider[~changes]] > 1), rider[~changes]),
        ]
        tally, riders = (np.concatenate(column) for column in zip(*parts, strict=True))
        return csr_array((np.ones(len(tally)), (tally, riders)), shape=(tallies.count, len(self.hours)))

    @property
    def buses(self) -> np.ndarray:
        """How many each rider takes. One who has no way takes none."""
        return np.bincount(self.rides.rider, minlength=len(self.hours))


class _Draw(NamedTuple):
    """`wishes` are by destination, origin, period and rider."""

    destinations: np.ndarray
    origins: np.ndarray
    wishes: np.ndarray
    shares: np.ndarray


def draw_candidates(router: Router, tallies: Tallies, starts: list[Start], size: float, threads: int) -> Candidates:
    """`size` is the share of a full sample."""
    network, groups = router.network, tallies.groups
    cells, hours, rides = [], [], []
    riders = 0
    for group, (start, number) in enumerate(zip(starts, groups.leads, strict=True)):
        day, random = network.days[number], np.random.default_rng(group)
        full = min(DRAWS_A_STOP * np.count_nonzero(start.arrivals), MOST_DRAWS)
        count = max(size * full * (groups.shares[group] / groups.shares.max()) ** QUIET_FAVOUR, FEWEST_DRAWS)
        draw = _draw(start, start_shares_by_minute(network, day), round(count), random)
        found = _route(router.lay_out(day, day.nights[0], Plan.unchanged(network), 0), draw, threads)
        rides.append(found.assign(rider=found.rider + riders))
        riders += draw.wishes.size
        hours.append(hour_of(draw.wishes.reshape(-1)))
        columns = {
            "origin": draw.origins.repeat(PERIODS),
            "destination": draw.destinations.repeat(ORIGINS * PERIODS),
            "period": np.tile(np.arange(PERIODS), draw.origins.size),
        }
        cells.append(pd.DataFrame({"group": group, **columns, "share": draw.shares.reshape(-1)}))
    return Candidates(pd.concat(cells, ignore_index=True), np.concatenate(hours), pd.concat(rides, ignore_index=True))


def _draw(start: Start, started: np.ndarray, count: int, random: np.random.Generator) -> _Draw:
    minutes = np.arange(len(started))
    period_shares = np.bincount(PERIOD_OF_HOUR[hour_of(60 * minutes[:-1])], np.diff(started), PERIODS)
    chance = start.arrivals**QUIET_FAVOUR
    destinations = spread_evenly(chance, count, random.random())
    origins, shares = np.zeros((count, ORIGINS), np.int32), np.zeros((count, ORIGINS, PERIODS))
    for stop in np.unique(destinations):
        rows, by_period = np.flatnonzero(destinations == stop), start.origins(stop, period_shares)
        if (weights := by_period.sum(axis=0)).any():
            origins[rows] = spread_evenly(weights, len(rows) * ORIGINS, random.random()).reshape(len(rows), -1)
            stands_for = weights.sum() * chance.sum() / (chance[stop] * count * ORIGINS)
            shares[rows] = by_period.T[origins[rows]] * (stands_for / weights[origins[rows], None])
    within = (np.arange(WISHES) + random.random((*shares.shape, WISHES))) / WISHES
    ranks = (np.cumsum(period_shares) - period_shares)[:, None] + period_shares[:, None] * within
    wishes = np.interp(ranks, started, 60 * minutes).astype(np.int32)
    return _Draw(destinations.astype(np.int32), origins, wishes, shares * (period_shares > 0))


def _route(printed: PrintedDay, draw: _Draw, threads: int) -> pd.DataFrame:
    day, calls = printed.routed, np.append(printed.calls.calls, -1).astype(np.int32)

    def rides_of(first: int) -> np.ndarray:
        own = slice(first, first + DESTINATIONS_A_BATCH)
        wishes = draw.wishes[own].reshape(-1, ORIGINS, PERIODS * WISHES)
        paths, choices = scan(day, draw.destinations[own]), np.zeros(wishes.shape, START)
        choose_departures(day, paths, draw.origins[own], wishes, blank_options(day.graph), choices)
        rider, *ends = _planned_rides(day, paths, choices["slot"].reshape(len(wishes), -1))
        return np.array([rider + first * wishes[0].size, *(calls[each] for each in ends)], np.int32)

    found = np.hstack(list(in_order(rides_of, range(0, len(draw.destinations), DESTINATIONS_A_BATCH), threads)))
    return pd.DataFrame(found.T, columns=["rider", "board", "alight", "from_call"])


def _planned_rides(day: RoutedDay, paths: Paths, slots: np.ndarray) -> np.ndarray:
    """The columns of `Candidates.rides`, in the day's own calls. `slots` has each destination's riders' first buses."""
    graph, rider = day.graph, np.flatnonzero(slots >= 0)
    slot, before, found = slots.reshape(-1)[rider], np.full(len(rider), -1), [np.zeros((4, 0), np.int64)]
    while len(rider):
        lane, board = rider // slots.shape[1], graph.slot_call[slot]
        call, aboard = board.copy(), np.arange(len(rider))
        while len(aboard := aboard[paths.choice[lane[aboard], call[aboard]] == STAY]):
            call[aboard] = day.events.onward[call[aboard] + 1]
        found.append(np.array([rider, board, call + 1, before]))
        goes_on = paths.choice[lane, call] != FINISH
        rider, lane, before = rider[goes_on], lane[goes_on], call[goes_on] + 1
        link = paths.choice[lane, before - 1]
        slot = np.where(link >= graph.promise_start[0], graph.link_slot[link], paths.pick[lane, graph.link_slot[link]])
    return np.hstack(found)
