"""Timepoints: the feed's own, the ones that the user names, or those at which a wait does riders most good."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.delays.drawing import draw_luck
from pipeline.delays.running import schedule_of
from pipeline.errors import InputError
from pipeline.network.names import routes_called, stops_called
from pipeline.network.network import Network
from pipeline.runtimes.costs import Pricing, Sample
from pipeline.runtimes.loads import pattern_calls
from pipeline.runtimes.runs import Runs
from pipeline.settings.running_times import BandTime, RunningTimeSettings

NEARLY_ALL = 0.8
"""A feed that marks this share of its stops only says that its times are exact."""
DRAWN_RUNS = 24
"""Runs with the usual lateness join each pattern's observed ones, so that a few of those decide little."""
CLOSEST_SECONDS = 3 * 60
HUB_SHARE = 0.15
"""A stop at which this share of a pattern's riders change onto it is a hub."""

ByWay = Mapping[int, frozenset[int]]
"""For a way, as `ways_of` numbers them, the stops that stay its timepoints."""


class Timepoints(NamedTuple):
    """`marked` is a mask over the calls, with both ends of every bus trip.

    `ours` is one over the vehicle journeys whose timepoints are not the feed's, but chosen or named in the settings.
    """

    marked: np.ndarray
    ours: np.ndarray

    def kept(self, network: Network) -> np.ndarray:
        """Nobody waits at the end of a trip."""
        kept = self.marked.copy()
        kept[network.column("last_call")] = False
        return kept


def bus_journeys(network: Network) -> np.ndarray:
    """A mask of the feed's own timetabled bus trips that are understood."""
    is_own = np.arange(len(network.vehicle_journeys)) < len(network.own.vehicle_journeys)
    is_bus = network.routes.is_bus.to_numpy()[network.column("route")]
    return is_own & is_bus & network.column("timetabled") & network.column("routable")


def ways_of(network: Network) -> np.ndarray:
    """For each vehicle journey, a number for its route and direction_id."""
    return network.trips.groupby(["route", "direction_id"]).ngroup().to_numpy()[network.column("trip")]


def feed_timepoints(network: Network, settings: RunningTimeSettings) -> Timepoints:
    """All but those that have to be chosen. The journeys that lack them are `ours`, and have only their ends."""
    journey, route = network.calls.vehicle_journey, network.column("route")
    buses = bus_journeys(network)
    ends = np.zeros(len(journey), bool)
    ends[network.column("first_call")[buses]] = ends[network.column("last_call")[buses]] = True
    between = buses[journey] & ~ends
    marks = between & network.calls.timepoint
    has_marks = np.bincount(route[journey], marks, len(network.routes)) > 0
    has_marks &= marks.sum() < NEARLY_ALL * between.sum()
    ours = buses & (~has_marks | _named(network, settings)[0][:-1])[route]
    return Timepoints(ends | (marks & ~ours[journey]), ours)


def find_timepoints(
    pricing: Pricing, observed: Runs, settings: RunningTimeSettings, standing: ByWay | None = None
) -> Timepoints:
    """The patterns of a route and direction agree on the stops that they share. The commonest chooses first."""
    network = pricing.model.network
    given = feed_timepoints(network, settings)
    pattern, way = network.column("pattern"), ways_of(network)
    is_named, named = _named(network, settings)
    decided = _decided_stops(network, settings)
    runs = observed.joined(_drawn_runs(pricing, given.ours))
    runs_of = pd.Series(runs.journey).groupby(pattern[runs.journey]).indices
    trips = pd.Series(network.journey_shares()[given.ours] + 1e-6).groupby(pattern[given.ours]).sum()
    examples = np.unique(pattern, return_index=True)[1]
    durations = pd.Series(network.column("end") - network.column("start")).groupby(pattern).mean()
    chosen = np.zeros(len(network.calls.stop), bool)
    settled: dict[int, dict[int, bool]] = {}
    for each in trips.sort_values(ascending=False, kind="stable").index:
        example = examples[each]
        calls = slice(network.column("first_call")[example], network.column("last_call")[example] + 1)
        stops, route = network.calls.stop[calls], network.column("route")[example]
        if is_named[route]:
            chosen[calls] = named[route, stops] | named[-1, stops]
        elif standing and way[example] in standing:
            chosen[calls] = np.isin(stops, list(standing[way[example]])) | named[-1, stops]
        else:
            earlier = settled.setdefault(way[example], {})
            verdicts = np.array([earlier.get(stop, np.nan) for stop in stops.tolist()], float)
            most = int(durations[each] / (60 * settings.timepoint_minutes)) - 1
            chosen[calls] = named[-1, stops]
            if most > 0 and len(stops) > 2:
                sample = pricing.sample(runs.only(runs_of[each]))
                best = partial(_best, sample, network.calls.departure[calls], most=most)
                chosen[calls] = best(chosen[calls], verdicts)
                ends, within = _decided_segments(stops, decided.get(route, []))
                if (ends & ~chosen[calls]).any() or (within & chosen[calls] & ~ends).any():
                    chosen[calls] = best(named[-1, stops] | ends, np.where(within, 0, verdicts))
            settled[way[example]] = dict(zip(stops[1:-1].tolist(), chosen[calls][1:-1], strict=True)) | earlier
    marked = given.marked | (chosen[pattern_calls(network)] & given.ours[network.calls.vehicle_journey])
    return Timepoints(marked, given.ours)


