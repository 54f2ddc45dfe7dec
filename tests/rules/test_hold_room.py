"""A hold at its full length keeps the rules. The bus "out" waits at the hub, and is due at B at 08:40."""

import pytest

from pipeline.rules.hold_room import HoldRoom
from tests.duties.test_duties import duty
from tests.rules.ruled import Ruled
from tests.town import Town

OUT = "08:22-08:40 hub-B out"
NO_LIMIT = 10


def town():
    made = Town(hub=(0, 0), mall=(1500, 0), B=(3000, 0), C=(6000, 0))
    return made.trip("out", "1", "hub 08:22, mall 08:30, B 08:40", block_id="x")


def minutes(ruled, moves=None, call=0):
    room = HoldRoom(ruled.network, ruled.zones.walks, ruled.book)
    first = ruled.network.column("first_call")[ruled.network.column("trip") == ruled.ids.index("out")]
    return room.seconds_at(first + call, ruled.shifts(moves or {}))[0] / 60


def test_a_driver_still_reaches_the_next_bus():
    made = duty(town().trip("on", "1", "B 08:47, C 09:00", block_id="y"), "1", OUT, "08:47-09:00 B-C on")
    ruled = Ruled(made)
    assert [minutes(ruled, moves) for moves in ({}, {"out": 2}, {"on": 1})] == [7 - 5, 0, 8 - 5]


def test_a_bus_is_in_for_the_driver_who_takes_it_over():
    made = town().trip("on", "1", "B 08:46, C 09:00", block_id="x")
    assert minutes(Ruled(duty(duty(made, "1", OUT), "2", "08:46-09:00 B-C on"))) == 6 - 5


@pytest.mark.parametrize("rules", [{"max_spread_minutes": 20}, {"paid_growth_minutes": 2}])
def test_a_duty_grows_no_longer_than_it_may(rules):
    assert minutes(Ruled(duty(town(), "1", OUT), **rules), {"out": -3}) == 2


def test_a_bus_is_still_in_time_for_the_bell():
    ruled = Ruled(town(), arrive_by={"at": "B", "time": "08:41"})
    assert [minutes(ruled, moves) for moves in ({}, {"out": 1}, {"out": -2})] == [1, 0, 3]


def test_a_later_trip_of_the_block_is_still_in_time_for_the_bell():
    made = town().trip("on", "1", "B 08:41, C 09:00", block_id="x")
    assert minutes(Ruled(made, arrive_by={"at": "C", "time": "09:01"})) == 1 + 1


def test_a_required_connection_keeps_its_least_wait():
    made = town().line("2", "B 08:44, C 09:00", 60, 2)
    wanted = {"from_route": "1", "to_route": "2", "min_wait_minutes": 3, "max_wait_minutes": 8}
    assert minutes(Ruled(made, connections=[wanted])) == 4 - 3


@pytest.mark.parametrize("most", [0, 5])
def test_the_last_connection_further_on_is_kept_with_its_margin(most):
    ruled = Ruled(town().trip("last", "2", "mall 08:33, C 09:00"), max_shift_minutes=most)
    assert [minutes(ruled, call=call) for call in (0, 1)] == [3 - 1, NO_LIMIT]


def test_a_timed_transfer_further_on_is_kept():
    made = town().line("2", "mall 08:32, C 09:00", 60, 2)
    assert minutes(Ruled(made)) == NO_LIMIT
    assert minutes(Ruled(made.add("transfers", from_stop_id="mall", to_stop_id="mall", transfer_type=1))) == 2
