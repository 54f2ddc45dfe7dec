"""`syncbus fix`, on a town whose answers can be worked out by hand."""

import csv
import json
from itertools import product

import numpy as np
import pytest

from flows.cli import main
from pipeline.errors import InputError
from pipeline.fixing.lines import today_lines, way_lines, way_title
from pipeline.fixing.request import read_request
from pipeline.fixing.retimings import least_retiming
from pipeline.fixing.ways import Fix
from pipeline.gtfs.feed import read_feed
from pipeline.jobs.own_changes import teller_of
from pipeline.network.plan import Plan
from pipeline.rules.constraints import as_constraints
from pipeline.rules.repair import choices_met
from pipeline.settings import load_settings
from tests.town import QUICK, Town, shifts_by_id

ASKED = {"from_route": "7", "to_route": "10", "at": "hub", "between": "08:00-09:00"}
FLAGS = ["--from", "7", "--to", "10", "--at", "hub stop", "--between", "8:00-9:00", "--wait", "2-6"]


def town(leaves=9):
    """Route 7 is in at 08:10, a minute too late. Each bus has 5 minutes' layover on one side, and route 7 two trips."""
    made = Town(A=(-3000, 0), hub=(0, 0), C=(0, 3000))
    made.trip("7-a", "7", "A 07:00, hub 07:20", block_id="7").trip("7-b", "7", "hub 07:25, A 07:45", block_id="7")
    made.trip("7-c", "7", "A 07:50, hub 08:10", block_id="7").trip("7-d", "7", "hub 10:25, A 10:45", block_id="7")
    made.trip("10-a", "10", "hub 08:00, C 08:20", later=leaves, block_id="10")
    made.trip("10-b", "10", "C 08:26, hub 08:46", later=leaves, block_id="10")
    return made.trip("10-c", "10", "hub 11:09, C 11:29", block_id="10")


def fix_of(made, settings=None, wait="2-6", **asked):
    settings = {"rules": {"least_shift_minutes": 1}} | (settings or {})
    baseline = made.baseline(settings)
    return Fix(teller_of(baseline), read_request(ASKED | asked, wait), load_settings(settings, QUICK))


def moved(fix, shifts):
    return {trip: shift for trip, shift in shifts_by_id(fix.network, shifts).items() if shift}


@pytest.mark.slow
def test_each_way_moves_the_fewest_trips_and_names_the_rule_that_drags_each_in():
    fix = fix_of(town())
    first, second = fix.by_retiming(fix.requirement(), 2)
    assert moved(fix, first.plan.shifts) == {"10-a": 3, "10-b": 2}
    assert moved(fix, second.plan.shifts) == {"7-a": -3, "7-b": -3, "7-c": -3, "7-d": -1}
    assert [move.rule for move in second.retiming.moves] == ["asked", "layover", "layover", "vehicle hours"]
    assert today_lines(fix.today())[1] == "  7 to 10 at hub stop: missed by 2 min, 1 arrival at 08:10, Mon-Sun"
    assert way_title(fix.teller.words, first) == "move 2 trips of route 10, by 5 min in all"
    assert [line.strip() for line in way_lines(fix.teller.words, first)] == [
        "Trips, by today's times:",
        "Mon-Sun, the 08:09 of route 10 from hub stop: 3 minutes later, for the connection",
        "Mon-Sun, the 08:35 of route 10 from C stop: 2 minutes later, "
        "to keep the layover between it and the 08:09 of route 10 from hub stop",
        "The connection, with the minutes to spare beyond the walk and the margin:",
        "7 to 10 at hub stop: missed by 2 min today, 1 min to spare after, 1 arrival at 08:10, Mon-Sun",
    ]


@pytest.mark.slow
def test_a_way_starts_from_a_base_plan():
    today = fix_of(town())
    base = Plan(today.network.trips.trip_id.isin(["10-a", "10-b"]).to_numpy(np.int32) * 2)
    fix = Fix(today.teller, today.connection, today.settings, base)
    (way,) = fix.by_retiming(fix.requirement(), 1)
    assert moved(fix, way.plan.shifts) == {"10-a": 3, "10-b": 2} and way.retiming.size == (1, 1)


@pytest.mark.slow
def test_a_pulse_that_stands_in_the_way_goes_and_the_twins_stay():
    made = Town(T=(-3000, 0), hub=(0, 0), B=(3000, 0), C=(0, 3000)).service("week", "1111000").service("fri", "0000100")
    for service in ("week", "fri"):
        for route, calls in (("7", "hub 08:10"), ("10", "hub 08:10, B 08:30"), ("3", "C 08:20")):
            made.trip(f"{service}-{route}", route, f"T 08:00, {calls}", service, block_id=service + route)
    fix = fix_of(made.trip("owl", "3", "T 23:00, C 23:20", "fri"), days="Fri")
    first, second = fix.by_retiming(fix.requirement(), 2)
    assert (first.retiming.size, second.retiming.size) == ((2, 4), (1, 2))
    assert [flaw.kind for flaw in first.flaws] == ["shape_pulse"]
    assert [flaw.kind for flaw in second.flaws] == ["shape_pulse", "shape_twin"]


