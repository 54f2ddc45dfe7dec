"""The day's last connection between two lines, in each place where they meet."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from optimizer.problem import row_starts, spread
from pipeline.network.days import DayCalls, day_calls
from pipeline.network.network import DayType, Network, Night
from pipeline.network.timeline import DAY_SECONDS, MEETING_SECONDS, TIME_SPAN
from pipeline.network.walks import Walks
from pipeline.rules.limits import limits

DAWN_SECONDS = 4 * 3600
"""A departure is also a night's last if the next one leaves after this time of day, and hours later."""

MEETINGS_A_BATCH = 1_000_000
"""Bounds the memory for cities where dozens of lines share a corridor."""

NO_NIGHT = Night(np.zeros(0, np.int64), np.zeros(0, np.int64), 0)


def last_connection_limits(network: Network, walks: Walks, reach_seconds: int) -> pd.DataFrame:
    """The last feeder that reaches another route's line still reaches that line's last departure.

    Where the two run side by side, the easiest transfer along that stretch serves every rider, so it alone binds. It
    keeps its margin, or as much of it as it has today. Limits beyond `reach_seconds` cannot bind and are left out.
    """
    found = [pd.DataFrame({"a": [], "b": [], "offset": [], "spare": []}, dtype=np.int64)]
    for across, arrivals, last in _ends(network, walks) if reach_seconds and network.days else ():
        for batch in _by_lines(arrivals, last, walks) if len(arrivals) and len(last) else ():
            pairs = _last_connections(network, walks, batch, last)
            found.append(pairs[(pairs.spare < reach_seconds) & ((pairs.offset != 0) == across)])
    pairs = pd.concat(found).groupby(["a", "b", "offset"], as_index=False).spare.min()
    return limits(network, "last connection", pairs, -pairs.spare)


def _ends(network: Network, walks: Walks) -> Iterator[tuple[bool, pd.DataFrame, pd.DataFrame]]:
    """Whether they lie across days, arrivals, and last departures by platform: for each day and each of its nights.

    Two lines that run as they did on an earlier day type have the same last connections, so they are left out.
    """
    every = np.lexsort((network.column("end"), network.column("start")))
    calls = day_calls(network, replace(network.days[0], vehicle_journeys=every), NO_NIGHT)
    all_arrivals = _in_order(network, walks, calls, network.calls.alights[calls.calls], calls.arrival)
    departures = _in_order(network, walks, calls, network.calls.boards[calls.calls], calls.departure)
    del calls
    line, journey_of_arrival = network.column("line"), all_arrivals.vehicle_journey.to_numpy()
    line_of_arrival, time_of_arrival = all_arrivals.line.to_numpy(), all_arrivals.time.to_numpy()
    marks = np.zeros((len(network.days), 2, line.max() + 1), np.uint64)
    for number, day in enumerate(network.days):
        runs = np.zeros(len(line), bool)
        runs[day.vehicle_journeys] = True
        arriving, last = np.flatnonzero(runs[journey_of_arrival]), _last_departures(departures, runs)
        np.add.at(marks[number, 0], line[day.vehicle_journeys], pd.util.hash_array(day.vehicle_journeys + 1))
        np.add.at(marks[number, 1], last.line.to_numpy(), pd.util.hash_array(last.call.to_numpy() + 1))
        new_feeder, new_onward = _unlike_earlier(marks[: number + 1])
        is_new, to_new = new_feeder[line_of_arrival[arriving]], last[new_onward[last.line]]
        yield False, all_arrivals.take(arriving[is_new]), last
        if len(to_new):
            yield False, all_arrivals.take(arriving[~is_new]), to_new
        for others, fed in _nights(network, walks, day, last):
            near = arriving[_shortly_before(time_of_arrival[arriving], fed)]
            both = pd.concat([all_arrivals.take(near[np.isin(line_of_arrival[near], others.line.unique())]), others])
            yield True, both.iloc[np.argsort(both.group.to_numpy() * TIME_SPAN + both.time.to_numpy())], fed


def _unlike_earlier(marks: np.ndarray) -> np.ndarray:
    """Where the last day's marks differ from those of the earlier day that is most like it."""
    differs = marks[:-1] != marks[-1]
    return differs[differs.sum(axis=(1, 2)).argmin()] if len(differs) else np.ones(marks.shape[1:], bool)


def _last_departures(departures: pd.DataFrame, runs: np.ndarray) -> pd.DataFrame:
    """By platform, of the vehicle journeys that are marked to run."""
    row = np.flatnonzero(runs[departures.vehicle_journey.to_numpy()])
    group, time = departures.group.to_numpy()[row], departures.time.to_numpy()[row]
    is_last = np.diff(group, append=-1) != 0
    pause = np.flatnonzero(np.diff(time) > MEETING_SECONDS)
    is_last[pause] |= time[pause + 1] > time[pause] + (DAWN_SECONDS - time[pause]) % DAY_SECONDS
    return departures.take(row[is_last]).sort_values("platform", kind="stable")


