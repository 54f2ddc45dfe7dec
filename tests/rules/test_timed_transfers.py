"""What the rows of type 1 in `transfers.txt` are taken to promise."""

import pytest

from pipeline.errors import Flaws
from pipeline.rules.practice import present_holds
from pipeline.settings import HoldSettings
from tests.rules.ruled import Ruled
from tests.town import Town

PAIR = {"from_trip_id": "in", "to_trip_id": "out", "transfer_type": 1}


def station(leaves="08:22"):
    town = Town(A=(-3000, 0), B=(3000, 0), far=(0, 900)).stop("S", 0, 0, location_type=1)
    for bay in "PQR":
        town.stop(bay, 0, 0, parent_station="S")
    return town.trip("in", "1", "A 08:00, P 08:20").trip("out", "2", f"Q {leaves}, B 08:40")


def today(town):
    """The number of pairs of trips at which a driver waits, and the kinds of warning."""
    holds = present_holds(*town.zones(), HoldSettings(), flaws := Flaws())
    return len(holds.pairs), [flaw.kind for flaw in flaws]


@pytest.mark.parametrize(
    ("specific", "waits"),
    [
        ({"from_route_id": "1", "to_route_id": "2", "transfer_type": 0}, 0),
        ({"to_trip_id": "out", "transfer_type": 2, "min_transfer_time": 30}, 0),
        ({"from_route_id": "2", "to_route_id": "1", "transfer_type": 0}, 1),
    ],
)
def test_a_more_specific_row_overrules_a_timed_station(specific, waits):
    town = station().add("transfers", from_stop_id="S", to_stop_id="S", transfer_type=1)
    assert today(town.add("transfers", from_stop_id="P", to_stop_id="Q", **specific)) == (waits, [])


def test_a_promise_to_a_trip_holds_at_the_bay_of_the_station_that_it_really_uses():
    town = station().add("transfers", from_stop_id="P", to_stop_id="R", **PAIR)
    assert Ruled(town).room("timed transfer", "in", "out") == (-2, None)
    assert today(town) == (1, [])


@pytest.mark.parametrize(("stop", "leaves"), [("far", "08:22"), ("Q", "08:10")])
def test_a_promise_that_nobody_can_keep_is_warned_of(stop, leaves):
    assert today(station(leaves).add("transfers", from_stop_id="P", to_stop_id=stop, **PAIR))[1] == ["idle_transfer"]


def change(town):
    walks = town.zones()[1].walks
    ends = walks.transfers.set_index(["source", "target"]).loc[tuple(walks.platform_of_call[[1, 2]])]
    return ends.walk_seconds, ends.transfer_seconds


def test_a_row_that_syncbus_wrote_changes_no_walk():
    stops = {"from_stop_id": "P", "to_stop_id": "Q"}
    assert change(station().add("transfers", **stops, transfer_type=2, min_transfer_time=60)) == change(station())
    slow = station("08:25").add("transfers", **stops, transfer_type=2, min_transfer_time=300)
    assert change(slow.add("transfers", **stops, **PAIR, syncbus_hold_seconds=180)) == (300, 300)
    assert today(slow) == (1, [])
