"""Chaining made-up fare taps."""

import io
import re
import traceback
import zipfile

import pandas as pd
import pytest

from pipeline.errors import InputError
from tests.demand.made_up import fare_transactions, rides, saved, spokes, workbook
from tests.town import Town

HEADER = "card,date,time,trip,stop"
THERE = ["07:00,Nin-0,N2", "07:15,Eout-0,hub"]
BACK = ["15:05,Ein-16,E1", "15:15,Nout-16,hub"]


@pytest.fixture
def chained(read, spoke_network):
    """The transfers and the journeys of one card's taps, and the warnings."""

    def chain(taps, header=HEADER, **more):
        text = "\n".join([header, *(f"SECRET,2030-03-04,{tap}" for tap in taps)])
        records, flaws, _ = read(text, "taps.csv", "fare_taps", **more)
        found = records.taps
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
    assert [(flaw.count, flaw.example[-6:]) for flaw in flaws] == [(1, "line 3")]


def test_the_order_of_the_rows_does_not_matter_and_every_made_up_journey_is_found(tmp_path, read):
    made = rides({("N2", "E1"): 9, ("S1", "hub"): 6, ("W1", "N1"): 3}, days=2)
    saved(fare_transactions(made).sample(frac=1, random_state=0), tmp_path / "taps.csv")
    taps = read(None, "taps.csv", "fare_taps").records.taps
    journeys = 2 * len(made.groupby(["card", "date"]))
    assert (taps.journeys.riders.sum(), taps.transfers.riders.sum()) == (journeys, len(made) - journeys)


@pytest.mark.parametrize(
    ("first", "second", "taps"),
    [
        ("hub 07:00, A 07:10, B 07:20, close 07:22, hub 07:34", None, ["07:20,1-0,B", "07:35,1-1,hub", "16:00,back,A"]),
        ("B 07:00, near 07:05, hub 07:30", "hub 07:35, A 07:45", ["07:00,1-0,B", "07:35,on,hub", "16:00,back,A"]),
        ("B 07:00, hub 07:15", "hub 07:20, A 07:30, B 07:40", ["07:00,1-0,B", "07:20,on,hub"]),
    ],
    ids=["round a loop's terminus", "past a stop 600 m from the next bus", "to a loop that passes home"],
)
def test_a_change_at_a_pulse_is_a_transfer(read, first, second, taps):
    town = Town(hub=(0, 0), A=(3000, 0), B=(0, 3000), near=(0, 600), close=(0, 300)).line("1", first, 35, 2)
    town.trip("on", "2", second or "hub 12:00, A 12:10").trip("back", "3", "A 16:00, B 16:20")
    text = "\n".join([HEADER, *(f"SECRET,2030-03-04,{tap}" for tap in taps)])
    assert read(text, "taps.csv", "fare_taps", town.zones()).records.taps.transfers.riders.sum() == 1


BOTH_WAYS = (["EN", "NE"], ["E1-N2", "N2-E1"])
BY_ROUTE = ["07:01,N,N2", "07:16,E,hub", "15:05,E,E1", "15:16,N,hub"]


@pytest.mark.parametrize(("column", "on", "off"), [("Transaction Type", "Tap On", "Tap Off"), ("flag", "IN", "OUT")])
def test_a_tap_off_is_no_ride(chained, column, on, off):
    taps = [f"{tap},{on}" for tap in BY_ROUTE] + [f"07:14,N,hub,{off}", f"15:14,E,hub,{off}"]
    assert chained(taps, f"card,date,time,route,stop,{column}") == (*BOTH_WAYS, [])


def test_performed_trips_are_found_through_the_table_beside_the_taps(chained, tmp_path):
    trips = [tap.split(",")[1] for tap in THERE + BACK]
    rows = [f"2030-03-04,p{trip},{trip}" for trip in trips]
    (tmp_path / "trips_performed.csv").write_text(
        "\n".join(["service_date,trip_id_performed,trip_id_scheduled", *rows])
    )
    taps = [tap.replace(",", ",p", 1) for tap in THERE + BACK]
    assert chained(taps, "card,date,time,trip_id_performed,stop") == (*BOTH_WAYS, [])


