"""Checks a second version of a network against the first one's rules, from its times alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import spread
from pipeline.network.network import Network
from pipeline.network.slack import with_slack
from pipeline.network.words import TripWords
from pipeline.plurals import plural
from pipeline.rules.chains import terminals
from pipeline.rules.constraints import Rulebook
from pipeline.rules.limit_calls import limit_calls
from pipeline.rules.limit_words import broken_limit_words
from pipeline.rules.repair import CLOCK
from pipeline.rules.vehicles import fleet_size, vehicle_seconds
from pipeline.stages import stage


@dataclass(frozen=True)
class Breach:
    """`detail` names the trips by route, stop and time."""

    rule: str
    trip_ids: tuple[str, ...]
    detail: str

    def __str__(self) -> str:
        ids = f" ({plural(len(self.trip_ids), 'trip')} {' and '.join(self.trip_ids)})" if self.trip_ids else ""
        return f"{self.rule}: {self.detail}{ids}"


@stage("check")
def find_breaches(network: Network, rulebook: Rulebook, revised: Network, retimed: bool = False) -> list[Breach]:
    """A trip may have other running times only in a feed that is meant to be `retimed`."""
    own, revised = network.own, revised.own
    twin = matching_trips(own, revised)
    start = np.pad(moved_seconds(own, revised, twin, "start"), (0, len(network.trips) - len(own.trips)))
    changes = changes_within(own, revised, twin)
    words = TripWords(own)
    changed = changes.other_stops if retimed else np.union1d(changes.other_stops, changes.other_times)
    return [
        *_other_trips(own, revised, twin),
        *(_of_trip("whole trip", words, each, "has other stops or running times") for each in changed),
        *shift_breaches(
            network, rulebook, start, np.pad(changes.slack, (0, len(network.calls.stop) - len(changes.slack)))
        ),
    ]


def shift_breaches(
    network: Network,
    rulebook: Rulebook,
    seconds: np.ndarray,
    slack: np.ndarray | None = None,
    words: TripWords | None = None,
) -> list[Breach]:
    """The rules that are broken if each trip leaves `seconds` later, and each call comes its `slack` later still."""
    words = words or TripWords(network)
    found = [
        *_shifted_too_far(words, rulebook, seconds),
        *_limits_broken(words, rulebook, seconds, slack),
        *_demands_unmet(network, rulebook, seconds),
    ]
    moved = np.count_nonzero(seconds)
    if rulebook.max_moved is not None and moved > rulebook.max_moved:
        found.append(Breach("moved trips", (), f"{moved} trips move, and at most {rulebook.max_moved} may"))
    for day in vehicle_use(network, seconds, slack):
        if day.buses_after > day.buses_before:
            found.append(Breach("fleet", (), f"{day.day} needs {day.buses_after} vehicles, not {day.buses_before}"))
        if day.hours_after > day.hours_before * (1 + rulebook.vehicle_hours_growth) + 1e-9:
            detail = f"{day.day} takes {day.hours_after:.2f} hours, up from {day.hours_before:.2f}"
            found.append(Breach("vehicle hours", (), detail))
    return found


def _shifted_too_far(words: TripWords, rulebook: Rulebook, seconds: np.ndarray) -> Iterator[Breach]:
    lower, upper = rulebook.allowing(seconds // 60).bounds_by_hand()
    for trip in np.flatnonzero((seconds < 60 * lower) | (seconds > 60 * upper) | (seconds % 60 != 0)).tolist():
        low, high = lower[trip], upper[trip]
        allowed = f"it may move by whole minutes from {low} to {high}" if low or high else "it may not move"
        yield _of_trip("shift", words, trip, f"moves by {seconds[trip] / 60:+g} min, but {allowed}")


def _limits_broken(
    words: TripWords, rulebook: Rulebook, seconds: np.ndarray, slack: np.ndarray | None
) -> Iterator[Breach]:
    """A requirement's limits only say which trips the search chose to meet it, so they are left out."""
    ids = words.network.trips.trip_id.to_numpy()
    limits = rulebook.limits
    first, second = limits["first"].to_numpy(np.int64), limits["second"].to_numpy(np.int64)
    since, until = seconds[first], seconds[second]
    if slack is not None:
        calls = limit_calls(words.network, limits)
        since, until = since + slack[calls[0]], until + slack[calls[1]]
    change = until - since
    excess = np.maximum(limits.least.to_numpy() - change, change - limits.most.to_numpy())
    if not (excess > 0).any():
        return
    broken = limits.assign(since=since, change=change, excess=excess)[excess > 0]
    broken = broken[~broken.rule.isin([each.rule for each in rulebook.requirements])]
    worst = broken.sort_values("excess", ascending=False, kind="stable").drop_duplicates(["rule", "first", "second"])
    for row in worst.sort_index().itertuples():
        yield Breach(row.rule, (ids[row.first], ids[row.second]), broken_limit_words(words, row))


def _demands_unmet(network: Network, rulebook: Rulebook, seconds: np.ndarray) -> Iterator[Breach]:
    """Any trip may meet a demand. The breach names those that come closest."""
    ids = network.trips.trip_id.to_numpy()
    moved = np.append(seconds, 0)
    for requirement in rulebook.requirements:
        rows = pd.DataFrame(requirement.choices)
        change = moved[rows["second"]] - moved[rows["first"]]
        rows["excess"] = np.maximum(60 * rows.least - change, change - 60 * rows.most)
        for row in rows.loc[rows.groupby("demand").excess.idxmin()].query("excess > 0").itertuples():
            trip_ids = tuple(ids[trip] for trip in (row.first, row.second) if trip != CLOCK)
            yield Breach(requirement.rule, trip_ids, f"{requirement.demands[row.demand]} {requirement.lack}")


