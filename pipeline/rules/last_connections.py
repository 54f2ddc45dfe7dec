"""The day's last connection between two lines, in each place where they meet."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from optimizer.problem import row_starts, spread
from pipeline.arrays import firsts
from pipeline.network.days import DayCalls, day_calls
from pipeline.network.network import DayType, Network, Night
from pipeline.network.timeline import DAY_SECONDS, MEETING_SECONDS, TIME_SPAN
from pipeline.network.walks import Walks
from pipeline.rules.limits import CALLS, NO_LIMITS, among, limits

DAWN_SECONDS = 4 * 3600
"""A departure is also a night's last if the next one leaves after this time of day, and hours later."""

MEETINGS_A_BATCH = 200_000
"""Bounds the memory for cities where dozens of lines share a corridor."""

NO_NIGHT = Night(np.zeros(0, np.int64), np.zeros(0, np.int64), 0)


class Visits(NamedTuple):
    """Arrivals or departures. A `group` is a line at a platform, and `offset` is as in a `Night`."""

    call: np.ndarray
    time: np.ndarray
    group: np.ndarray
    offset: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Visits":
        return Visits(*(column[rows] for column in self))

    def leads(self) -> np.ndarray:
        """The first row of each group."""
        return np.flatnonzero(np.append(True, self.group[1:] != self.group[:-1]))


@dataclass(frozen=True)
class LastConnections:
    """Found once, for the rules and for the holds, and only if one of them asks."""

    network: Network
    walks: Walks
    reach_seconds: int

    @cached_property
    def limits(self) -> pd.DataFrame:
        return last_connection_limits(self.network, self.walks, self.reach_seconds)

    def within(self, seconds: int) -> pd.DataFrame:
        return self.limits[self.limits.least.to_numpy() > -seconds] if seconds else NO_LIMITS


def last_connection_limits(network: Network, walks: Walks, reach_seconds: int) -> pd.DataFrame:
    """The last feeder that reaches another route's line still reaches that line's last departure.

    Where the two run side by side, the easiest transfer along that stretch serves every rider, so it alone binds. It
    keeps its margin, or as much of it as it has today. Limits beyond `reach_seconds` cannot bind and are left out.
    """
    found = [np.zeros((0, 4), np.int64)]
    for across, arrivals, last in _ends(network, walks) if network.days else ():
        for batch in _by_lines(arrivals, last, walks) if len(arrivals.call) and len(last.call) else ():
            found.append(_last_connections(network, walks, batch, last, reach_seconds, across))
    feeder_call, call, offset, spare = np.concatenate(found).T
    a, b = network.calls.vehicle_journey[[feeder_call, call]]
    order = np.lexsort((spare, offset, b, a))
    tightest = order[firsts(a[order], b[order], offset[order])]
    pairs = {"a": a, "b": b, "offset": offset, **dict(zip(CALLS, (feeder_call, call), strict=True))}
    return limits(network, "last connection", among(pairs, tightest), -spare[tightest])


