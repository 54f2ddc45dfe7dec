import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.evaluation.measure import Measure
from pipeline.network.plan import Plan
from pipeline.proposals.change import Teller
from tests.town import Town, feeder_and_trunk


def teller_of(town, settings=None):
    baseline = town.baseline(settings)
    return Teller(Measure(baseline.model), baseline.rulebook)


def plan_of(teller, **shifts):
    """By trip_id, or by the route that a trip_id begins with."""
    ids = teller.network.trips.trip_id
    return Plan(np.array([shifts.get(each, shifts.get(each.split("-")[0], 0)) for each in ids], np.int32))


def said(lines):
    return [line.said() for line in lines]


@pytest.fixture(scope="module")
def trunk():
    return teller_of(feeder_and_trunk())


def test_a_connection_that_is_made_counts_its_arrivals_and_gains(trunk):
    """The train leaves 2 minutes before the bus is in, and a change takes the margin of 1."""
    change = trunk.change(plan_of(trunk, train=5))
    assert said(change.connections) == [
        "bus to train at hub stop: missed by 3 min today, 2 min to spare after, 8 arrivals from 08:20, Mon-Sun"
    ]
    assert change.connections[0].kind == "made" and change.effect.minutes > 0
    assert said(change.costs) == [
        "First trip of train (for B stop) from hub stop: 08:18 today, 08:23 after, Mon-Sun",
        "Last trip of train (for B stop) from hub stop: 16:18 today, 16:23 after, Mon-Sun",
    ]


def test_a_change_is_told_against_a_base_plan(trunk):
    base = plan_of(trunk, train=5)
    change = trunk.change(plan_of(trunk, train=5, **{"bus-2": 4}), base)
    assert [line.said(change.before) for line in (*change.connections, *change.costs)] == [
        "bus to train at hub stop: 2 min to spare before, missed by 2 min after, 1 arrival at 10:20, Mon-Sun",
        "Gap before bus (for hub stop) at A stop: 60 min before, 64 min after, 1 trip at 10:00, Mon-Sun",
        "Gap before bus (for hub stop) at A stop: 60 min before, 56 min after, 1 trip at 11:00, Mon-Sun",
    ]
    assert change.effect.minutes < 0


def test_buses_that_move_together_change_no_connection(trunk):
    assert trunk.change(plan_of(trunk, train=3, bus=3)).connections == []


def test_a_hub_pairs_each_arrival_with_the_bus_that_it_reaches_and_the_one_that_it_misses(trunk):
    hub = np.flatnonzero(trunk.network.stops.stop_id == "hub")
    rows = trunk.pairing.pair(plan_of(trunk), trunk.pairing.at(0, hub))
    assert (rows.arrives / 60).tolist() == [60 * hour + 20 for hour in range(8, 16)]
    assert set(rows.leaves - rows.arrives) == {58 * 60} and set(rows.spare_seconds) == {57 * 60}
    assert set(rows.missed_seconds) == {180}


def test_a_hub_pairs_an_arrival_with_a_trip_of_the_next_service_day():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    teller = teller_of(town.trip("in", "1", "A 23:40, hub 24:05").trip("out", "2", "hub 00:10, B 00:30"))
    wanted = teller.pairing.at(0, np.flatnonzero(teller.network.stops.stop_id == "hub"))
    assert teller.pairing.pair(plan_of(teller), wanted, overnight=True).spare_seconds.tolist() == [240]
    assert teller.pairing.pair(plan_of(teller), wanted).departure_call.tolist() == [-1]


def test_no_transfer_is_told_to_a_bus_that_riders_could_board_where_they_stand():
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    teller = teller_of(town.trip("1", "1", "A 08:00, hub 08:10").trip("2", "2", "A 08:02, hub 08:12, B 08:30"))
    planned = pd.DataFrame({"day": [0], "feeder_call": 1, "departure_call": 3, "share": 1.0})
    assert teller.change(plan_of(teller, **{"1": 3}), transfers=(planned, planned[:0])).connections == []


def test_no_walk_is_told_to_a_bus_that_calls_where_riders_get_off():
    town = Town(A=(-3000, 0), south=(0, 0), north=(0, 100), B=(3000, 0))
    teller = teller_of(town.trip("1", "1", "A 08:00, south 08:10").trip("2", "2", "south 08:09, north 08:12, B 08:30"))
    walking = pd.DataFrame({"day": [0], "feeder_call": 1, "departure_call": 3, "share": 1.0})
    (line,) = teller.change(plan_of(teller, **{"2": 3}), transfers=(walking[:0], walking)).connections
    assert (line.place, line.spare_before, line.spare_after) == ("south stop", -2, 1)


