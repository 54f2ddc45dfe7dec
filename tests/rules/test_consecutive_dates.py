"""Generated feeds that mix the awkward features keep every rule when they are played out date after date."""

import random
from datetime import date, timedelta

import numpy as np
import pytest

from pipeline.export.feed import revise_feed
from pipeline.gtfs.writer import write_zip
from pipeline.network.plan import Plan
from pipeline.publishing.changeover import rules_with_notice, write_changeover
from pipeline.publishing.trip_record import TimesPeriod
from pipeline.rules.constraints import nearest_plan
from pipeline.rules.verification import verify_times
from pipeline.tables.cells import format_time
from tests.rules.ruled import Ruled
from tests.rules.simulation import faults
from tests.town import Town

PLACES = {"A": (0, 0), "B": (3000, 0), "C": (0, 3000), "M": (1500, 1500), "blank": (900, 900), "false": (2000, 900)}
CLOCK_CHANGES = (date(2030, 3, 31), date(2030, 10, 27))
DAY = 86_400


def awkward_town(dice):
    """Each bus works a few trips around one midnight, and files each under any day that can hold it."""
    sunday = dice.choice(CLOCK_CHANGES)
    dates = [sunday + timedelta(days) for days in range(-3, 4)]
    town = Town(**{stop: PLACES[stop] for stop in "ABCM"})
    town.stop("blank", 0, 0, stop_lat="", stop_lon="").stop("false", 500_000, 0)
    town.tables["agency"][0]["agency_timezone"] = "Europe/Paris"
    town.add("agency", **town.tables["agency"][0] | {"agency_id": "county", "agency_name": "Made-up County"})
    town.route("r0").route("r1").route("r2", agency_id="county").tables["calendar"].clear()
    for service, days in (("all", "1111111"), ("work", "1111100"), ("weekend", "0000011")):
        town.service(service, days, f"{dates[0]:%Y%m%d}", f"{dates[-1]:%Y%m%d}")
    calls = []
    for bus in range(6):
        route, block = dice.randrange(3), dice.choice(["", "", f"b{bus}", "shared"])
        path = ("AB", "BC", "CA")[route]
        middle, clock = dice.choice(["M", "M", "blank", "false"]), DAY - 60 * dice.randrange(20, 100, 5)
        for number in range(dice.choice([2, 4, 4, 5])):
            name, ride = f"t{bus}-{number}", dice.choice([600, 1200, 1380])
            days = dice.choice([-1, -1, 0, 1]) if clock >= DAY else dice.choice([0, 0, 0, 1])
            times = [clock + days * DAY + seconds for seconds in (0, 300, ride)]
            if times[0] < DAY <= times[2] and not block and dice.random() < 0.4:
                times = [time % DAY for time in times]
            stops = path[number % 2], middle, path[1 - number % 2]
            text = ", ".join(f"{stop} {format_time(time)}" for stop, time in zip(stops, times, strict=True))
            town.trip(name, f"r{route}", text, dice.choice(["all"] * 4 + ["work", "weekend"]), block_id=block)
            if times[0] < times[2] and dice.random() < 0.12:
                for start in (times[0], times[0] + 1200):
                    window = {"start_time": format_time(start), "end_time": format_time(start + 1200)}
                    town.add(
                        "frequencies", trip_id=name, **window, headway_secs=600, exact_times=dice.choice([0, 1, 1])
                    )
            calls.append((name, stops, clock, ride))
            # An hour more is a short layover on the night that the clocks go forward.
            clock += ride + dice.choice([120, 300, 420, 420, 3780])
    return with_promises(town, calls, dice), dates


def with_promises(town, calls, dice):
    town.trip("flex", "r0", "A, B")
    for row in town.tables["stop_times"][-2:]:
        row.update(start_pickup_drop_off_window="22:00:00", end_pickup_drop_off_window="26:00:00")
    rows = [("flex", "B", calls[0][0], calls[0][1][0], 1, "")]
    for a, stops, clock, ride in calls:
        for b, others, later, _ in calls:
            if a != b and stops[1] == others[1] and 0 <= later - clock <= 900:
                rows.append((a, stops[1], b, others[1], *dice.choice([(1, ""), (1, 480), (0, 240), (2, 240)])))
            if stops[2] == others[0] and 0 <= later - clock - ride <= 600:
                rows.append((a, stops[2], b, others[0], dice.choice([1, 4]), ""))
    columns = ("from_trip_id", "from_stop_id", "to_trip_id", "to_stop_id", "transfer_type", "min_transfer_time")
    for row in dice.sample(rows, min(len(rows), 5)):
        town.add("transfers", **dict(zip(columns, row, strict=True)))
    return town


def pressing(network, dice):
    """Shifts that mostly close every other gap of each bus."""
    odd = network.trips.trip_id.str.endswith(("1", "3")).to_numpy() ^ (dice.random() < 0.5)
    return np.where(odd ^ [dice.random() < 0.2 for _ in odd], 5, -5) * (network.trips.trip_id != "flex").to_numpy()


def played(seed, folder, with_changeover):
    """The faults of shifts that press as hard against the rules as they can, and how many trips those move."""
    town, dates = awkward_town(dice := random.Random(seed))
    ruled, path = Ruled(town, vehicle_hours_growth_percent=50), folder / "revised.zip"
    network, rulebook = ruled.network, ruled.book

    def write(rulebook, path):
        shifts = nearest_plan(network, rulebook, Plan(pressing(network, dice))).shifts
        write_zip(revise_feed(town.feed(), network, Plan(shifts)), path)
        return shifts

    shifts = write(rulebook, path)
    if with_changeover:
        since, timetables = dice.choice(dates[2:5]), [path.rename(folder / "old.zip"), folder / "new.zip"]
        write(
            rules_with_notice(network, rulebook, [TimesPeriod(date.min, Plan(shifts))], since, dates[0]), timetables[1]
        )
        write_changeover(dict(zip([date.min, since], timetables, strict=True)), path, date.min)
    else:
        verify_times(path, network, rulebook, Plan(shifts))
    return list(faults(town.save(folder / "source.zip"), path, dates, PLACES)), np.count_nonzero(shifts)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_the_rules_hold_on_the_real_timeline(tmp_path, seed):
    found, moved = played(seed, tmp_path, with_changeover=seed % 2)
    assert found == [] and moved


def test_the_simulation_sees_every_kind_of_fault_in_shifts_that_ignore_the_rules(tmp_path):
    town, dates = awkward_town(dice := random.Random(0))
    network = town.network()
    shifts = pressing(network, dice).clip(-network.vehicle_journeys.groupby("trip").start.min().to_numpy() // 60)
    write_zip(revise_feed(town.feed(), network, Plan(shifts)), path := tmp_path / "revised.zip")
    kinds = {fault[0] for fault in faults(town.save(tmp_path / "source.zip"), path, dates, PLACES)}
    assert kinds >= {"overlap", "layover", "headway", "window", "transfer", "fleet"}