def _ends(network: Network, walks: Walks) -> Iterator[tuple[bool, Visits, Visits]]:
    """Whether they lie across days, arrivals, and last departures by platform: for each day and each of its nights.

    Two lines that run as they did on an earlier day type have the same last connections, so they are left out.
    """
    every = np.lexsort((network.column("end"), network.column("start")))
    calls = day_calls(network, replace(network.days[0], vehicle_journeys=every), NO_NIGHT)
    arrivals = _in_order(network, walks, calls, network.calls.alights[calls.calls], calls.arrival)
    departures = _in_order(network, walks, calls, network.calls.boards[calls.calls], calls.departure)
    line = network.column("line")
    platforms = len(walks.stop_of_platform)
    arrives, leaves = (network.calls.vehicle_journey[each.call].astype(np.intp) for each in (arrivals, departures))
    feeder_line, platform = np.divmod(arrivals.group, platforms)
    marks = np.zeros((len(network.days), 2, line.max() + 1), np.uint64)
    for number, day in enumerate(network.days):
        runs = np.zeros(len(line), bool)
        runs[day.vehicle_journeys] = True
        today = np.flatnonzero(runs[arrives])
        last = _last_departures(departures, runs[leaves], platforms)
        np.add.at(marks[number, 0], line[day.vehicle_journeys], pd.util.hash_array(day.vehicle_journeys + 1))
        np.add.at(marks[number, 1], last.group // platforms, pd.util.hash_array(last.call + 1))
        new_feeder, new_onward = _unlike_earlier(marks[: number + 1])
        today_line = feeder_line[today]
        is_new = new_feeder[today_line]
        to_new = last.take(new_onward[last.group // platforms])
        yield False, arrivals.take(today[is_new]), last
        if len(to_new.call):
            can_change = _onward_counts(to_new, walks) > 0
            yield False, arrivals.take(today[~is_new & can_change[platform[today]]]), to_new
        for others, fed in _nights(network, walks, day, last):
            near = today[(np.bincount(others.group // platforms, minlength=len(new_feeder)) > 0)[today_line]]
            near = near[_shortly_before(arrivals.time[near], fed)]
            both = Visits(*map(np.append, arrivals.take(near), others))
            yield True, both.take(np.argsort(both.group * TIME_SPAN + both.time, kind="stable")), fed


def _unlike_earlier(marks: np.ndarray) -> np.ndarray:
    """Where the last day's marks differ from those of the earlier day that is most like it."""
    differs = marks[:-1] != marks[-1]
    return differs[differs.sum(axis=(1, 2)).argmin()] if len(differs) else np.ones(marks.shape[1:], bool)


def _last_departures(departures: Visits, running: np.ndarray, platforms: int) -> Visits:
    """By platform, among those that are marked as running."""
    row = np.flatnonzero(running)
    group, time = departures.group[row], departures.time[row]
    is_last = np.diff(group, append=-1) != 0
    pause = np.flatnonzero(np.diff(time) > MEETING_SECONDS)
    is_last[pause] |= time[pause + 1] > time[pause] + (DAWN_SECONDS - time[pause]) % DAY_SECONDS
    return departures.take(row[is_last][np.argsort(group[is_last] % platforms, kind="stable")])


def _nights(network: Network, walks: Walks, day: DayType, last: Visits) -> Iterator[tuple[Visits, Visits]]:
    """For each night, the arrivals of other days that come shortly before last departures, and those departures."""
    for night in day.nights:
        calls = day_calls(network, replace(day, vehicle_journeys=NO_NIGHT.vehicle_journeys), night)
        times = np.append(-TIME_SPAN, np.unique(calls.arrival))
        fed = last.take(last.time - times[np.searchsorted(times, last.time, "right") - 1] < MEETING_SECONDS)
        if len(fed.call):
            usable = network.calls.alights[calls.calls] & _shortly_before(calls.arrival, fed)
            yield _in_order(network, walks, calls, usable, calls.arrival), fed


def _shortly_before(times: np.ndarray, departures: Visits) -> np.ndarray:
    leaves = np.unique(departures.time)
    opens = np.flatnonzero(np.diff(leaves, prepend=-TIME_SPAN) > MEETING_SECONDS)
    near = np.zeros(len(times), bool)
    for first, last in zip(leaves[opens], leaves[np.roll(opens, -1) - 1], strict=True):
        near |= (times >= first - MEETING_SECONDS) & (times <= last)
    return near


def _in_order(network: Network, walks: Walks, calls: DayCalls, usable: np.ndarray, times: np.ndarray) -> Visits:
    """The usable calls by line, platform and time."""
    call, time = calls.calls[usable], times[usable]
    group = network.of_calls("line", call) * len(walks.stop_of_platform) + walks.platform_of_call[call]
    visits = Visits(call, time, group, calls.arrival[usable] - network.calls.arrival[call])
    return visits.take(np.argsort(group * TIME_SPAN + time, kind="stable"))


def _onward_counts(last: Visits, walks: Walks) -> np.ndarray:
    """For each platform, how many of these departures are within a walk."""
    platforms = len(walks.stop_of_platform)
    leaving = np.bincount(last.group % platforms, minlength=platforms)
    return np.bincount(walks.transfers.source.to_numpy(), leaving[walks.transfers.target.to_numpy()], platforms)


def _by_lines(arrivals: Visits, last: Visits, walks: Walks) -> Iterator[Visits]:
    """The arrivals in batches of whole lines."""
    leads = arrivals.leads()
    line, platform = np.divmod(arrivals.group[leads], len(walks.stop_of_platform))
    by_line = np.bincount(line, _onward_counts(last, walks)[platform])
    batch = (np.cumsum(by_line) // MEETINGS_A_BATCH)[line]
    for begin, end in pairwise([*leads[np.diff(batch, prepend=-1) != 0], len(arrivals.call)]):
        yield arrivals.take(slice(begin, end))


def _last_connections(
    network: Network, walks: Walks, arrivals: Visits, last: Visits, reach_seconds: int, across: bool
) -> np.ndarray:
    """A row for each: its two calls, their offset, and the seconds to spare."""
    feeders = arrivals.take(leads := arrivals.leads())
    platforms = len(walks.stop_of_platform)
    journey = network.calls.vehicle_journey
    route = network.column("route")
    change_start = row_starts(walks.transfers.source.to_numpy(), platforms)
    last_start = row_starts(last.group % platforms, platforms)
    platform = feeders.group % platforms
    feeder, transfer = spread(change_start[platform], change_start[platform + 1])
    target = walks.transfers.target.to_numpy()[transfer]
    row, onward = spread(last_start[target], last_start[target + 1])
    apart = route[journey[feeders.call]][feeder][row] != route[journey[last.call]][onward]
    row, onward = row[apart], onward[apart]
    walk, change = (walks.transfers[name].to_numpy()[transfer] for name in ("walk_seconds", "transfer_seconds"))
    leaves = last.time[onward]
    latest = (feeders.group[feeder] * TIME_SPAN - walk)[row] + leaves
    caught = np.searchsorted(arrivals.group * TIME_SPAN + arrivals.time, latest, "right") - 1
    feeder, onward_line = feeder[row], (last.group // platforms)[onward]
    works = caught >= leads[feeder]
    spare = leaves - change[row] - arrivals.time[caught]
    could_bind = works & (spare < reach_seconds) & ((arrivals.offset != 0) == across)[caught]
    # Most pairs of lines have no such transfer at all.
    lines = (feeders.group // platforms * (onward_line.max(initial=0) + 1))[feeder] + onward_line
    rows = np.flatnonzero(np.isin(lines, lines[could_bind]))
    stretch = _stretches(network, walks, feeders, feeder[rows], onward_line[rows])[works[rows]]
    rows = rows[works[rows]]
    # The latest feeder of each stretch counts, by its easiest transfer.
    start = network.of_calls("start", arrivals.call[caught[rows]]) + arrivals.offset[caught[rows]]
    meeting = stretch * len(network.vehicle_journeys) + journey[last.call][onward[rows]]
    best = rows[pd.Series(start * 2 * TIME_SPAN + spare[rows]).groupby(meeting, sort=False).idxmax().to_numpy(np.int64)]
    best = best[could_bind[best]]
    feeding = arrivals.take(caught[best])
    return np.column_stack([feeding.call, last.call[onward[best]], -feeding.offset, np.maximum(spare[best], 0)])


def _stretches(
    network: Network, walks: Walks, feeders: Visits, feeder: np.ndarray, onward_line: np.ndarray
) -> np.ndarray:
    """A label for each transfer, shared by the transfers to one line from consecutive stops of a feeder."""
    lines = len(network.vehicle_journeys)
    one_stop_back = (
        feeders.group - feeders.group % len(walks.stop_of_platform) + walks.platform_of_call[feeders.call - 1]
    )
    previous = pd.Index(feeders.group).get_indexer(one_stop_back)
    node, meetings = pd.factorize(feeder * lines + onward_line)
    before = pd.Index(meetings).get_indexer(previous[meetings // lines] * lines + meetings % lines)
    linked = np.flatnonzero(before >= 0)
    graph = coo_array((np.ones(len(linked)), (linked, before[linked])), shape=(len(meetings),) * 2)
    return connected_components(graph)[1].astype(np.int64)[node]
