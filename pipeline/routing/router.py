"""Sets a network up for routing, and simulates single days on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.problem import row_starts
from pipeline.delays.lateness import DrawKeys, Lateness, draw_keys, uniform_draws
from pipeline.network.days import DayCalls, day_calls
from pipeline.network.network import DayType, Network, Night
from pipeline.network.walks import Walks, pairs_within
from pipeline.routing.graph import Events, Footpaths, Graph, build_graph, onward_calls
from pipeline.routing.scan import RiderCosts, RoutedDay
from pipeline.rules.promises import IN_SEAT, linked_journeys
from pipeline.settings import DemandSettings, WalkingSettings

LONGEST_SEATED_LAYOVER_SECONDS = 20 * 60


@dataclass(frozen=True)
class SimulatedDay:
    """`phases` holds each journey's seconds off its listed time through having a headway in place of a timetable."""

    calls: DayCalls
    phases: np.ndarray
    events: Events
    graph: Graph

    def transfers(self, link: np.ndarray, slot: np.ndarray) -> pd.DataFrame:
        """For links and the slots boarded: feeder_call, departure_call, and slack_seconds with no shifts."""
        calls, graph = self.calls, self.graph
        arrives, leaves = np.searchsorted(graph.link_start, link, "right") - 1, graph.slot_call[slot]
        ready = (
            calls.arrival[arrives]
            + self.phases[calls.vehicle_journey[arrives]]
            + graph.link_ready[link]
            - self.events.arrival[arrives]
        )
        slack = calls.departure[leaves] + self.phases[calls.vehicle_journey[leaves]] - ready
        columns = {"feeder_call": calls.calls[arrives], "departure_call": calls.calls[leaves], "slack_seconds": slack}
        return pd.DataFrame(columns, dtype=np.int32)


@dataclass(frozen=True)
class Router:
    """`access` leads from each place where journeys start and end to the platforms near it."""

    network: Network
    walks: Walks
    lateness: Lateness
    costs: RiderCosts
    access: Footpaths
    transfers: Footpaths
    keys: DrawKeys
    links: pd.DataFrame

    def simulate(
        self, day: DayType, night: Night, shifts: np.ndarray, draw: int, on_time: bool = False
    ) -> SimulatedDay:
        """The day with trips shifted, and late as this draw has it."""
        network, calls = self.network, day_calls(self.network, day, night)
        trip = network.column("trip")[calls.vehicle_journeys]
        late = self.lateness.base_seconds[calls.vehicle_journeys]
        late = late - self.lateness.spread_seconds[calls.vehicle_journeys] * np.log(
            uniform_draws(self.keys.vehicle_journey[calls.vehicle_journeys], draw)
        )
        headway = network.trips.headway_seconds.to_numpy()[trip]
        phases = (headway * uniform_draws(self.keys.trip[calls.vehicle_journeys], draw + 1)).astype(np.int32)
        offsets = np.floor(60 * shifts[trip] + phases + (0 if on_time else late)).astype(np.int32)

        departure = calls.departure + offsets[calls.vehicle_journey]
        onward = onward_calls(
            row_starts(calls.vehicle_journey, len(calls.vehicle_journeys)), departure, self._continuations(day)
        )
        routable = network.column("routable")[calls.vehicle_journeys][calls.vehicle_journey]
        hops = np.flatnonzero((onward == np.arange(len(onward))) & routable)
        events = Events(
            calls.vehicle_journey,
            self.walks.platform_of_call[calls.calls],
            calls.arrival + offsets[calls.vehicle_journey],
            departure,
            network.calls.boards[calls.calls],
            network.calls.alights[calls.calls],
            onward,
            np.sort(departure[hops].astype(np.int64) << 32 | hops).astype(np.int32),
            (60 * shifts[trip]).astype(np.int32),
        )
        return SimulatedDay(calls, phases, events, build_graph(events, self.transfers))

    def routed(self, simulated: SimulatedDay) -> RoutedDay:
        return RoutedDay(simulated.events, simulated.graph, self.access, self.costs)

    def margin_seconds(self, transfers: pd.DataFrame) -> np.ndarray:
        """For rows with a feeder_call and a departure_call, the time allowed for the transfer beyond its walk."""
        platform, between = self.walks.platform_of_call, self.walks.transfers
        ends = pd.DataFrame({"source": platform[transfers.feeder_call], "target": platform[transfers.departure_call]})
        found = ends.merge(between, how="left")
        return (found.transfer_seconds - found.walk_seconds).fillna(0).to_numpy()

    def steps_a_day(self) -> float:
        """The calls and transfers that a scan of the average day goes through."""
        calls = self.network.calls
        transfers = np.diff(self.transfers.start)[self.walks.platform_of_call] * calls.alights
        return max(float(self.network.journey_shares()[calls.vehicle_journey] @ (1 + transfers)), 1)

    def _continuations(self, day: DayType) -> np.ndarray:
        """For each of the day's journeys, the position of the one that its riders can stay seated for, or -1."""
        buses = {
            name: self.network.column(name)[day.vehicle_journeys] for name in ("block", "start", "end", "routable")
        }
        station = self.network.stops.station.to_numpy()
        first, last = (station[self.network.column(end)[day.vehicle_journeys]] for end in ("first_stop", "last_stop"))
        order = np.argsort(buses["block"], kind="stable")
        a, b = order[:-1], order[1:]
        stays = (buses["block"][a] == buses["block"][b]) & (buses["block"][a] >= 0) & (last[a] == first[b])
        stays &= buses["start"][b] - buses["end"][a] <= LONGEST_SEATED_LAYOVER_SECONDS
        following = np.full(len(day.vehicle_journeys), -1, np.int32)
        following[a[stays]] = b[stays]
        position = np.full(len(self.network.vehicle_journeys), -1)
        position[day.vehicle_journeys] = np.arange(len(day.vehicle_journeys))
        a, b = position[self.links.a], position[self.links.b]
        today = (a >= 0) & (b >= 0)
        following[a[today]] = np.where(self.links.type[today] == IN_SEAT, b[today], -1)
        possible = (following > np.arange(len(following))) & (buses["start"][following] >= buses["end"])
        return np.where(possible & buses["routable"] & buses["routable"][following], following, -1).astype(np.int32)


def build_router(
    network: Network, walks: Walks, lateness: Lateness, walking: WalkingSettings, demand: DemandSettings
) -> Router:
    between, platforms = walks.transfers, len(walks.stop_of_platform)
    minutes = demand.transfer_penalty_minutes, demand.longest_journey_minutes, demand.stranded_minutes
    costs = RiderCosts(*(round(60 * each) for each in minutes))
    targets, seconds = np.array(between.target, np.int32), np.array(between.transfer_seconds, np.int32)
    transfers = Footpaths(row_starts(between.source.to_numpy(), platforms), targets, seconds)
    access = access_paths(network.positions, network, walks, walking)
    return Router(network, walks, lateness, costs, access, transfers, draw_keys(network), linked_journeys(network))


def access_paths(places: np.ndarray, network: Network, walks: Walks, walking: WalkingSettings) -> Footpaths:
    """From each position where journeys start and end to the platforms near it."""
    place, platform, metres = pairs_within(places, network.positions[walks.stop_of_platform], walking.radius_metres)
    seconds = np.rint(metres * walking.seconds_a_metre) + walking.margin_seconds // 2
    return Footpaths(row_starts(place, len(places)), platform.astype(np.int32), seconds.astype(np.int32))
