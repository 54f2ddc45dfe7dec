"""Sets a network up for routing, and plays single days on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optimizer.problem import row_starts
from pipeline.demand.graph import Events, Footpaths, Graph, build_graph, onward_calls
from pipeline.demand.lateness import Lateness, luck, run_marks
from pipeline.demand.scan import Habits, Ways, scan
from pipeline.network.day_calls import DayCalls, day_calls
from pipeline.network.network import DayType, Network, Night
from pipeline.network.walks import Walks, pairs_within
from pipeline.rules.promises import IN_SEAT, linked_runs
from pipeline.settings import Settings

LONGEST_SEATED_LAYOVER_SECONDS = 20 * 60


@dataclass(frozen=True)
class PlayedDay:
    """`phases` holds each run's seconds off its listed time through having a headway in place of a timetable."""

    calls: DayCalls
    phases: np.ndarray
    events: Events
    graph: Graph

    def changes(self, link: np.ndarray, slot: np.ndarray) -> pd.DataFrame:
        """For links and the slots boarded: feeder_call, departure_call, and slack_seconds with no shifts."""
        calls, graph = self.calls, self.graph
        arrives, leaves = np.searchsorted(graph.link_start, link, "right") - 1, graph.slot_call[slot]
        ready = (
            calls.arrival[arrives]
            + self.phases[calls.run[arrives]]
            + graph.link_ready[link]
            - self.events.arrival[arrives]
        )
        slack = calls.departure[leaves] + self.phases[calls.run[leaves]] - ready
        columns = {"feeder_call": calls.calls[arrives], "departure_call": calls.calls[leaves], "slack_seconds": slack}
        return pd.DataFrame(columns, dtype=np.int32)


@dataclass(frozen=True)
class Router:
    """`access` leads from each place where journeys start and end to the platforms near it."""

    network: Network
    walks: Walks
    lateness: Lateness
    habits: Habits
    access: Footpaths
    changes: Footpaths
    marks: tuple[np.ndarray, np.ndarray]
    links: pd.DataFrame

    def play(self, day: DayType, night: Night, shifts: np.ndarray, draw: int, on_time: bool = False) -> PlayedDay:
        """The day with trips shifted, and late as this draw has it."""
        network, calls = self.network, day_calls(self.network, day, night)
        trip = network.runs.trip.to_numpy()[calls.runs]
        late = self.lateness.base_seconds[calls.runs]
        late = late - self.lateness.spread_seconds[calls.runs] * np.log(luck(self.marks[0][calls.runs], draw))
        headway = network.trips.headway_seconds.to_numpy()[trip]
        phases = (headway * luck(self.marks[1][calls.runs], draw + 1)).astype(np.int32)
        offsets = np.floor(60 * shifts[trip] + phases + (0 if on_time else late)).astype(np.int32)

        departure = calls.departure + offsets[calls.run]
        onward = onward_calls(row_starts(calls.run, len(calls.runs)), departure, self._continuations(day))
        routable = network.runs.routable.to_numpy()[calls.runs][calls.run]
        hops = np.flatnonzero((onward == np.arange(len(onward))) & routable)
        events = Events(
            calls.run,
            self.walks.platform_of_call[calls.calls],
            calls.arrival + offsets[calls.run],
            departure,
            network.calls.boards[calls.calls],
            network.calls.alights[calls.calls],
            onward,
            np.sort(departure[hops].astype(np.int64) << 32 | hops).astype(np.int32),
            (60 * shifts[trip]).astype(np.int32),
        )
        return PlayedDay(calls, phases, events, build_graph(events, self.changes))

    def ways(self, played: PlayedDay, destinations: np.ndarray) -> Ways:
        return scan(played.events, played.graph, self.access, destinations, self.habits)

    def margin_seconds(self, transfers: pd.DataFrame) -> np.ndarray:
        """For rows with a feeder_call and a departure_call, the time allowed for the change beyond its walk."""
        platform, changes = self.walks.platform_of_call, self.walks.changes
        ends = pd.DataFrame({"source": platform[transfers.feeder_call], "target": platform[transfers.departure_call]})
        found = ends.merge(changes, how="left")
        return (found.change_seconds - found.walk_seconds).fillna(0).to_numpy()

    def _continuations(self, day: DayType) -> np.ndarray:
        """For each of the day's runs, the position of the one that its riders can stay seated for, or -1."""
        runs = {name: self.network.runs[name].to_numpy()[day.runs] for name in ("block", "start", "end", "routable")}
        station = self.network.stops.station.to_numpy()
        first, last = (station[self.network.runs[end].to_numpy()[day.runs]] for end in ("first_stop", "last_stop"))
        order = np.argsort(runs["block"], kind="stable")
        a, b = order[:-1], order[1:]
        stays = (runs["block"][a] == runs["block"][b]) & (runs["block"][a] >= 0) & (last[a] == first[b])
        stays &= runs["start"][b] - runs["end"][a] <= LONGEST_SEATED_LAYOVER_SECONDS
        following = np.full(len(day.runs), -1, np.int32)
        following[a[stays]] = b[stays]
        position = np.full(len(self.network.runs), -1)
        position[day.runs] = np.arange(len(day.runs))
        a, b = position[self.links.a], position[self.links.b]
        today = (a >= 0) & (b >= 0)
        following[a[today]] = np.where(self.links.type[today] == IN_SEAT, b[today], -1)
        possible = (following > np.arange(len(following))) & (runs["start"][following] >= runs["end"])
        return np.where(possible & runs["routable"] & runs["routable"][following], following, -1).astype(np.int32)


def build_router(
    network: Network, walks: Walks, lateness: Lateness, settings: Settings, places: np.ndarray | None = None
) -> Router:
    """`places` are the positions where journeys start and end; by default the network's own stops."""
    places, walking, demand = network.positions if places is None else places, settings.walking, settings.demand
    place, platform, metres = pairs_within(places, network.positions[walks.stop_of_platform], walking.radius_metres)
    seconds = np.rint(metres * walking.seconds_a_metre) + walking.margin_seconds // 2
    changes = walks.changes
    return Router(
        network,
        walks,
        lateness,
        Habits(
            *(
                round(60 * minutes)
                for minutes in (
                    demand.transfer_penalty_minutes,
                    demand.longest_journey_minutes,
                    demand.stranded_minutes,
                )
            )
        ),
        Footpaths(row_starts(place, len(places)), platform.astype(np.int32), seconds.astype(np.int32)),
        Footpaths(
            row_starts(changes.source.to_numpy(), len(walks.stop_of_platform)),
            np.array(changes.target, np.int32),
            np.array(changes.change_seconds, np.int32),
        ),
        run_marks(network),
        linked_runs(network),
    )
