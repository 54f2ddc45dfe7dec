"""Sets a network up for routing, and lays single days out on it."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from optimizer.problem import row_starts
from pipeline.delays.drawing import draw_keys, draw_luck, drawn
from pipeline.delays.expected import ExpectedDelays, expect, typical_days, typical_luck
from pipeline.delays.lateness import Lateness
from pipeline.delays.running import (
    LEAST_RUNNING_SHARE,
    ActualTimes,
    Delays,
    Driving,
    Schedule,
    previous_in_block,
    run_day,
    schedule_of,
    usual_previous,
)
from pipeline.network.days import DayCalls, day_calls
from pipeline.network.holds import NO_HOLDS, printed_gaps
from pipeline.network.network import DayType, Network, Night
from pipeline.network.plan import Plan
from pipeline.network.walks import Walks, pairs_within
from pipeline.routing.graph import Events, Footpaths, build_graph, onward_calls, with_promises
from pipeline.routing.scan import RiderCosts, RoutedDay
from pipeline.rules.promises import IN_SEAT, linked_journeys
from pipeline.settings import DemandSettings, WalkingSettings

LONGEST_SEATED_LAYOVER_SECONDS = 20 * 60


@dataclass(frozen=True)
class PrintedDay:
    """A day as riders plan it. `previous`, `holds` and `driving` are as in a `Schedule`."""

    calls: DayCalls
    routed: RoutedDay
    previous: np.ndarray
    holds: np.ndarray
    driving: Driving | None = None

    @cached_property
    def schedule(self) -> Schedule:
        events = self.routed.events
        times = events.arrival, events.departure
        return schedule_of(events.vehicle_journey, self.previous, *times, self.holds, self.driving)

    def transfers(self, link: np.ndarray, slot: np.ndarray) -> dict[str, np.ndarray]:
        """For links and slots: feeder_call, departure_call, margin_seconds, and slack_seconds with no shifts."""
        events, graph = self.routed.events, self.routed.graph
        calls = np.arange(len(events.arrival), dtype=np.int32)
        arrives = np.concatenate([calls.repeat(np.diff(each)) for each in (graph.link_start, graph.promise_start)])[
            link
        ]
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
    """`access` leads from each place where journeys start and end to the platforms near it.

    `practice` has the HOLD records of the drivers who wait today. They go on doing so under any plan.
    `driving` is there where the network has new running times, or timepoints that are kept.
    """

    network: Network
    walks: Walks
    lateness: Lateness
    costs: RiderCosts
    access: Footpaths
    transfers: Footpaths
    links: pd.DataFrame
    least_running_share: float = LEAST_RUNNING_SHARE
    practice: np.ndarray = field(default_factory=NO_HOLDS.copy)
    driving: Driving | None = None

    @cached_property
    def keys(self) -> np.ndarray:
        return draw_keys(self.network)

    @cached_property
    def previous(self) -> np.ndarray:
        return usual_previous(self.network)

    def lay_out(self, day: DayType, night: Night, plan: Plan, draw: int) -> PrintedDay:
        """The day under a plan. A trip that has only a headway leaves at a phase that follows from the draw."""
        network = self.network
        calls = day_calls(self.network, day, night)
        bus = calls.vehicle_journey
        trip = network.column("trip")[calls.vehicle_journeys]
        trip_keys = self.keys[np.searchsorted(network.column("trip"), trip)]
        phases = network.trips.headway_seconds.to_numpy()[trip] * (
            pd.util.hash_array(trip_keys ^ np.uint64(draw)) / 2.0**64
        )
        offsets = (60 * plan.shifts[trip] + phases.astype(int)).astype(np.int32)[bus]
        departure = calls.departure + offsets
        previous = previous_in_block(network, day.vehicle_journeys)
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
        holds = _on_the_day(network, self.holds_under(plan), calls)
        graph = with_promises(build_graph(events, self.transfers), events, holds)
        routed = RoutedDay(events, graph, self.access, self.costs)
        previous = np.append(previous, np.full(len(trip) - len(previous), -1))
        return PrintedDay(calls, routed, previous, holds, self.driving and self.driving.at(calls.calls))

    def holds_under(self, plan: Plan) -> np.ndarray:
        """Today's holds and the plan's, as far as its times leave the feeder due shortly before the bus."""
        holds = np.append(self.practice, plan.holds.pairs)
        gaps = printed_gaps(self.network, plan.shifts, holds["feeder_call"], holds["departure_call"])
        return holds[(gaps >= 0) & (gaps <= holds["window_seconds"])]

    def run_late(self, printed: PrintedDay, draws: Sequence[int]) -> Iterator[ActualTimes]:
        """The day as each draw has it run."""
        for seconds in self.own_delays(printed, draws):
            yield run_day(printed.schedule, drawn(printed.schedule, seconds), self.least_running_share)

    def own_delays(self, printed: PrintedDay, draws: Sequence[int]) -> Iterator[np.ndarray]:
        mean, sd = (column[printed.calls.calls] for column in self.lateness)
        keys = self.keys[printed.calls.vehicle_journeys]
        return (mean + sd * draw_luck(printed.schedule, keys, draw) for draw in draws)

    def schedule_under(self, plan: Plan) -> Schedule:
        """Of all the network's calls at once, whatever days they run on."""
        calls = self.network.calls
        moved = 60 * plan.shifts[self.network.of_calls("trip")]
        times = calls.arrival + moved, calls.departure + moved
        return schedule_of(calls.vehicle_journey, self.previous, *times, self.holds_under(plan), self.driving)

    def typical_days(self, plan: Plan) -> Delays:
        return typical_days(self.schedule_under(plan), self.lateness, self._luck, self.least_running_share)

    def expected_delays(self, plan: Plan) -> ExpectedDelays:
        known = next((delays for each, delays in tuple(self._expected) if each == plan), None)
        if known is None:
            known = expect(self.typical_days(plan))
            self._expected.append((plan, known))
        return known

    def delays_on(self, printed: PrintedDay) -> ExpectedDelays:
        """For the calls of one day."""
        calls = printed.calls.calls
        lateness = Lateness(*(column[calls] for column in self.lateness))
        return expect(typical_days(printed.schedule, lateness, self._luck.take(calls, 0), self.least_running_share))

    @cached_property
    def _luck(self) -> np.ndarray:
        return typical_luck(self.schedule_under(Plan.unchanged(self.network)), self.keys)

    @cached_property
    def _expected(self) -> deque[tuple[Plan, ExpectedDelays]]:
        """A round asks for the same plan's several times."""
        return deque(maxlen=2)

    @cached_property
    def steps_a_day(self) -> float:
        """The calls and transfers that a scan of the average day goes through."""
        calls = self.network.calls
        transfers = np.diff(self.transfers.start)[self.walks.platform_of_call] * calls.alights
        return max(float(self.network.journey_shares()[calls.vehicle_journey] @ (1 + transfers)), 1)

    def _continuations(self, day: DayType, previous: np.ndarray, plan: Plan) -> np.ndarray:
        """For each of the day's journeys, the position of the one that its riders can stay seated for, or -1."""
        journeys, column = day.vehicle_journeys, self.network.column
        moved = 60 * plan.shifts[column("trip")[journeys]]
        routable = column("routable")[journeys]
        start, end = column("start")[journeys] + moved, column("end")[journeys] + moved
        first, last = (
            self.network.stops.station.to_numpy()[column(name)[journeys]] for name in ("first_stop", "last_stop")
        )
        a = previous[previous >= 0]
        b = np.flatnonzero(previous >= 0)
        stays = (last[a] == first[b]) & (start[b] - end[a] <= LONGEST_SEATED_LAYOVER_SECONDS)
        following = np.full(len(journeys), -1, np.int32)
        following[a[stays]] = b[stays]
        position = np.full(len(self.network.vehicle_journeys), -1)
        position[journeys] = np.arange(len(journeys))
        a, b = position[self.links.a.to_numpy()], position[self.links.b.to_numpy()]
        today = (a >= 0) & (b >= 0)
        following[a[today]] = np.where(self.links.type.to_numpy()[today] == IN_SEAT, b[today], -1)
        possible = (following > np.arange(len(following))) & (start[following] >= end)
        return np.where(possible & routable & routable[following], following, -1).astype(np.int32)