def _nights(
    network: Network, walks: Walks, day: DayType, last: pd.DataFrame
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """For each night, the arrivals of other days that come shortly before last departures, and those departures."""
    for night in day.nights:
        if not len(night.vehicle_journeys):
            continue
        calls = day_calls(network, replace(day, vehicle_journeys=NO_NIGHT.vehicle_journeys), night)
        times = np.append(-TIME_SPAN, np.unique(calls.arrival))
        fed = last[last.time - times[np.searchsorted(times, last.time, "right") - 1] < MEETING_SECONDS]
        if len(fed):
            usable = network.calls.alights[calls.calls] & _shortly_before(calls.arrival, fed)
            yield _in_order(network, walks, calls, usable, calls.arrival), fed


def _shortly_before(times: np.ndarray, departures: pd.DataFrame) -> np.ndarray:
    leaves = np.unique(departures.time)
    near = (times >= leaves[0] - MEETING_SECONDS) & (times <= leaves[-1])
    near[near] = leaves[np.searchsorted(leaves, times[near])] - times[near] <= MEETING_SECONDS
    return near


def _in_order(network: Network, walks: Walks, calls: DayCalls, usable: np.ndarray, times: np.ndarray) -> pd.DataFrame:
    """The usable calls by line, platform (together a `group`) and time."""
    row, platforms = np.flatnonzero(usable), len(walks.stop_of_platform)
    group = network.of_calls("line", calls.calls[row]) * platforms + walks.platform_of_call[calls.calls[row]]
    order = np.argsort(group * TIME_SPAN + times[row], kind="stable")
    row, group = row[order], group[order]
    call = calls.calls[row]
    columns = {"call": call, "vehicle_journey": network.calls.vehicle_journey[call], "time": times[row], "group": group}
    columns["offset"] = calls.arrival[row] - network.calls.arrival[call]
    return pd.DataFrame({**columns, "line": group // platforms, "platform": group % platforms}, copy=False)


def _by_lines(arrivals: pd.DataFrame, last: pd.DataFrame, walks: Walks) -> Iterator[pd.DataFrame]:
    """The arrivals in batches of whole lines."""
    platforms, leads = len(walks.stop_of_platform), np.diff(arrivals.group, prepend=-1) != 0
    leaving = np.bincount(last.platform, minlength=platforms)
    meetings = np.bincount(walks.transfers.source, leaving[walks.transfers.target], platforms)
    by_line = np.bincount(arrivals.line[leads], meetings[arrivals.platform[leads]])
    batch = (np.cumsum(by_line) // MEETINGS_A_BATCH)[arrivals.line]
    for begin, end in pairwise([0, *np.flatnonzero(np.diff(batch)) + 1, len(batch)]):
        yield arrivals.iloc[begin:end]


def _last_connections(network: Network, walks: Walks, arrivals: pd.DataFrame, last: pd.DataFrame) -> pd.DataFrame:
    feeders, platforms = arrivals[np.diff(arrivals.group, prepend=-1) != 0], len(walks.stop_of_platform)
    change_start = row_starts(walks.transfers.source.to_numpy(), platforms)
    last_start = row_starts(last.platform.to_numpy(), platforms)
    feeder, transfer = spread(change_start[feeders.platform], change_start[feeders.platform + 1])
    target = walks.transfers.target.to_numpy()[transfer]
    row, onward = spread(last_start[target], last_start[target + 1])
    feeder, transfer, route = feeder[row], transfer[row], network.column("route")
    apart = route[feeders.vehicle_journey][feeder] != route[last.vehicle_journey][onward]
    feeder, transfer, onward = feeder[apart], transfer[apart], onward[apart]
    stretch = _stretches(network, walks, feeders, feeder, last.line.to_numpy()[onward])

    groups, times, leaves = arrivals.group.to_numpy(), arrivals.time.to_numpy(), last.time.to_numpy()[onward]
    group, latest = feeders.group.to_numpy()[feeder], leaves - walks.transfers.walk_seconds.to_numpy()[transfer]
    caught = np.searchsorted(groups * TIME_SPAN + times, group * TIME_SPAN + latest, "right") - 1
    works = (caught >= 0) & (groups[caught] == group)
    a, b = arrivals.vehicle_journey.to_numpy()[caught[works]], last.vehicle_journey.to_numpy()[onward[works]]
    spare = (leaves - times[caught] - walks.transfers.transfer_seconds.to_numpy()[transfer])[works]
    # The latest feeder of each stretch counts, by its easiest transfer.
    offset = arrivals.offset.to_numpy()[caught[works]]
    rank = (network.column("start")[a] + offset) * 2 * TIME_SPAN + spare
    meeting = stretch[works] * len(network.vehicle_journeys) + b
    best = pd.Series(rank).groupby(meeting, sort=False).idxmax().to_numpy(np.int64)
    return pd.DataFrame({"a": a[best], "b": b[best], "offset": -offset[best], "spare": np.maximum(spare[best], 0)})


def _stretches(
    network: Network, walks: Walks, feeders: pd.DataFrame, feeder: np.ndarray, onward_line: np.ndarray
) -> np.ndarray:
    """A label for each transfer, shared by the transfers to one line from consecutive stops of a feeder."""
    lines = len(network.vehicle_journeys)
    one_stop_back = feeders.group - feeders.platform + walks.platform_of_call[feeders.call - 1]
    previous = pd.Index(feeders.group).get_indexer(one_stop_back)
    node, meetings = pd.factorize(feeder * lines + onward_line)
    before = pd.Index(meetings).get_indexer(previous[meetings // lines] * lines + meetings % lines)
    linked = np.flatnonzero(before >= 0)
    graph = coo_array((np.ones(len(linked)), (linked, before[linked])), shape=(len(meetings),) * 2)
    return connected_components(graph)[1].astype(np.int64)[node]
