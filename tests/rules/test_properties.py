"""For generated feeds and settings, a revised feed keeps the rules and differs from its source in times alone.

The rules are checked afresh here, in the plainest way, from the text of the two feeds.
"""

import math
import random
from collections import defaultdict
from itertools import accumulate, pairwise, permutations
from typing import NamedTuple

import numpy as np
import pytest

import syncbus
from pipeline.export.feed import revise_feed
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import write_zip
from pipeline.network.plan import Plan
from pipeline.rules.constraints import nearest_plan
from pipeline.tables.cells import format_time, parse_time
from tests.rules.ruled import Ruled
from tests.town import Town

STOPS = {"A": (0, 0), "B": (3000, 0), "C": (0, 3000), "D": (3000, 3000), "E": (1500, 1500)}
DAYS = ({"all", "work"}, {"all", "weekend"})
TIMES = ["arrival_time", "departure_time"]


class Trip(NamedTuple):
    start: int
    end: int
    arrives: int
    leaves: int
    stops: tuple
    route: str
    service: str
    block: str


def made_up(dice):
    town = Town(**STOPS).service("work", "1111100").service("weekend", "0000011").route("r0", dice.choice([0, 3]))
    paths = [dice.sample(list(STOPS), 3) for _ in range(4)]
    for bus in range(7):
        block, service = dice.choice(["", f"b{bus}", f"b{bus}", "sloppy"]), dice.choice(["all", "work", "weekend"])
        clock, route = dice.choice([120, 28_800, 28_800, 29_700, 84_600]), dice.randrange(4)
        for number in range(dice.randint(2, 5)):
            first, middle, last = paths[route][:: (-1) ** number]
            ride, layover = dice.choice([(600, 300), (780, 120), (1500, 300), (1234, 0), (900, 900)])
            dwell = dice.choice([0, layover])
            between = dice.choice(["", format_time(clock + 300)])
            start, end, leaves = (format_time(clock + seconds) for seconds in (0, ride, ride + dwell))
            calls = f"{first} {start}, {middle} {between}, {last} {end}-{leaves}"
            town.trip(f"t{bus}-{number}", f"r{route}", calls, service, block_id=block)
            clock, route = clock + ride + layover, dice.choice([route, route, dice.randrange(4)])
    rules = {
        "max_shift_minutes": dice.choice([2, 5, 9]),
        "headway_change_percent": dice.choice([25, 60]),
        "layover_minutes": dice.choice([0, 5, 8]),
        "vehicle_hours_growth_percent": dice.choice([0.5, 3]),
        "clock_face": dice.random() < 0.3,
        "max_moved": dice.choice([6, 100, 100]),
        "freeze": {"trips": [row["trip_id"] for row in dice.sample(town.tables["trips"], 2)]},
    }
    return town, rules


def trips_of(feed):
    calls, trips = dict(list(feed.table("stop_times").rows.groupby("trip_id"))), {}
    for row in feed.table("trips").rows.itertuples():
        arrivals, departures = ([parse_time(time) for time in calls[row.trip_id][name] if time] for name in TIMES)
        times = departures[0], arrivals[-1], arrivals[0], departures[-1]
        trips[row.trip_id] = Trip(*times, tuple(calls[row.trip_id].stop_id), row.route_id, row.service_id, row.block_id)
    return trips


def grouped(trips, ids, key):
    groups = defaultdict(list)
    for trip_id in sorted(ids, key=lambda each: (trips[each][:2], each)):
        groups[key(trips[trip_id])].append(trip_id)
    return groups


def buses_needed(trips, ids):
    events = defaultdict(list)
    for trip in (trips[each] for each in ids):
        events[trip.stops[0]].append((trip.start, 1))
        events[trip.stops[-1]].append((trip.end, -1))
    return sum(max(0, *accumulate(need for _, need in sorted(each))) for each in events.values())


