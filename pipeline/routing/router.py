"""Sets a network up for routing, and lays single days out on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.problem import row_starts
from pipeline.delays.lateness import Lateness
from pipeline.delays.running import (
    LEAST_RUNNING_SHARE,
    ActualTimes,
    ExpectedDelays,
    draw_keys,
    expect,
    previous_in_block,
    schedule_of,
    simulate,
    usual_previous,
)
from pipeline.network.days import DayCalls, day_calls
from pipeline.network.network import DayType, Network, Night
from pipeline.network.plan import Plan
from pipeline.network.walks import Walks, pairs_within
from pipeline.routing.graph import Events, Footpaths, build_graph, onward_calls
from pipeline.routing.scan import RiderCosts, RoutedDay
from pipeline.rules.promises import IN_SEAT, linked_journeys
from pipeline.settings import DemandSettings, WalkingSettings

LONGEST_SEATED_LAYOVER_SECONDS = 20 * 60


@dataclass(frozen=True)
class PrintedDay:
    """A day as riders plan it. `previous` is as in a `Schedule`."""

    calls: DayCalls
    routed: RoutedDay
    previous: np.ndarray

    def transfers(self, link: np.ndarray, slot: np.ndarray) -> dict[str, np.ndarray]:
        """For links and slots: feeder_call, departure_call, margin_seconds, and slack_seconds with no shifts."""
        events, graph = self.routed.events, self.routed.graph
        arrives = np.repeat(np.arange(len(events.arrival), dtype=np.int32), np.diff(graph.link_start))[link]
        leaves = graph.slot_call[slot]
        moved = events.shift[events.vehicle_journey[leaves]] - events.shift[events.vehicle_journey[arrives]]
        return {
            "feeder_call": self.calls.calls[arrives].astype(np.int32),
            "departure_call": self.calls.calls[leaves].astype(np.int32),
            "slack_seconds": graph.slot_time[slot] - graph.link_ready[link] - moved,
            "margin_seconds": graph.link_margin[link],
        }


@dataclass(frozen=True)
class Router:
    """`access` leads from each place where journeys start and end to the platforms near it."""

    network: Network
    walks: Walks
    lateness: Lateness
    costs: RiderCosts
    access: Footpaths
    transfers: Footpaths
    links: pd.DataFrame
    least_running_share: float = LEAST_RUNNING_SHARE

    @cached_property
    def keys(self) -> np.ndarray:
        return draw_keys(self.network)

    @cached_property
    def previous(self) -> np.ndarray:
        return usual_previous(self.network)

    def lay_out(self, day: DayType, night: Night, plan: Plan, draw: int) -> PrintedDay:
        """The day under a plan. A trip that has only a headway leaves at a phase that follows from the draw."""
        network, calls = self.network, day_calls(self.network, day, night)
        bus, trip = calls.vehicle_journey, network.column("trip")[calls.vehicle_journeys]
        trip_keys = self.keys[np.searchsorted(network.column("trip"), trip)]
        phases = network.trips.headway_seconds.to_numpy()[trip] * (
            pd.util.hash_array(trip_keys ^ np.uint64(draw)) / 2.0**64
        )
        offsets = (60 * plan.shifts[trip] + phases.astype(int)).astype(np.int32)[bus]
        departure, previous = calls.departure + offsets, previous_in_block(network, day.vehicle_journeys)
        onward = onward_calls(row_starts(bus, len(trip)), departure, self._continuations(day, previous, plan))
        hops = np.flatnonzero(
            (onward == np.arange(len(onward))) & network.column("routable")[calls.vehicle_journeys][bus]
        )
        events = Events(
            vehicle_journey=bus,
            platform=self.walks.platform_of_call[calls.calls],
            arrival=calls.arrival + offsets,
            departure=departure,
            boards=network.calls.boards[calls.calls],
            alights=network.calls.alights[calls.calls],
            onward=onward,
            hops=np.sort(departure[hops].astype(np.int64) << 32 | hops).astype(np.int32),
            shift=(60 * plan.shifts[trip]).astype(np.int32),
        )
        routed = RoutedDay(events, build_graph(events, self.transfers), self.access, self.transfers, self.costs)
        return PrintedDay(calls, routed, np.append(previous, np.full(len(trip) - len(previous), -1)))

    def run_late(
        self, printed: PrintedDay, draws: Sequence[int], factors: Sequence[float]
    ) -> Iterator[list[ActualTimes]]:
        """The day as each draw has it run, with the usual lateness times each factor."""
        events, calls = printed.routed.events, printed.calls
        schedule = schedule_of(events.vehicle_journey, printed.previous, events.arrival, events.departure)
        lateness = Lateness(*(column[calls.calls] for column in self.lateness))
        keys = (pd.util.hash_array(self.keys[calls.vehicle_journeys] + np.uint64(draw)) for draw in draws)
        return simulate(schedule, lateness, keys, factors, self.least_running_share)

    def expected_delays(self, plan: Plan) -> ExpectedDelays:
        calls, moved = self.network.calls, 60 * plan.shifts[self.network.of_calls("trip")]
        schedule = schedule_of(calls.vehicle_journey, self.previous, calls.arrival + moved, calls.departure + moved)
        return expect(schedule, self.lateness)

    def steps_a_day(self) -> float:
        """The calls and transfers that a scan of the average day goes through."""
        calls = self.network.calls
        transfers = np.diff(self.transfers.start)[self.walks.platform_of_call] * calls.alights
        return max(float(self.network.journey_shares()[calls.vehicle_journey] @ (1 + transfers)), 1)

    def _continuations(self, day: DayType, previous: np.ndarray, plan: Plan) -> np.ndarray:
        """For each of the day's journeys, the position of the one that its riders can stay seated for, or -1."""
        journeys, column = day.vehicle_journeys, self.network.column
        moved, routable = 60 * plan.shifts[column("trip")[journeys]], column("routable")[journeys]
        start, end = column("start")[journeys] + moved, column("end")[journeys] + moved
        first, last = (
            self.network.stops.station.to_numpy()[column(name)[journeys]] for name in ("first_stop", "last_stop")
        )
        a, b = previous[previous >= 0], np.flatnonzero(previous >= 0)
        stays = (last[a] == first[b]) & (start[b] - end[a] <= LONGEST_SEATED_LAYOVER_SECONDS)
        following = np.full(len(journeys), -1, np.int32)
        following[a[stays]] = b[stays]
        position = np.full(len(self.network.vehicle_journeys), -1)
        position[journeys] = np.arange(len(journeys))
        a, b = position[self.links.a], position[self.links.b]
        today = (a >= 0) & (b >= 0)
        following[a[today]] = np.where(self.links.type[today] == IN_SEAT, b[today], -1)
        possible = (following > np.arange(len(following))) & (start[following] >= end)
        return np.where(possible & routable & routable[following], following, -1).astype(np.int32)


def build_router(
    network: Network, walks: Walks, lateness: Lateness, walking: WalkingSettings, demand: DemandSettings
) -> Router:
    between, platforms = walks.transfers, len(walks.stop_of_platform)
    minutes = (demand.transfer_penalty_minutes, demand.longest_journey_minutes, demand.stranded_minutes)
    costs = RiderCosts(*(round(60 * each) for each in minutes))
    columns = between.target, between.transfer_seconds, between.transfer_seconds - between.walk_seconds
    transfers = Footpaths(row_starts(between.source.to_numpy(), platforms), *np.array(columns, np.int32))
    access = access_paths(network.positions, network, walks, walking)
    return Router(network, walks, lateness, costs, access, transfers, linked_journeys(network))


def access_paths(places: np.ndarray, network: Network, walks: Walks, walking: WalkingSettings) -> Footpaths:
    """From each position where journeys start and end to the platforms near it."""
    place, platform, metres = pairs_within(places, network.positions[walks.stop_of_platform], walking.radius_metres)
    seconds = np.rint(metres * walking.seconds_a_metre) + walking.margin_seconds // 2
    return Footpaths(row_starts(place, len(places)), *np.array([platform, seconds, 0 * seconds], np.int32))
