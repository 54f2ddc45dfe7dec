"""A feed played out on consecutive dates, in the plainest way. It shares no code with Syncbus."""

import csv
import io
import math
import zipfile
from collections import defaultdict
from datetime import datetime
from itertools import accumulate, pairwise, product
from typing import NamedTuple
from zoneinfo import ZoneInfo

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
HOUR = 3600


class Run(NamedTuple):
    """One departure on one date. `calls` maps each stop to a moment of universal time."""

    trip: str
    route: str
    block: tuple | None
    calls: dict
    start: int
    end: int
    stops: tuple
    day: object
    window: tuple | None


def tables_of(path):
    with zipfile.ZipFile(path) as archive:
        texts = {name[:-4]: archive.read(name).decode() for name in archive.namelist()}
    return defaultdict(list, {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()})


def seconds(text):
    hours, minutes, rest = map(int, text.split(":"))
    return hours * HOUR + minutes * 60 + rest


def services_on(day, weekly, dated):
    text = f"{day:%Y%m%d}"
    usual = [row for row in weekly if row["start_date"] <= text <= row["end_date"]]
    services = {row["service_id"] for row in usual if row[WEEKDAYS[day.weekday()]] == "1"}
    return services ^ {row["service_id"] for row in dated if row["date"] == text}


def play(tables, dates):
    """Every run by its date, its trip in the source, its window and its place in that window."""
    zone, runs = ZoneInfo(tables["agency"][0]["agency_timezone"]), {}
    agency = {row["route_id"]: row["agency_id"] for row in tables["routes"]}
    for day, trip in product(dates, tables["trips"]):
        if trip["service_id"] not in services_on(day, tables["calendar"], tables["calendar_dates"]):
            continue
        origin = int(datetime(day.year, day.month, day.day, 12, tzinfo=zone).timestamp()) - 12 * HOUR
        calls, clock = {}, 0
        for row in tables["stop_times"]:
            if row["trip_id"] == trip["trip_id"] and row["arrival_time"]:
                time = seconds(row["arrival_time"])
                calls[row["stop_id"]] = clock = time + 24 * HOUR * (time < clock)
        if not calls:
            continue
        first, name = min(calls.values()), trip["trip_id"].partition("~")[0]
        block = (agency[trip["route_id"]], trip["block_id"]) if trip.get("block_id") else None
        windows = [row for row in tables["frequencies"] if row["trip_id"] == trip["trip_id"]]
        spans = [(seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"])) for row in windows]
        for number, span in enumerate(spans or [(first, first + 1, 1)]):
            for place, leaves in enumerate(range(*span)):
                moments = {stop: origin + leaves + time - first for stop, time in calls.items()}
                window = (origin + span[0], origin + span[1]) if spans else None
                ends = min(moments.values()), max(moments.values())
                runs[day, name, number, place] = Run(
                    name, trip["route_id"], block, moments, *ends, tuple(calls), day, window
                )
    return runs


def in_groups(runs, key):
    groups = defaultdict(list)
    for name in sorted(runs, key=lambda name: (runs[name].start, runs[name].end)):
        groups[key(runs[name])].append(name)
    groups.pop(None, None)
    return groups.values()


def buses_without_blocks(runs):
    events = defaultdict(list)
    for run in runs.values():
        if not run.block:
            events[run.stops[0]].append((run.start, 1))
            events[run.stops[-1]].append((run.end, -1))
    return {stop: max(0, *accumulate(need for _, need in sorted(each))) for stop, each in events.items()}


def faults(source, revised, dates, places):
    """What the default rules forbid. `places` gives the stops' true positions, in metres."""
    tables = tables_of(source)
    old, new = play(tables, dates), play(tables_of(revised), dates)
    assert old.keys() == new.keys()
    for name, run in old.items():
        moves = {new[name].calls[stop] - time for stop, time in run.calls.items()}
        if len(moves) > 1 or moves.pop() not in range(-300, 301, 60):
            yield "shift", name
    yield from _block_faults(old, new, places)
    yield from _headway_faults(old, new)
    yield from _transfer_faults(old, new, tables)
    for first, last in product(dates, dates):
        needs = [buses_without_blocks({k: v for k, v in runs.items() if first <= v.day <= last}) for runs in (old, new)]
        if (first == last or (first, last) == (dates[0], dates[-1])) and any(
            needs[1][stop] > count for stop, count in needs[0].items()
        ):
            yield "fleet", first, last


def _block_faults(old, new, places):
    for block in in_groups(old, lambda run: run.block):
        for a, b in product(block, block):
            if old[a].end <= old[b].start and new[a].end > new[b].start:
                yield "overlap", a, b
        for a, b in pairwise(block):
            needed = 300 + math.dist(places[old[a].stops[-1]], places[old[b].stops[0]]) * 3.6 / 30
            if new[b].start - new[a].end < min(old[b].start - old[a].end, needed):
                yield "layover", a, b


def _headway_faults(old, new):
    for pattern in in_groups(old, lambda run: (run.route, run.stops)):
        for a, b in pairwise(pattern):
            headway = old[b].start - old[a].start
            if headway < 2 * HOUR and abs(new[b].start - new[a].start - headway) > min(300, headway / 4):
                yield "headway", a, b
    for trip in in_groups(old, lambda run: run.window and run.trip):
        for a, b in pairwise(trip):
            if old[a].window[1] <= old[b].window[0] and new[a].window[1] > new[b].window[0]:
                yield "window", a, b


def _transfer_faults(old, new, tables):
    on_demand = {row["trip_id"] for row in tables["stop_times"] if row.get("start_pickup_drop_off_window")}
    for row in tables["transfers"]:
        feeders, onward = ([name for name in old if name[1] == row[f"{end}_trip_id"]] for end in ("from", "to"))
        if {row["from_trip_id"], row["to_trip_id"]} & on_demand:
            yield from (("on demand", name) for name in feeders + onward if old[name].start != new[name].start)
        for a, b in product(feeders, onward):
            was, now = (runs[b].calls[row["to_stop_id"]] - runs[a].calls[row["from_stop_id"]] for runs in (old, new))
            needed = max(int(row.get("min_transfer_time") or 0), 300 * (row["transfer_type"] == "4"))
            if 0 <= was < 2 * HOUR and (now < min(was, needed) or (row["transfer_type"] == "4" and now > was)):
                yield "transfer", a, b