def check_trips(source, revised, rules, fixed_routes):
    assert revised.files | {"stop_times.txt": b""} == source.files | {"stop_times.txt": b""}
    before, after = (feed.table("stop_times") for feed in (source, revised))
    assert after.rows.drop(columns=TIMES).equals(before.rows.drop(columns=TIMES))
    old, new = trips_of(source), trips_of(revised)
    shift = {each: new[each].start - old[each].start for each in old}
    moved, is_last = before.text("trip_id").map(shift).to_numpy(), before.text("stop_sequence") == "3"
    for name in TIMES:
        change = after.seconds(name) - before.seconds(name) - moved
        assert np.array_equal(np.isnan(change), before.text(name) == "")
        assert not np.nan_to_num(change)[~is_last | (name == "arrival_time")].any()
    for each, seconds in shift.items():
        assert seconds % 60 == 0 and abs(seconds) <= 60 * rules["max_shift_minutes"]
        assert new[each].end <= new[each].leaves <= old[each].leaves + seconds
        assert new[each] == old[each] or not (each in rules["freeze"]["trips"] or old[each].route in fixed_routes)
    assert np.count_nonzero(list(shift.values())) <= rules["max_moved"]
    return old, new


def check_day(old, new, ids, rules):
    for line in grouped(old, ids, lambda trip: (trip.route, trip.stops)).values():
        for a, b in pairwise(line):
            headway = old[b].start - old[a].start
            rigid = rules["clock_face"] and headway in (900, 1200, 1800, 3600)
            room = 0 if rigid else min(300, headway * rules["headway_change_percent"] / 100)
            assert abs(new[b].start - new[a].start - headway) <= room
    blocks = grouped(old, ids, lambda trip: trip.block)
    loose = blocks.pop("", [])
    assert buses_needed(new, loose) <= buses_needed(old, loose)
    for block in blocks.values():
        for a, b in pairwise(block):
            deadhead = math.dist(STOPS[old[a].stops[-1]], STOPS[old[b].stops[0]]) * 3.6 / 30
            assert new[b].start - new[a].end >= min(old[b].start - old[a].end, 60 * rules["layover_minutes"] + deadhead)
        for a, b in permutations(block, 2):
            assert new[b].arrives >= new[a].leaves or old[b].arrives < old[a].leaves
    hours = [
        sum(
            max(trips[each].end for each in block) - min(trips[each].start for each in block)
            for block in blocks.values()
        )
        for trips in (old, new)
    ]
    assert hours[1] <= hours[0] * (1 + rules["vehicle_hours_growth_percent"] / 100)


def check(town, rules, path):
    fixed_routes = {route["route_id"] for route in town.tables["routes"] if route["route_type"] != 3}
    old, new = check_trips(town.feed(), read_feed(path), rules, fixed_routes)
    for services in DAYS:
        check_day(old, new, [each for each in old if old[each].service in services], rules)
    assert not validation_errors(path) - validation_errors(town.save(path.with_name("source.zip")))
    return old != new


@pytest.mark.parametrize("seed", range(6))
def test_any_shifts_that_the_rulebook_allows_keep_the_rules(tmp_path, seed):
    town, rules = made_up(dice := random.Random(seed))
    ruled = Ruled(town, **rules)
    shifts = nearest_plan(ruled.network, ruled.book, Plan(np.array([dice.choice([-9, 9]) for _ in ruled.ids]))).shifts
    assert ruled.broken(ruled.moved(shifts)) == set()
    write_zip(revise_feed(town.feed(), ruled.network, Plan(shifts)), tmp_path / "out.zip")
    assert check(town, rules, tmp_path / "out.zip")


@pytest.mark.slow
def test_whole_runs_keep_the_rules(tmp_path):
    changed = []
    for seed in (102, 105):
        town, rules = made_up(random.Random(seed))
        rules["free_form"] = seed % 2 == 1
        settings = {"rules": rules, "search": {"effort": 0.1, "processes": 1, "accept_late_percent": 100}}
        syncbus.optimize(town.save(tmp_path / "town.zip"), tmp_path / str(seed), settings)
        changed.append(check(town, rules, tmp_path / str(seed) / "gtfs.zip"))
    assert any(changed)
