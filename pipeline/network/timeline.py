"""Service days on the real timeline: how far apart they lie, and which vehicle journeys follow across their seams."""

import os
from datetime import UTC, date, datetime, time, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from pipeline.errors import Flaws, InputError
from pipeline.network.network import DayType, Network
from pipeline.tables.table import Table

DAY_SECONDS = 86_400
MEETING_SECONDS = 2 * 3600
"""A vehicle journey of another day counts if it comes this close to the day's own service."""

TIME_SPAN = 2**24
"""More than any two times are apart, so that a group and a time pack into one sortable number."""


class Seam(NamedTuple):
    """On some date, a `later` day begins `offset` seconds after an `earlier` one."""

    earlier: DayType
    later: DayType
    offset: int


def zone_named(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def read_time_zone(agencies: Table, flaws: Flaws) -> tzinfo:
    names = [name for name in agencies.text("agency_timezone") if name][:1]
    zone = zone_named(names[0]) if names else UTC
    message = "agency_timezone is not a time zone such as Europe/Paris, so the clocks are taken never to change"
    flaws.note("unknown_time_zone", message, [] if zone else names)
    return zone or UTC


def today_in(zone: tzinfo) -> date:
    """SYNCBUS_TODAY repeats a run as it was on that date."""
    if not (given := os.environ.get("SYNCBUS_TODAY")):
        return datetime.now(zone).date()
    try:
        return date.fromisoformat(given)
    except ValueError:
        raise InputError(f'SYNCBUS_TODAY: "{given}" is not a date; write it as 2030-03-04') from None


def day_origin(day: int, zone: tzinfo) -> int:
    """GTFS counts a day's times from twelve hours before its noon. The result is in seconds of universal time."""
    ahead = datetime.combine(date.fromordinal(day), time(12), zone).utcoffset()
    return day * DAY_SECONDS - int(ahead.total_seconds() if ahead else 0)


def days_in_reach(journeys: pd.DataFrame) -> int:
    """How many dates apart two days can be and still meet, if the clocks change between them too."""
    span = journeys.end.to_numpy().max() - journeys.start.to_numpy().min() if len(journeys) else 0
    return max(1, int(span + 2 * MEETING_SECONDS) // DAY_SECONDS)


def seams(network: Network) -> list[Seam]:
    """Each way in which a day is followed by the next, or by a later one that its service reaches."""
    kind = {day.toordinal(): number for number, each in enumerate(network.days) for day in each.dates}
    origin = {day: day_origin(day, network.time_zone) for day in kind}
    found = {
        (kind[day], kind[day + step], origin[day + step] - origin[day], step)
        for step in range(1, days_in_reach(network.vehicle_journeys) + 1)
        for day in kind
        if day + step in kind
    }
    every = [(Seam(network.days[a], network.days[b], offset), step) for a, b, offset, step in sorted(found)]
    return [seam for seam, step in every if step == 1 or len(_meeting(network, seam))]


def following_across(
    network: Network, column: str, among: np.ndarray | None = None, *, meeting: bool = False, clear: bool = False
) -> pd.DataFrame:
    """Pairs (a, b) of vehicle journeys of different days, with the same value in a column, of which b is next to leave.

    `offset` turns the times of b into times of a's day. `among` is as for `Network.consecutive_journeys`. With
    `meeting`, a pause in all service parts two days. With `clear`, the first b to leave after a has ended counts too.
    """
    group = np.where(network.column("timetabled") if among is None else among, network.column(column), -1)
    found = [np.zeros((0, 3), np.int64)]
    groups = group.max(initial=-1) + 1
    starts, ends = (group * TIME_SPAN + network.column(at) for at in ("start", "end"))
    for seam in seams(network) if groups else ():
        later = _meeting(network, seam) if meeting else seam.later.vehicle_journeys
        earlier = seam.earlier.vehicle_journeys
        runs = np.zeros((2, groups + 1), bool)
        runs[0, group[earlier]] = runs[1, group[later]] = True
        shared = np.append(runs[:, :-1].all(axis=0), False)
        earlier, later = (each[shared[group[each]]] for each in (earlier, later))
        journeys = np.append(earlier, later)
        offset = np.repeat([0, seam.offset], [len(earlier), len(later)])
        start, end = starts[journeys] + offset, ends[journeys] + offset
        order = np.lexsort((end, start))
        a, b = order[:-1], order[1:]
        if clear:
            overlapped = a[start[b] < end[a]]
            free = np.searchsorted(start[order], end[overlapped])
            a, b = np.append(a, overlapped[free < len(order)]), np.append(b, order[free[free < len(order)]])
        crosses = (group[journeys[a]] == group[journeys[b]]) & (offset[a] != offset[b])
        found.append(np.column_stack([journeys[a], journeys[b], offset[b] - offset[a]])[crosses])
    return pd.DataFrame(np.concatenate(found), columns=["a", "b", "offset"]).drop_duplicates(ignore_index=True)


def on_seams(network: Network, pairs: pd.DataFrame) -> pd.DataFrame:
    """The pairs (a, b), once for each `offset` at which the two run on different days, in either order."""
    found = [pairs.iloc[:0].assign(offset=0)]
    for earlier, later, offset in seams(network) if len(pairs) else ():
        for first, second, sign in ((earlier, later, 1), (later, earlier, -1)):
            runs = np.isin(pairs.a, first.vehicle_journeys) & np.isin(pairs.b, second.vehicle_journeys)
            found.append(pairs[runs].assign(offset=sign * offset))
    return pd.concat(found).drop_duplicates()


def _meeting(network: Network, seam: Seam) -> np.ndarray:
    """The later day's vehicle journeys that leave before the earlier day's service has closed."""
    closes = network.column("end")[seam.earlier.vehicle_journeys].max() + MEETING_SECONDS
    return seam.later.vehicle_journeys[network.column("start")[seam.later.vehicle_journeys] + seam.offset < closes]
