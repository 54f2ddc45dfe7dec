"""Rules hold across service days, and beside trips whose times or places are unusual. The towns are made up."""

import numpy as np
import pytest

from pipeline.rules.breaches import vehicle_use
from tests.rules.ruled import Ruled
from tests.town import Town


def town(zone="Etc/UTC"):
    made = Town(A=(0, 0), B=(3000, 0), C=(0, 3000), D=(3000, 3000))
    made.tables["agency"][0]["agency_timezone"] = zone
    return made


def window(made, trip_id, start, end, exact=1):
    times = {"start_time": f"{start}:00", "end_time": f"{end}:00"}
    return made.add("frequencies", trip_id=trip_id, **times, headway_secs=1800, exact_times=exact)


def promise(made, kind=1, stop="B", **more):
    ends = {"from_stop_id": stop, "to_stop_id": stop, "from_trip_id": "in", "to_trip_id": "out"}
    return made.add("transfers", **ends | more, transfer_type=kind)


def use(made, moves=None):
    ruled = Ruled(made)
    return vehicle_use(ruled.network, 60 * ruled.shifts(moves or {}))[0]


NIGHTS = [
    ("A 23:40, B 24:07", "B 00:14, A 00:40"),
    ("A 47:40, B 48:07", "B 00:14, A 00:40"),
    ("A 23:40, B 24:07", "B 48:14, A 48:40"),
    ("A 00:05, B 00:27", "B 24:34, A 25:00"),
]


@pytest.mark.parametrize(("first", "second"), NIGHTS)
@pytest.mark.parametrize(("block", "rule"), [("", "fleet"), ("x", "layover")])
def test_a_bus_keeps_its_layover_whichever_days_its_trips_are_filed_under(first, second, block, rule):
    made = town().trip("in", "1", first, block_id=block).trip("out", "1", second, block_id=block)
    assert Ruled(made).room(rule, "in", "out")[0] == -2


def test_the_fleet_is_counted_across_midnight():
    made = town().trip("in", "1", NIGHTS[0][0]).trip("out", "1", NIGHTS[0][1])
    counted = use(made, {"in": 5, "out": -5})
    assert (counted.buses_before, counted.buses_after) == (1, 2)


@pytest.mark.parametrize(("zone", "least"), [("Europe/Paris", 0), ("America/Santiago", 0), ("Asia/Tokyo", -58)])
def test_a_layover_is_an_hour_shorter_when_the_clocks_go_forward(zone, least):
    made = town(zone).trip("in", "1", "A 28:00, B 28:48", block_id="x")
    assert Ruled(made.trip("out", "1", "B 05:51, A 06:30", block_id="x")).room("layover", "in", "out")[0] == least


def test_trips_that_overlap_by_the_clock_follow_each_other_when_the_clocks_go_back():
    made = town("Europe/Paris").trip("in", "1", "A 28:00, B 28:48").trip("out", "2", "B 03:51, C 04:30")
    assert Ruled(promise(made)).room("timed transfer", "in", "out")[0] == -3


def test_a_last_connection_is_kept_to_a_trip_of_the_next_service_day():
    made = town().trip("in", "1", "A 23:40, B 24:07").trip("out", "2", "B 00:10, C 00:40")
    assert Ruled(made.trip("day", "2", "B 12:00, C 12:30")).room("last connection", "in", "out")[0] == -2


def test_an_exact_window_does_not_move_into_one_that_stays():
    made = window(window(town().trip("f", "1", "A 08:00, B 08:20"), "f", "08:00", "10:00"), "f", "10:02", "12:00", 0)
    ruled = Ruled(made)
    limits = ruled.book.limits[ruled.book.limits.rule == "frequency window"]
    assert limits[["first", "second", "least"]].to_numpy().tolist() == [[0, 1, -120]]
    assert ruled.book.movable.tolist() == [True, False]


def test_a_block_with_a_frequency_trip_stays_whole():
    made = town().trip("f", "1", "A 08:00, B 08:20", block_id="x").trip("t", "1", "B 09:50, A 10:10", block_id="x")
    assert Ruled(window(made, "f", "08:00", "10:00").trip("free", "2", "C 08:00, D 08:20")).fixed == {"f", "t"}


def test_a_frequency_trip_with_a_block_lends_its_bus_to_no_other_trip():
    made = window(town().trip("f", "1", "A 08:00, B 08:20", block_id="x"), "f", "08:00", "08:30")
    made = window(
        made.trip("in", "2", "C 08:10, B 08:30").trip("out", "2", "B 08:32, C 08:50"), "out", "08:32", "09:00"
    )
    assert Ruled(made).room("fleet", "in", "out")[0] == 0


