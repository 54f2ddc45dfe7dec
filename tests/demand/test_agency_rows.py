"""Rows of an agency's table as people type them: ids in another letter case, and totals."""

import pytest

from pipeline.demand.boardings import counted_boardings
from pipeline.errors import Flaws, InputError
from pipeline.network.agency_tables import Rows
from pipeline.tables.parsing import parse_table
from tests.town import Town


@pytest.fixture(scope="module")
def network():
    town = Town(HUB=(0, 0), Mall=(3000, 0), MALL=(0, 3000), Total=(-3000, 0))
    town.route("Red", route_short_name="1").route("Sum", route_short_name="2")
    return (
        town.trip("Early", "Red", "HUB 08:00, Mall 08:10, MALL 08:20")
        .trip("late", "Sum", "HUB 09:00, Total 09:10")
        .network()
    )


def rows_of(text, network):
    return Rows(parse_table(text.encode(), "counts.csv"), network, Flaws())


def test_an_id_in_another_letter_case_is_found(network):
    rows = rows_of("stop_id,route_id,trip_id\nhub,RED,early", network)
    assert network.stops.stop_id[rows.stops("stop_id")[0]].tolist() == ["HUB"]
    assert network.routes.route_id[rows.routes("route_id")[0]].tolist() == ["Red"]
    assert network.trips.trip_id[rows.trips("trip_id")[0]].tolist() == ["Early"]
    assert rows.flaws == []


def test_of_two_ids_that_differ_only_in_case_none_is_guessed(network):
    rows = rows_of("stop_id,boardings\nmall,1\nMALL,2", network)
    (count,) = counted_boardings(rows)
    assert (network.stops.stop_id[count.stops].tolist(), count.riders) == (["MALL"], 2)
    assert 'stop_id "mall" could be "MALL" or "Mall"' in str(rows.flaws[0])


@pytest.mark.parametrize(
    "row", [",TOTAL:,,12", ",Grand Total,,12", ",Red Total,,12", ",Summe,,", "Total,,,12", ",,,12"]
)
def test_a_totals_row_is_named_and_not_counted(network, row):
    rows = rows_of(f"note,route_id,stop_id,boardings\n,Red,HUB,5\n,Red,Mall,7\n{row}", network)
    rows.require("route_id", "stop_id")
    assert [count.riders for count in counted_boardings(rows)] == [5, 7]
    assert [str(flaw) for flaw in rows.flaws] == ["totals rows are left out (counts.csv line 4)"]


def test_a_routes_total_over_its_day_types_is_named(network):
    assert [flaw.kind for flaw in rows_of("route_id,day_type\nRed,Sat\nRed,Subtotal", network).flaws] == ["totals_row"]


def test_a_stop_or_a_route_may_be_called_total_and_a_note_may_say_so(network):
    rows = rows_of("note,route_id,stop_id,boardings\n,sum,Total,5\nweekly total,Red,,7", network)
    assert [count.riders for count in counted_boardings(rows)] == [5, 7]
    assert rows.flaws == []


def test_a_row_for_the_whole_network_is_no_totals_row_unless_it_adds_the_others_up(network):
    rows = rows_of("route_id,boardings\nRed,5\nSum,7\n,30", network)
    assert [count.riders for count in counted_boardings(rows)] == [5, 7, 30]


def test_the_feed_is_not_searched_for_each_unknown_id(network, monkeypatch):
    searched = []
    monkeypatch.setattr("pipeline.network.names.unknown", lambda name, *_: searched.append(name) or InputError())
    rows = rows_of(
        "stop_id,boardings\nhub STOP,1\n" + "".join(f"x{number % 200},1\n" for number in range(400)), network
    )
    rows.stops("stop_id")
    assert searched == []
    assert rows.matched.tolist() == [True] + [False] * 400
    assert [(flaw.count, flaw.example[-2:]) for flaw in rows.flaws[::50]] == [(2, " 3"), (300, "53")]