@pytest.mark.slow
@pytest.mark.parametrize(("leaves", "shifts"), [(9, {"10-a": 1}), (10, {})])
def test_a_hold_needs_only_that_the_bus_is_due_no_sooner_than_its_feeder(leaves, shifts):
    fix = fix_of(town(leaves))
    way = fix.by_holding()
    (rule,) = way.plan.holds.rules
    assert moved(fix, way.plan.shifts) == shifts
    assert (rule.route, rule.feeder, rule.stop_id, rule.from_hour, rule.until_hour) == ("10", "7", "hub", 8, 9)
    assert len(way.plan.holds.pairs) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("leaves", "settings", "reason"),
    [
        (9, {"rules": {"max_shift_minutes": 0}}, "due after it"),
        (18, {}, "a hold cannot shorten a wait"),
        (
            10,
            {"holds": {"next_bus_minutes": 180}},
            "the next bus follows the 08:10 of route 10 from hub stop after 179",
        ),
    ],
)
def test_where_there_is_no_hold_the_reason_is_given(leaves, settings, reason):
    assert reason in fix_of(town(leaves), settings).by_holding()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_no_timetable_within_the_rules_moves_fewer_trips(seed):
    random, made = np.random.default_rng(seed), Town(A=(-3000, 0), hub=(0, 0), C=(0, 3000))
    before, leaves, after = (int(each) for each in random.integers([3, 9, 3], [8, 12, 8]))
    made.trip("7-a", "7", "hub 07:30, A 07:50", later=-before, block_id="7")
    made.trip("7-b", "7", "A 07:50, hub 08:10", block_id="7")
    made.trip("10-a", "10", "hub 08:00, C 08:20", later=leaves, block_id="10")
    made.trip("10-b", "10", "C 08:20, hub 08:40", later=leaves + after, block_id="10")
    fix = fix_of(made, {"rules": {"max_shift_minutes": 2, "least_shift_minutes": 1, "vehicle_hours_growth_percent": 1}})
    requirement, rules = fix.requirement(), as_constraints(fix.network, fix.rulebook)
    every = (np.array(each) for each in product(range(-2, 3), repeat=4))
    sizes = [
        (np.count_nonzero(each), np.abs(each).sum())
        for each in every
        if choices_met(requirement.choices, each).any() and rules.allow(each)
    ]
    assert least_retiming(fix.network, fix.rulebook, requirement, fix.base.shifts).size == min(sizes)


@pytest.mark.parametrize("wait", ["2-6", "2 \u2013 6", "2 to 6 min", "2,0-6.0"])
def test_a_wait_is_read_as_people_type_it(wait):
    connection = read_request(ASKED | {"days": "Mon\u2013Fri"}, wait)
    assert (connection.min_wait_minutes, connection.max_wait_minutes, connection.days) == (2, 6, ("Mon-Fri",))


@pytest.mark.parametrize(
    ("asked", "wait", "message"),
    [
        ({}, "short", '--wait cannot be "short"'),
        ({}, "6-2", "the least minutes first"),
        ({}, "2-600", '--wait cannot be "2-600"'),
        ({"between": "evening"}, "6", '--between cannot be "evening": write two times'),
        ({"from_route": " "}, "6", "--from cannot be"),
    ],
)
def test_a_bad_request_is_refused_under_its_flag(asked, wait, message):
    with pytest.raises(InputError, match=message):
        read_request(ASKED | asked, wait)


def run(source, out, *more):
    return main(["fix", str(source), *more, "--out", str(out), "--effort", "0.1", "--processes", "1"])


def changes(folder):
    with (folder / "changes.csv").open(encoding="utf-8-sig") as file:
        return {row["trip_id"]: int(row["shift_minutes"]) for row in csv.DictReader(file)}


@pytest.mark.slow
def test_the_command_writes_the_best_retiming_or_the_way_that_is_chosen(tmp_path, capsys):
    source, out = town(10).trip("10-d", "10", "C 11:35, hub 11:55").save(tmp_path / "town.zip"), tmp_path / "out"
    assert run(source, out, *FLAGS) == 0
    assert changes(out)["10-a"] == 2
    assert set(changes(out)) == {"10-a", "10-b"}
    assert json.loads((out / "summary.json").read_text())["command"] == "fix"
    assert (out / "fix.txt").read_text().splitlines()[0] in capsys.readouterr().out
    assert main(["apply", str(source), str(out / "changes.xlsx"), "--out", str(tmp_path / "again")]) == 0
    assert run(source, out, *FLAGS, "--way", "3") == 0
    assert changes(out) == {}
    promised = read_feed(out / "gtfs.zip").table("transfers").rows
    assert promised[["from_trip_id", "to_trip_id", "transfer_type"]].to_numpy().tolist() == [["7-c", "10-a", "1"]]


@pytest.mark.slow
def test_where_nothing_can_mend_it_todays_waits_are_shown_and_nothing_is_written(tmp_path, capsys):
    assert run(town().save(tmp_path / "town.zip"), tmp_path / "out", *FLAGS, "--max-moved", "0") == 2
    said = capsys.readouterr().err
    assert all(part in said for part in ("rules.max_moved", "There is no hold", "missed by 2 min"))
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_four_evening_arrivals_in_barrie_are_met_by_few_weekday_trips(real_feed, tmp_path):
    flags = ["--from", "7B", "--to", "10", "--at", "Downtown Hub", "--days", "Mon-Fri", "--between", "17:30-19:30"]
    assert run(real_feed("barrie"), tmp_path, *flags, "--wait", "2-6") == 0
    feed = read_feed(tmp_path / "gtfs.zip")
    trips = feed.table("trips").rows.merge(feed.table("routes").rows, on="route_id")
    shifted = trips[trips.trip_id.isin(changes(tmp_path))]
    assert len(shifted) <= 30
    (weekdays,) = shifted.service_id.unique()
    calls = feed.table("stop_times").rows.merge(trips[trips.service_id == weekdays]).query("stop_id in ('1', '2')")
    arrivals = calls.arrival_time[calls.route_short_name == "7B"]
    assert sorted(arrivals[arrivals.between("17:30", "19:30")]) == ["17:40:00", "18:10:00", "18:42:00", "19:12:00"]
    assert {"17:43:00", "18:13:00", "18:45:00", "19:15:00"} <= set(calls.departure_time[calls.route_short_name == "10"])