def _on_the_day(network: Network, holds: np.ndarray, calls: DayCalls) -> np.ndarray:
    """The holds between two of the day's own trips, with the day's numbers for their calls."""
    place = np.full(len(network.vehicle_journeys), -1)
    place[calls.vehicle_journeys[: calls.own]] = np.searchsorted(calls.vehicle_journey, np.arange(calls.own))
    for end in ("feeder_call", "departure_call"):
        holds = holds[place[network.calls.vehicle_journey[holds[end]]] >= 0]
        journey = network.calls.vehicle_journey[holds[end]]
        holds[end] += place[journey] - network.column("first_call")[journey]
    return holds


def build_router(
    network: Network, walks: Walks, lateness: Lateness, walking: WalkingSettings, demand: DemandSettings
) -> Router:
    between = walks.transfers
    platforms = len(walks.stop_of_platform)
    minutes = (demand.transfer_penalty_minutes, demand.longest_journey_minutes, demand.stranded_minutes)
    costs = RiderCosts(*(round(60 * each) for each in minutes))
    columns = between.target, between.transfer_seconds, between.transfer_seconds - between.walk_seconds
    transfers = Footpaths(row_starts(between.source.to_numpy(), platforms), *np.array(columns, np.int32))
    access = access_paths(network.positions, network, walks, walking)
    return Router(network, walks, lateness, costs, access, transfers, linked_journeys(network))


def access_paths(places: np.ndarray, network: Network, walks: Walks, walking: WalkingSettings) -> Footpaths:
    """From each position where journeys start and end to the platforms near it."""
    place, platform, metres = pairs_within(places, network.positions[walks.stop_of_platform], walking.radius_metres)
    seconds = metres * walking.seconds_a_metre
    if walks.streets:
        along = walks.streets.metres_from(places[place], walks.stop_of_platform[platform])
        seconds = np.where(np.isnan(along), seconds, along * 3.6 / walking.speed_kmh)
        place, platform, seconds = (column[np.isfinite(seconds)] for column in (place, platform, seconds))
    seconds = np.rint(seconds) + walking.margin_seconds // 2
    return Footpaths(row_starts(place, len(places)), *np.array([platform, seconds, 0 * seconds], np.int32))
