"""A large sample of the journeys that riders might make, each routed once through today's printed timetable."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from pipeline.assignment.sampling import DESTINATIONS_A_BATCH
from pipeline.demand.starting import Start
from pipeline.demand.tallies import Tallies
from pipeline.demand.travel import PERIOD_OF_HOUR, PERIODS, hour_of, spread_evenly, start_shares_by_minute
from pipeline.network.plan import Plan
from pipeline.routing.first_stop import START, blank_options, choose_departures
from pipeline.routing.router import PrintedDay, Router
from pipeline.routing.scan import FINISH, STAY, Paths, RoutedDay, Scanner
from pipeline.routing.tracing import ATTEMPT, ATTEMPTS_KEPT_A_RIDER, JOURNEY, trace_riders
from pipeline.threads import in_order

ORIGINS, WISHES = 24, 4
"""For each destination that is drawn, and for each of those origins in each period."""
DRAWS_A_STOP, FEWEST_DRAWS, MOST_DRAWS = 3, 32, 2560
QUIET_FAVOUR = 0.6
"""Destinations and days are drawn by their riders to this power, so that quiet ones can be fitted too."""


@dataclass(frozen=True)
class Candidates:
    """A cell is an origin, a destination and a period, on a day of one group. Each has WISHES riders, in order.

    cells: group, origin, destination, period, and share (of the day's journeys, at the start of the fit).
    hours: when each rider wishes to set out.
    rides, as they are planned: rider, board and alight (calls).
    transfers, as riders try them on a day that runs late, which is how results count them: rider, from_route and route,
        feeder_call and departure_call.
    """

    cells: pd.DataFrame
    hours: np.ndarray
    rides: pd.DataFrame
    transfers: pd.DataFrame

    def adds_to(self, tallies: Tallies) -> csr_array:
        """By tally and rider."""
        groups = self.cells.group.to_numpy().repeat(WISHES)
        changes = self.transfers
        rider = self.rides.rider.to_numpy()
        travellers = np.flatnonzero(self.buses)
        ons, offs = (tallies.slot(groups[rider], self.rides[end].to_numpy()) for end in ("board", "alight"))
        count, counted = tallies.counted_rows(changes, groups[changes.rider])
        counted = changes.rider.to_numpy()[counted]
        parts = [
            (ons[ons >= 0], rider[ons >= 0]),
            (tallies.alighting(offs[offs >= 0]), rider[offs >= 0]),
            (tallies.transfers(groups[changes.rider], changes.from_route, changes.route), changes.rider),
            (tallies.counted(groups[counted], count), counted),
            (tallies.journeys(groups[travellers], self.buses[travellers] > 1), travellers),
        ]
        tally, riders = (np.concatenate(column) for column in zip(*parts, strict=True))
        return csr_array((np.ones(len(tally)), (tally, riders)), shape=(tallies.count, len(self.hours)))

    @cached_property
    def buses(self) -> np.ndarray:
        """How many each rider takes. One who has no way takes none."""
        rides, transfers = (np.bincount(each.rider, minlength=len(self.hours)) for each in (self.rides, self.transfers))
        return (rides > 0) + transfers


class _Draw(NamedTuple):
    """`wishes` are by destination, origin, period and rider."""

    destinations: np.ndarray
    origins: np.ndarray
    wishes: np.ndarray
    shares: np.ndarray


def draw_candidates(router: Router, tallies: Tallies, starts: list[Start], size: float, threads: int) -> Candidates:
    """`size` is the share of a full sample."""
    network, groups = router.network, tallies.groups
    cells, hours, routed = [], [], []
    riders = 0
    favour = groups.shares**QUIET_FAVOUR
    for group, (start, number) in enumerate(zip(starts, groups.leads, strict=True)):
        day = network.days[number]
        random = np.random.default_rng(group)
        full = min(DRAWS_A_STOP * int(np.count_nonzero(start.arrivals)), MOST_DRAWS)
        count = max(size * full * favour[group] / favour.sum(), FEWEST_DRAWS)
        draw = _draw(start, start_shares_by_minute(network, day), round(count), random)
        found = _route(router, router.lay_out(day, day.nights[0], Plan.unchanged(network), 0), draw, threads)
        routed.append([table.assign(rider=table.rider + riders) for table in found])
        riders += draw.wishes.size
        hours.append(hour_of(draw.wishes.reshape(-1)))
        columns = {
            "origin": draw.origins.repeat(PERIODS),
            "destination": draw.destinations.repeat(ORIGINS * PERIODS),
            "period": np.tile(np.arange(PERIODS), draw.origins.size),
        }
        cells.append(pd.DataFrame({"group": group, **columns, "share": draw.shares.reshape(-1)}))
    rides, transfers = (pd.concat(tables, ignore_index=True) for tables in zip(*routed, strict=True))
    return Candidates(pd.concat(cells, ignore_index=True), np.concatenate(hours), rides, transfers)


def _draw(start: Start, started: np.ndarray, count: int, random: np.random.Generator) -> _Draw:
    minutes = np.arange(len(started))
    period_shares = np.bincount(PERIOD_OF_HOUR[hour_of(60 * minutes[:-1])], np.diff(started), PERIODS)
    chance = start.arrivals**QUIET_FAVOUR
    destinations = spread_evenly(chance, count, random.random())
    origins, shares = np.zeros((count, ORIGINS), np.int32), np.zeros((count, ORIGINS, PERIODS))
    for stop in np.unique(destinations):
        rows = np.flatnonzero(destinations == stop)
        by_period = start.origins(stop, period_shares)
        if (weights := by_period.sum(axis=0)).any():
            origins[rows] = spread_evenly(weights, len(rows) * ORIGINS, random.random()).reshape(len(rows), -1)
            stands_for = weights.sum() * chance.sum() / (chance[stop] * count * ORIGINS)
            shares[rows] = by_period.T[origins[rows]] * (stands_for / weights[origins[rows], None])
    within = (np.arange(WISHES) + random.random((*shares.shape, WISHES))) / WISHES
    ranks = (np.cumsum(period_shares) - period_shares)[:, None] + period_shares[:, None] * within
    wishes = np.interp(ranks, started, 60 * minutes).astype(np.int32)
    return _Draw(destinations.astype(np.int32), origins, wishes, shares * (period_shares > 0))


def _route(router: Router, printed: PrintedDay, draw: _Draw, threads: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rides and the transfers."""
    day = printed.routed

    def route(first: int) -> tuple[np.ndarray, np.ndarray]:
        own = slice(first, first + DESTINATIONS_A_BATCH)
        wishes = draw.wishes[own].reshape(-1, ORIGINS, PERIODS * WISHES)
        paths = Scanner(day).to(draw.destinations[own])
        chosen = np.zeros(wishes.shape, START)
        choose_departures(day, paths, draw.origins[own], wishes, blank_options(day.graph), chosen)
        choices = chosen.reshape(len(wishes), -1)
        rides = _planned_rides(day, paths, choices["slot"])
        actual = next(router.run_late(printed, [first]))
        attempts = np.empty(ATTEMPTS_KEPT_A_RIDER * choices.size, ATTEMPT)
        attempts = attempts[
            : trace_riders(day, paths, actual, choices, np.zeros(choices.shape, JOURNEY), attempts)
        ].copy()
        for riders in (rides[0], attempts["rider"]):
            riders += first * choices.shape[1]
        return rides, attempts

    found = list(in_order(route, range(0, len(draw.destinations), DESTINATIONS_A_BATCH), threads))
    rider, board, alight = np.hstack([rides for rides, _ in found])
    rides = {"rider": rider, "board": printed.calls.calls[board], "alight": printed.calls.calls[alight]}
    attempts = np.concatenate([attempts for _, attempts in found])
    calls = printed.transfers(attempts["link"], attempts["slot"])
    before, after = (router.network.of_calls("route", calls[end]) for end in ("feeder_call", "departure_call"))
    transfers = {"rider": attempts["rider"], "from_route": before, "route": after}
    transfers |= {end: calls[end] for end in ("feeder_call", "departure_call")}
    return pd.DataFrame(rides, dtype=np.int32), pd.DataFrame(transfers, dtype=np.int32)


def _planned_rides(day: RoutedDay, paths: Paths, slots: np.ndarray) -> np.ndarray:
    """The columns of `Candidates.rides`, in the day's own calls. `slots` has each destination's riders' first buses."""
    graph = day.graph
    rider = np.flatnonzero(slots >= 0)
    slot = slots.reshape(-1)[rider]
    found = [np.zeros((3, 0), np.int64)]
    while len(rider):
        lane = rider // slots.shape[1]
        board = graph.slot_call[slot]
        call = board.copy()
        aboard = np.arange(len(rider))
        while len(aboard := aboard[paths.choice[lane[aboard], call[aboard]] <= STAY]):
            call[aboard] = day.events.onward[call[aboard] + 1]
        found.append(np.array([rider, board, call + 1]))
        link = paths.choice[lane, call]
        rider, lane, link = (each[link != FINISH] for each in (rider, lane, link))
        slot = np.where(link >= graph.promise_start[0], graph.link_slot[link], paths.pick[lane, graph.link_slot[link]])
    return np.hstack(found)