@pytest.mark.parametrize("kind", [1, 4])
@pytest.mark.parametrize("feeder", ["on demand", "headway"])
def test_a_trip_stays_if_it_is_promised_to_one_without_exact_times(kind, feeder):
    made = town().trip("in", "1", "A, B" if feeder == "on demand" else "A 08:00, B 08:20")
    if feeder == "headway":
        window(made, "in", "08:00", "10:00", exact=0)
    for row in made.tables["stop_times"] if feeder == "on demand" else ():
        row.update(start_pickup_drop_off_window="08:00:00", end_pickup_drop_off_window="10:00:00")
    made.trip("out", "2", "B 08:30, C 08:50").trip("free", "2", "B 14:30, C 14:50")
    bounds = Ruled(promise(made, kind)).bounds
    assert (bounds["out"], bounds["free"]) == ((0, 0), (-5, 5))


@pytest.mark.parametrize("kind", ["", 0, 1, 2])
def test_min_transfer_time_binds_whatever_the_type(kind):
    made = town().trip("in", "1", "A 08:00, B 08:20").trip("out", "2", "B 08:33, C 08:50")
    assert Ruled(promise(made, kind, min_transfer_time=480)).room("timed transfer", "in", "out") == (-5, None)


def test_a_timed_transfer_is_kept_at_a_stop_with_no_position():
    made = town().stop("X", 0, 0, stop_lat="", stop_lon="")
    made.trip("in", "1", "A 08:00, X 08:10, D 08:20").trip("out", "2", "B 08:00, X 08:12, C 08:20")
    assert Ruled(promise(made, stop="X")).room("timed transfer", "in", "out") == (-2, None)


def test_times_that_start_again_at_midnight_count_for_their_real_length():
    made = town().trip("late", "1", "A 23:45, B 00:08", block_id="x").trip("day", "1", "A 08:00, B 08:37", block_id="y")
    assert use(made).hours_before == 1
    ruled = Ruled(made)
    assert ruled.fixed == {"late"} and ruled.broken({"day": 3}) == set()
    assert [flaw.kind for flaw in ruled.network.flaws] == ["backward_times"]


def test_a_blocks_trips_after_a_wrapped_one_end_its_day():
    made = town().trip("late", "1", "A 23:45, B 00:08", block_id="x").trip("on", "1", "B 00:15, A 00:45", block_id="x")
    assert use(made).hours_before == 1


@pytest.mark.parametrize("said", [{}, {"stair_count": 20}, {"traversal_time": 0}, {"length": 0}])
def test_a_pathway_of_unknown_length_takes_at_least_the_straight_line(said):
    made = town().stop("B2", 3150, 0).stop("node", 0, 0, stop_lat="", stop_lon="", location_type=3)
    for bay in ("B", "B2"):
        made.add("pathways", pathway_id=bay, from_stop_id=bay, to_stop_id="node", is_bidirectional=1, **said)
    walks = made.trip("in", "1", "A 08:00, B 08:20").trip("out", "2", "B2 08:30, C 08:50").zones()[1].walks.transfers
    assert walks[walks.source != walks.target].transfer_seconds.tolist() == [216, 216]


def test_stops_that_share_a_false_position_are_no_zone():
    made = town().stop("X", 500_000, 0).stop("Y", 500_000, 0)
    made.trip("in", "1", "A 08:00, X 08:10, B 08:20").trip("out", "2", "C 08:00, Y 08:12, D 08:20")
    network, zones = made.zones()
    assert len(zones.table) == 0
    assert [(flaw.kind, flaw.count) for flaw in network.flaws] == [("misplaced_stop", 2)]


def test_a_far_stop_that_a_coach_has_time_to_reach_keeps_its_position():
    network = town().stop("X", 500_000, 0).trip("coach", "1", "A 08:00, B 08:10, X 14:00").network()
    assert np.isfinite(network.positions).all()


def test_two_agencies_that_share_a_block_id_have_a_bus_each():
    made = town().add("agency", agency_id="county", agency_name="Made-up County").route("2", agency_id="county")
    made.trip("a", "1", "A 08:00, B 08:20", block_id="1").trip("b", "2", "C 08:10, D 08:30", block_id="1")
    assert use(made).buses_before == 2
    assert Ruled(made).broken({"a": 5, "b": -5}) == set()