def _best(sample: Sample, times: np.ndarray, named: np.ndarray, verdicts: np.ndarray, most: int) -> np.ndarray:
    """One pattern's, added one by one up to `most` between its ends: another pattern's first, and then its hub.

    `verdicts` has 1 for a stop that another pattern chose, 0 for one that it passed over, and else NaN.
    """
    chosen = named.copy()
    chosen[[0, -1]] = True
    boarding = (sample.loads.timed + sample.loads.walking_up + sample.loads.changing_to)[0]
    hub = np.arange(len(times)) == np.argmax(np.append(0, sample.loads.changing_to[0, 1:]))
    hub &= sample.loads.changing_to[0] >= HUB_SHARE * boarding.sum()
    slack = np.zeros(len(times), np.float32)
    while chosen.sum() - 2 < most:
        is_apart = np.abs(times[:, None] - times[chosen]).min(axis=1) >= CLOSEST_SECONDS
        possible = is_apart & (verdicts != 0)
        preferred = (possible & (verdicts == 1), possible & hub, possible)
        if (options := next((np.flatnonzero(each) for each in preferred if each.any()), None)) is None:
            break
        tried = chosen | (np.arange(len(times)) == options[:, None])
        chosen = tried[sample.cost(tried[:, None], slack).sum(axis=1).argmin()]
    return chosen


def meant_by(network: Network, words: Sequence[BandTime]) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each, masks of its routes, its first stops and its last. Hundreds of words name the same few."""
    known: dict[tuple[bool, str], np.ndarray] = {}

    def called(word: BandTime, number: int, key: str) -> np.ndarray:
        is_route, name = key == "route", getattr(word, key)
        if (is_route, name) not in known:
            find = routes_called if is_route else stops_called
            known[is_route, name] = find(network, [name], f"running_times.bands[{number}].{key}")
        return known[is_route, name]

    for number, word in enumerate(words, 1):
        yield called(word, number, "route"), called(word, number, "from_stop"), called(word, number, "to_stop")


def _decided_stops(network: Network, settings: RunningTimeSettings) -> dict[int, list[tuple[np.ndarray, np.ndarray]]]:
    """By route, the stops at the two ends of each segment that the settings give a time."""
    found = defaultdict(list)
    for routes, origins, ends in meant_by(network, settings.bands if settings.enabled else ()):
        for route in np.flatnonzero(routes).tolist():
            found[route].append((origins, ends))
    return found


def _decided_segments(stops: np.ndarray, decided: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Masks of a pattern's calls that end such a segment, and of those within one. Later runs must find it again."""
    ends, within = np.zeros((2, len(stops)), bool)
    for origins, targets in decided:
        first, last = np.flatnonzero(origins[stops]), np.flatnonzero(targets[stops])
        if len(first) == len(last) == 1 and first[0] < last[0]:
            ends[[first[0], last[0]]] = within[first[0] + 1 : last[0]] = True
    return ends, within


def _drawn_runs(pricing: Pricing, among: np.ndarray) -> Runs:
    network, lateness = pricing.model.network, pricing.model.router.lateness
    journeys = np.flatnonzero(among)
    by_pattern = pd.Series(journeys).groupby(network.column("pattern")[journeys]).indices.values()
    taken = [journeys[rows[np.arange(DRAWN_RUNS) * len(rows) // DRAWN_RUNS]] for rows in by_pattern]
    journeys = np.concatenate([journeys[:0], *taken])
    run, calls = spread(network.column("first_call")[journeys], network.column("last_call")[journeys] + 1)
    schedule = schedule_of(
        run, np.full(len(journeys), -1), network.calls.arrival[calls], network.calls.departure[calls]
    )
    luck = draw_luck(schedule, (np.arange(len(journeys)) % DRAWN_RUNS).astype(np.uint64), 0)
    return Runs.drawn(network, journeys, (lateness.mean[calls] + lateness.sd[calls] * luck).astype(np.float32))


def _named(network: Network, settings: RunningTimeSettings) -> tuple[np.ndarray, np.ndarray]:
    """Whether the user names a route's timepoints, and by route and stop, which. The last row is for all routes."""
    is_named = np.zeros(len(network.routes) + 1, bool)
    named = np.zeros((len(is_named), len(network.stops)), bool)
    for number, each in enumerate(settings.timepoints, 1):
        key = f"running_times.timepoints[{number}]"
        routes = np.flatnonzero(routes_called(network, [each.route], f"{key}.route")) if each.route else np.array([-1])
        served = network.calls.stop[np.isin(network.of_calls("route"), routes)]
        for name in each.stops:
            stops = stops_called(network, [name], f"{key}.stops")
            if each.route and not stops[served].any():
                raise InputError(f'{key}.stops: route "{each.route}" does not call at "{name}"')
            named[routes] |= stops
        is_named[routes] = True
    return is_named, named