@pytest.mark.parametrize(("column", "cell"), [("route", r"\1,x\2,\3"), ("stop", r"\1,\2,x\3")])
def test_a_column_of_unknown_ids_is_warned_of(chained, column, cell):
    *_, (flaw,) = chained([re.sub("(.*),(.*),(.*)", cell, tap) for tap in BY_ROUTE], "card,date,time,route,stop")
    assert f'most cells of "{column}" are not in the feed' in flaw.message


def test_times_in_utc_are_found_out_and_those_of_another_zone_refused(chained):
    town = spokes()
    town.tables["agency"][0]["agency_timezone"] = "America/Los_Angeles"
    town, header = town.zones(), "card,date,time,route,stop"
    later = [f"{int(tap[:2]) + 8}{tap[2:]}" for tap in BY_ROUTE]
    *found, (flaw,) = chained(later, header, town=town)
    assert (tuple(found), flaw.kind) == (BOTH_WAYS, "unmarked_utc")
    assert (
        chained(BY_ROUTE, header, town=town) == chained(later, header, town=town, time_zone="UTC") == (*BOTH_WAYS, [])
    )
    with pytest.raises(InputError, match="no bus runs at that time, in the agency's time zone"):
        chained(later, header)


def test_taps_may_be_parquet_with_typed_times(read, tmp_path):
    taps = fare_transactions(rides({("N2", "E1"): 3}, days=1)).drop(columns="service_date")
    taps.assign(event_timestamp=pd.to_datetime(taps.event_timestamp)).to_parquet(tmp_path / "taps.parquet")
    assert read(None, "taps.parquet", "fare_taps").records.taps.transfers.riders.sum() == len(taps) / 2


def test_a_name_that_both_sides_of_a_street_share_finds_the_bus_on_either(chained):
    town = spokes().stop("across", 0, 4030, stop_name="N2 stop")
    for row in town.tables["stop_times"]:
        if row["stop_id"] == "N2" and "out" in row["trip_id"]:
            row["stop_id"] = "across"
    town.tables["stops"].reverse()
    taps = [f"{tap} stop" for tap in BY_ROUTE]
    records = chained(taps, "card,date,time,route,stop_name", town=town.zones())
    assert (records[0], records[2]) == (BOTH_WAYS[0], [])


def with_a_broken_cell():
    """A workbook in which a cell that should hold a number holds a card."""
    with zipfile.ZipFile(io.BytesIO(workbook(taps=f"{HEADER}\n77777,2030-03-04,07:00,Nin-0,N2"))) as book:
        with zipfile.ZipFile(raw := io.BytesIO(), "w") as broken:
            for name in book.namelist():
                broken.writestr(name, book.read(name).replace(b"77777", b"SECRET"))
        return raw.getvalue()


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("fare_taps", f"{HEADER}\n07:00,2030-03-04,SECRET,Nin-0,N2", "line 2: time is not a time"),
        ("fare_taps", f"{HEADER}\nSECRET,SECRET,07:00,Nin-0,N2", "line 2: date is not a date"),
        ("fare_taps", f"{HEADER}\nSECRET,2030-03-04,07:00,Nin-0,N2,more\n", "line 2 has more cells"),
        ("fare_taps", "card,time,stop\nSECRET,07:00,N2", "has times but no dates"),
        ("fare_taps", f"{HEADER}\n6.01234E+15,2030-03-04,07:00,Nin-0,N2", "card numbers .* are rounded"),
        ("fare_taps", f"{HEADER}\n6012345678901230000,2030-03-04,07:00,Nin-0,N2", "card numbers .* are rounded"),
        ("fare_taps", with_a_broken_cell(), "not a readable .xlsx"),
        ("boardings", "card,stop,ons\n1,N2,SECRET", "line 2: ons is not a number"),
        ("boardings", "card,stop,ons\n1,SECRET,1", "fit nothing"),
        *(
            (kind, "SECRET,2030-03-04,07:00,Nin-0,N2,on\n", "may lack a header")
            for kind in ("fare_taps", "boardings", "areas", "transfer_counts", "origin_destination")
        ),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "workbook",
)
def test_no_error_quotes_a_card_whatever_the_file_is_given_as(read, kind, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text, "taps.csv", kind)
    error, said = caught.value, repr(caught.value.receipt)
    while error:
        error, said = error.__context__, said + "".join(traceback.format_exception_only(error))
    assert "SECRET" not in said