def test_a_mend_is_carried_down_the_block():
    """Layovers of 5, 6 and 44 minutes, of which 5 must stay. 4 minutes later leaves 1, so the next two move 4 and 3."""
    town = Town(A=(0, 0), B=(3000, 0))
    for name, calls in zip(
        "abcd", ("A 08:00, B 08:20", "B 08:25, A 08:45", "A 08:51, B 09:11", "B 09:55, A 10:15"), strict=True
    ):
        town.trip(name, name, calls, block_id="1")
    teller = teller_of(town, {"rules": {"layover_minutes": 5}})
    plan = plan_of(teller, a=4)
    change, mend = teller.change(plan), teller.mend(plan)
    assert [breach.rule for breach in teller.breaches(plan)] == ["layover"]
    assert said(change.costs)[-1] == "Layover before b at B stop: 5 min today, 1 min after, 1 trip at 08:25, Mon-Sun"
    assert change.vehicle_minutes == {"Mon-Sun": -4}
    assert mend.plan == plan_of(teller, a=4, b=4, c=3) and mend.breaches == []
    assert mend.lines[1] == (
        "Mon-Sun, the 08:51 of route c from A stop: 3 minutes later, "
        "to keep the layover between it and the 08:25 of route b from B stop"
    )
    assert teller.mend(mend.plan) is None


STARTS = {"1": (0, 20), "2": (17, 30), "3": (9, 15)}
"""Each route's first minute after 08:00 and its headway. It passes the hub 10 minutes later."""


@pytest.fixture(scope="module")
def crossing():
    town = Town(
        hub=(0, 0),
        **{
            f"{end}{route}": (side * 3000, 3000 * int(route)) for route in STARTS for end, side in (("W", -1), ("E", 1))
        },
    )
    for route, (start, every) in STARTS.items():
        town.line(route, f"W{route} 08:{start:02}, hub 08:{start + 10}, E{route} 08:{start + 20}", every, 6)
    return teller_of(town)


@settings(max_examples=12)
@given(st.lists(st.integers(-4, 4), min_size=18, max_size=18))
def test_every_figure_is_true_by_the_printed_times(crossing, shifts):
    shift = dict(zip(crossing.network.trips.trip_id, shifts, strict=True))
    today = {route: 490 + start + every * np.arange(6) for route, (start, every) in STARTS.items()}
    after = {route: times + [shift[f"{route}-{at}"] for at in range(6)] for route, times in today.items()}
    change = crossing.change(Plan(np.array(shifts, np.int32)))
    for line in change.connections:
        alike = []
        for feeder in range(6):
            old, new = (times[line.to_route] - times[line.from_route][feeder] - 1 for times in (today, after))
            was, now = (int(np.argmax(spare >= 0)) if spare.max() >= 0 else 6 for spare in (old, new))
            bus = min(was, now)
            kind = "made" if now < was else "broken" if was < now else "same"
            if bus < 6 and (old[bus], new[bus]) == (line.spare_before, line.spare_after):
                kind += " last" if max(was, now) == 6 else ""
                alike.append((kind, today[line.from_route][feeder]))
        kind = line.kind if line.kind in ("made", "broken") else "same"
        kind += " last" if "none left" in line.said() else ""
        times = [f"{minute // 60:02}:{minute % 60:02}" for each, minute in alike if each == kind]
        assert line.spare_before != line.spare_after and (line.first, line.arrivals) == (times[0], len(times))
    for line in (line for line in change.costs if line.kind == "gap"):
        gaps = list(zip(*(60 * np.diff(times[line.route[0]]) for times in (today, after)), strict=True))
        assert gaps.count((line.seconds_before, line.seconds_after)) == line.trips


def test_one_breach_can_be_mended_alone():
    town = Town(A1=(0, 0), B1=(3000, 0), A2=(0, 5000), B2=(3000, 5000))
    for block in "12":
        town.trip(f"out{block}", block, f"A{block} 08:00, B{block} 08:20", block_id=block)
        town.trip(f"back{block}", block, f"B{block} 08:22, A{block} 08:42", block_id=block)
    teller = teller_of(town)
    plan = plan_of(teller, out1=2, out2=2)
    mend = teller.mend(plan, only=teller.breaches(plan)[0])
    assert mend.plan == plan_of(teller, out1=2, back1=2, out2=2)
    assert {breach.trip_ids for breach in mend.breaches} == {("out2", "back2")}