def _of_trip(rule: str, words: TripWords, trip: int, what: str) -> Breach:
    return Breach(rule, (words.network.trips.trip_id.iloc[trip],), f"{words.start(trip)} on {words.days(trip)} {what}")


@dataclass(frozen=True)
class VehicleUse:
    """A day type's buses and the hours of its blocks, before and after trips move."""

    day: str
    dates: int
    buses_before: int
    buses_after: int
    hours_before: float
    hours_after: float


def vehicle_use(network: Network, seconds: np.ndarray, slack: np.ndarray | None = None) -> list[VehicleUse]:
    network = network.own
    revised = network if slack is None else with_slack(network, slack)
    terminal = terminals(network)
    moved = seconds[network.vehicle_journeys.trip]
    use = []
    for day in network.days:
        both = (network, 0 * moved), (revised, moved)
        buses = [fleet_size(each, day, terminal, by) for each, by in both]
        hours = [vehicle_seconds(each, day, by) / 3600 for each, by in both]
        use.append(VehicleUse(day.name, len(day.dates), buses[0], buses[1], hours[0], hours[1]))
    return use


def matching_trips(network: Network, revised: Network) -> np.ndarray:
    """For each trip, the revised network's row with the same trip_id (and the same window of it), or -1."""
    keys = [
        pd.MultiIndex.from_arrays([each.trips.trip_id, each.trips.groupby("trip_id").cumcount()])
        for each in (network, revised)
    ]
    return keys[1].get_indexer(keys[0])


def moved_seconds(network: Network, revised: Network, twin: np.ndarray, moment: str) -> np.ndarray:
    """How much later each trip's first vehicle journey starts or ends in the revised network; 0 if it is gone."""
    old, new = (each.column(moment)[_first_journeys(each)].astype(np.int64) for each in (network, revised))
    return np.where(twin >= 0, np.append(new, 0)[twin] - old, 0)


def _first_journeys(network: Network) -> np.ndarray:
    return np.flatnonzero(np.diff(network.column("trip"), prepend=-1))


def _other_trips(network: Network, revised: Network, twin: np.ndarray) -> Iterator[Breach]:
    words, revised_words = TripWords(network), TripWords(revised)
    for trip in np.flatnonzero(twin < 0).tolist():
        yield _of_trip("same trips", words, trip, "is gone")
    for trip in np.setdiff1d(np.arange(len(revised.trips)), twin):
        yield _of_trip("same trips", revised_words, trip, "is new")
    kept = np.flatnonzero(twin >= 0)
    old, new = (_identities(each) for each in (network, revised))
    for name in old:
        for trip in kept[old[name][kept] != new[name][twin[kept]]]:
            yield _of_trip("same trips", words, trip, f"has {name}")


def _identities(network: Network) -> dict[str, np.ndarray]:
    """What each trip must keep, by the words for a change in it."""
    dates = np.zeros(len(network.trips), np.uint64)
    for day in network.days:
        mark = pd.util.hash_array(np.array([each.toordinal() for each in day.dates])).sum()
        dates[network.column("trip")[day.vehicle_journeys]] += mark  # Once for a trip, however many journeys it has.
    return {
        "another route": network.routes.route_id.to_numpy()[network.trips.route],
        "another block": network.trips.block_id.to_numpy(),
        "other dates": dates,
    }


class TripChanges(NamedTuple):
    """The trips that have `other_stops`, and those that have `other_times` between the same stops.

    By call: its row in the revised network (`twin`, or -1), and its `slack`: how much later it is than its trip's move
    alone makes it. Of a trip with other stops, only the last call has any.
    """

    other_stops: np.ndarray
    other_times: np.ndarray
    twin: np.ndarray
    slack: np.ndarray


def changes_within(network: Network, revised: Network, twin: np.ndarray) -> TripChanges:
    """Dwell at a trip's two ends may shrink, and interpolation may round a second."""
    seconds, at_end = (moved_seconds(network, revised, twin, moment) for moment in ("start", "end"))
    first, last, new_first, new_last = (
        outermost.reduceat(each.column(end), _first_journeys(each))
        for each in (network, revised)
        for outermost, end in ((np.minimum, "first_call"), (np.maximum, "last_call"))
    )
    kept = np.flatnonzero(twin >= 0)
    alike = last[kept] - first[kept] == (new_last - new_first)[twin[kept]]
    owner, call = spread(first[kept[alike]], last[kept[alike]] + 1)
    trip = kept[alike][owner]
    other = call - first[trip] + new_first[twin[trip]]
    old, new = network.calls, revised.calls
    same_stop = pd.Index(network.stops.stop_id).get_indexer(revised.stops.stop_id)[new.stop[other]] == old.stop[call]
    arrives = new.arrival[other] - old.arrival[call] - seconds[trip]
    leaves = new.departure[other] - old.departure[call] - seconds[trip]
    arrives = np.where(call == first[trip], np.minimum(arrives, 0), arrives)
    leaves = np.where(call == last[trip], np.maximum(leaves, 0), leaves)
    other_stops = np.union1d(kept[~alike], trip[~same_stop])
    differs = (np.abs(arrives) > 1) | (np.abs(leaves) > 1)
    slack, twins = np.zeros(len(old.stop), np.int32), np.full(len(old.stop), -1)
    same = ~np.isin(trip, other_stops)
    twins[call[same]] = other[same]
    slack[call[same & differs]] = (new.departure[other] - old.departure[call] - seconds[trip])[same & differs]
    slack[network.column("last_call")] = (at_end - seconds)[network.column("trip")]
    return TripChanges(other_stops, np.setdiff1d(trip[differs], other_stops), twins, slack)
