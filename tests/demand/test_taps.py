"""Chaining made-up fare taps."""

import pytest

from pipeline.demand.taps import read_taps
from pipeline.errors import Flaws, InputError
from tests.demand.made_up import fare_transactions, rides, saved

HEADER = "card,date,time,trip,stop"
THERE = ["07:00,Nin-0,N2", "07:15,Eout-0,hub"]
BACK = ["15:05,Ein-16,E1", "15:15,Nout-16,hub"]


@pytest.fixture
def chained(tmp_path, spoke_network):
    """The transfers and the journeys of one card's taps, and the warnings."""

    def chain(taps, header=HEADER):
        (path := tmp_path / "taps.csv").write_text("\n".join([header, *(f"SECRET,2030-03-04,{tap}" for tap in taps)]))
        found = read_taps(path, spoke_network, None, flaws := Flaws())
        if found is None:
            return [], [], flaws
        routes, stops = [*spoke_network.routes.route_id, "?"], spoke_network.stops.stop_id
        transfers = sorted(routes[row.from_route] + routes[row.route] for row in found.transfers.itertuples())
        journeys = sorted(f"{stops[row.stop]}-{stops[row.destination]}" for row in found.journeys.itertuples())
        return transfers, journeys, flaws

    return chain


@pytest.mark.parametrize(
    ("taps", "transfers", "journeys"),
    [
        (THERE + BACK, ["EN", "NE"], ["E1-N2", "N2-E1"]),
        (THERE, ["NE"], []),
        ([THERE[0], "08:15,Eout-2,hub", *BACK], ["EN"], ["E1-N2", "N2-hub", "hub-E1"]),
        ([THERE[0], "07:15,Nout-0,hub"], [], ["N2-hub", "hub-N2"]),
        ([THERE[0], "07:30,Ein-1,E2"], [], []),
    ],
    ids=["there and back", "one way", "an errand lets a bus go", "the way back", "a lift between two rides"],
)
def test_a_transfer_is_told_from_an_errand_and_from_the_way_back(chained, taps, transfers, journeys):
    assert chained(taps)[:2] == (transfers, journeys)


@pytest.mark.parametrize(
    ("columns", "taps", "transfers", "journeys"),
    [
        ("trip", ["07:01,Nin-0", "07:16,Eout-0", "15:06,Ein-16", "15:16,Nout-16"], ["EN", "NE"], ["E1-N2", "N2-E1"]),
        ("route,stop", ["07:01,N,N2", "07:16,E,hub", "15:05,E,E1", "15:16,N,hub"], ["EN", "NE"], ["E1-N2", "N2-E1"]),
        ("route", ["07:01,N", "07:16,E", "15:06,E", "15:16,N"], ["EN", "NE"], []),
        ("stop", ["07:01,N2", "07:16,hub", "15:05,E1", "15:16,hub"], ["E?", "N?"], ["E1-N2", "N2-E1"]),
    ],
)
def test_a_tap_may_name_only_its_trip_its_route_or_its_stop(chained, columns, taps, transfers, journeys):
    assert chained(taps, f"card,date,time,{columns}") == (transfers, journeys, [])


def test_a_second_tap_on_one_bus_and_a_top_up_are_no_rides(chained):
    taps = [f"{tap},Enter" for tap in (THERE[0], *THERE, *BACK)] + ["12:00,,hub,Add"]
    transfers, _, flaws = chained(taps, f"{HEADER},fare_action")
    assert transfers == ["EN", "NE"]
    assert [(flaw.count, flaw.example[-5:]) for flaw in flaws] == [(1, "row 6"), (1, "row 2")]


def test_the_order_of_the_rows_does_not_matter_and_every_made_up_journey_is_found(tmp_path, spoke_network):
    made = rides({("N2", "E1"): 9, ("S1", "hub"): 6, ("W1", "N1"): 3}, days=2)
    path = saved(fare_transactions(made).sample(frac=1, random_state=0), tmp_path / "taps.csv")
    taps = read_taps(path, spoke_network, None, Flaws())
    journeys = 2 * len(made.groupby(["card", "date"]))
    assert (taps.journeys.riders.sum(), taps.transfers.riders.sum()) == (journeys, len(made) - journeys)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\n07:00,2030-03-04,SECRET,Nin-0,N2", "row 1: time is not a time"),
        (f"{HEADER}\nSECRET,SECRET,07:00,Nin-0,N2", "row 1: date is not a date"),
        (f"{HEADER}\nSECRET,2030-03-04,07:00,Nin-0,N2,more\n", "line 2 has 6 cells"),
        ("SECRET,2030-03-04,07:00,Nin-0,N2\n", 'no column "token_id" or "card_id"'),
        ("card,time,stop\nSECRET,07:00,N2", "has times but no dates"),
    ],
)
def test_no_error_quotes_a_cell(tmp_path, spoke_network, text, message):
    (path := tmp_path / "taps.csv").write_text(text)
    with pytest.raises(InputError, match=message) as caught:
        read_taps(path, spoke_network, None, Flaws())
    assert "SECRET" not in str(caught.value) + str(caught.value.__context__)
