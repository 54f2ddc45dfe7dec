"""Passenger counters' exports, as they come."""

import gzip
from dataclasses import replace

import pandas as pd
import pytest

from pipeline.demand.boardings import BOARDINGS
from pipeline.errors import InputError

TIDES = "service_date,trip_id_performed,trip_stop_sequence,stop_id,boarding_1,boarding_2,alighting_1\n" + "".join(
    f"2030-03-0{day},Nin-0,1,N2,{ons - 1},1,0\n2030-03-0{day},Nin-0,2,N1,0,,0\n2030-03-0{day},Nin-0,3,hub,0,0,{ons}\n"
    for day, ons in ((4, 4), (5, 6))
)
EVENTS = """service_date,event_timestamp,trip_id_scheduled,trip_stop_sequence,event_type,event_count
2030-03-04,2030-03-04T07:00:10Z,Nin-0,1,Passenger boarded,3
2030-03-04,2030-03-04T07:00:20Z,Nin-0,1,Passenger boarded,
2030-03-04,2030-03-04T07:10:00Z,Nin-0,3,Door opened,
2030-03-04,2030-03-04T07:10:10Z,Nin-0,3,Passenger alighted,4
2030-03-05,2030-03-05T07:00:10Z,Nin-0,1,Passenger boarded,6
2030-03-05,2030-03-05T07:10:10Z,Nin-0,3,Passenger alighted,6
"""
BY_TIME = """Counts for March
Date;Route;Stop;Time;Ons;Offs
04.03.2030;n;N2;7:01;4;0
04.03.2030;N;N1;7:06;0;0
04.03.2030;N;hub;7:11;0;4
05.03.2030;N;N2;7:02;6;0
05.03.2030;N;N1;7:06;0;0
05.03.2030;N;hub;7:12;0;6
"""
RIDE = "trip_id,stop_id,stop_sequence,record_use,boardings,alightings,service_date\n" + "".join(
    f"Nin-0,N2,1,0,{ons},0,2030030{day}\nNin-0,N1,2,0,0,0,2030030{day}\nNin-0,hub,3,0,0,{ons},2030030{day}\n"
    for day, ons in ((4, 4), (5, 6))
)
TWO_DAYS = {"N2": [10, 0, 2], "N1": [0, 0, 2], "hub": [0, 10, 2]}


def by_stop(visits, network):
    """Boardings, alightings, and the visits that were counted."""
    stops = network.stops.stop_id.to_numpy()[network.calls.stop[visits.call]]
    return visits.groupby(stops)[["boardings", "alightings", "boardings_seen"]].sum().T.to_dict("list")


@pytest.mark.parametrize("text", [TIDES, EVENTS, BY_TIME, RIDE], ids=["stop_visits", "events", "by time", "ride"])
def test_every_form_gives_the_same_visits(read, spoke_network, text):
    records, flaws, _ = read(text)
    assert (by_stop(records.visits, spoke_network), flaws) == (TWO_DAYS, [])


def test_a_counters_table_may_be_packed_or_parquet(read, spoke_network, tmp_path):
    assert by_stop(read(gzip.compress(TIDES.encode()), "counts.csv.gz")[0].visits, spoke_network) == TWO_DAYS
    pd.read_csv(tmp_path / "counts.csv.gz", parse_dates=["service_date"]).to_parquet(tmp_path / "counts.parquet")
    assert by_stop(read(None, "counts.parquet")[0].visits, spoke_network) == TWO_DAYS


def test_trips_performed_gives_the_feeds_ids(read, spoke_network, tmp_path):
    listed = "service_date,trip_id_performed,trip_id_scheduled\n2030-03-04,run7,Nin-0\n2030-03-05,run7,Nin-0\n"
    (tmp_path / "trips_performed.csv").write_text(listed)
    assert by_stop(read(TIDES.replace("Nin-0", "run7"), "stop_visits.csv")[0].visits, spoke_network) == TWO_DAYS


def test_an_export_with_no_row_of_zeros_has_left_out_the_empty_stops(read, spoke_network):
    records, *_ = read("trip,stop,ons\nNin-0,N2,4\nNin-1,N1,2\n")
    assert by_stop(records.visits, spoke_network) == {"N2": [4, 0, 2], "N1": [2, 0, 2]}
    assert not records.visits.alightings_seen.any()


def test_a_header_alone_counts_nobody(read):
    assert read("date,route,stop,time,ons\n").receipt.rows == 0


def test_a_totals_row_is_no_visit(read, spoke_network):
    records, (flaw,), _ = read(TIDES + "Total,,,,8,2,10\n")
    assert (by_stop(records.visits, spoke_network), flaw.count) == (TWO_DAYS, 1)


def test_the_receipt_counts_rows_by_reason_and_a_warning_names_the_first(read):
    _, (flaw,), receipt = read(
        TIDES + "2030-03-05,gone,1,N2,1,0,0\n2030-03-05,Nin-0,1,E2,1,0,0\n2030-03-06,Nin-0,1,N2,,,\n"
    )
    assert (flaw.count, flaw.example[-6:]) == (2, "line 8")
    assert receipt.left_out == {"no count is given": 1, "no trip of the feed fits the trip, stop and time": 2}
    assert (receipt.rows, receipt.used, receipt.total) == (9, 6, "5 boardings a day on the counted trips (Mon-Sun)")


@pytest.mark.parametrize(
    "text",
    [
        BY_TIME.replace("Date;", "APC Day;").replace("Time;", "Doors;"),
        BY_TIME.replace(";7:", ";1899-12-31 07:"),
        BY_TIME.replace(";7:", ";2031-07-09 07:"),
        BY_TIME.replace(";7:", ";1/0/1900 7:").replace(".2030;", ".2030 00:00;"),
        BY_TIME + BY_TIME.partition("\n")[2],
    ],
    ids=["columns known by their cells", "a spreadsheet's day", "the day of typing", "day 0", "exported twice"],
)
def test_dates_and_times_are_found_however_they_are_exported(read, spoke_network, text):
    assert by_stop(read(text).records.visits, spoke_network) == TWO_DAYS


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("date,trip,stop,door,ons\n2030-03-04,Nin-0,N2,1,3\n2030-03-04,Nin-0,N2,2,3", [6, 0, 1]),
        ("trip,stop,door,ons\nNin-0,N2,1,3\nNin-0,N2,2,1\nNin-0,N2,1,5\nNin-0,N2,2,1", [10, 0, 2]),
        ("date,route,stop,time,ons\n2030-03-04,N,N2,7:00:10,3\n2030-03-04,N,N2,7:01:30,0", [3, 0, 1]),
        ("date,route,stop,time,ons\n2030-03-04,N,N2,7:02,3\n2030-03-04,N,N2,6:50,0\n2030-03-04,N,N1,7:06,0", [3, 0, 2]),
    ],
    ids=["doors", "doors on two days", "doors open twice", "two buses"],
)
def test_the_rows_of_one_visit_add_up(read, spoke_network, text, found):
    assert by_stop(read(text).records.visits, spoke_network)["N2"] == found


def test_at_a_hub_riders_board_a_bus_that_leaves_and_get_off_one_that_comes(read, spoke_network):
    text = (
        "date,route,stop,time,ons,offs\n2030-03-04,N,hub,7:11,5,0\n2030-03-04,N,hub,7:16,0,4\n2030-03-04,N,N1,7:05,0,0"
    )
    visits = read(text).records.visits.query("boardings + alightings > 0")
    trips = spoke_network.trips.trip_id[spoke_network.of_calls("trip", visits.call)]
    assert dict(zip(trips, visits.boardings - visits.alightings, strict=True)) == {"Nin-0": -4, "Nout-0": 5}


def test_a_bus_that_only_reports_its_arrivals_is_not_empty(read, spoke_network):
    arrivals = "2030-03-04,2030-03-04T07:30:00Z,Nin-1,1,Vehicle arrived at stop,\n"
    assert by_stop(read(EVENTS + arrivals).records.visits, spoke_network) == TWO_DAYS
    rows = [f"{row},7" for row in (EVENTS + arrivals).splitlines()]
    counted = read("\n".join(rows).replace("count,7", "count,vehicle_id")).records.visits
    assert by_stop(counted, spoke_network)["N2"] == [10, 0, 3]


def test_events_find_their_trips_through_trips_performed(read, spoke_network, tmp_path):
    listed = "service_date,trip_id_performed,trip_id_scheduled\n2030-03-04,run7,Nin-0\n2030-03-05,run7,Nin-0\n"
    (tmp_path / "trips_performed.csv").write_text(listed)
    text = EVENTS.replace("Nin-0", "run7").replace("_scheduled", "_performed")
    assert by_stop(read(text, "passenger_events.csv").records.visits, spoke_network) == TWO_DAYS


def test_a_file_read_in_many_parts_gives_the_same(read, spoke_network, monkeypatch):
    monkeypatch.setattr("pipeline.tables.formats.PART_LETTERS", 100)
    text = RIDE.replace("service_date", "service_date,note").replace("0304", '0304,"a\nb"')
    assert by_stop(read(text).records.visits, spoke_network) == TWO_DAYS
    with pytest.raises(InputError, match='line 11: boardings "x"'):
        read(text + "Nin-0,N2,1,0,x,0,20300306")


def test_a_file_past_the_limit_is_refused_before_a_row_is_parsed(read, monkeypatch):
    monkeypatch.setattr("pipeline.demand.reading.BOARDINGS", replace(BOARDINGS, most_rows=5))
    monkeypatch.setattr("pipeline.tables.formats.parse_rows", None)
    with pytest.raises(InputError, match="more rows than the limit of 5"):
        read(TIDES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trip,stop,Ons\nNin-0,N2,-4", 'line 2: Ons "-4" is negative'),
        ("trip,stop,ons\nNin-0,N2,4\nNin-0,N1,4,5\n", "line 3 has more cells than the header"),
        ("trip,stop,ons,date\nNin-0,N2,4,someday", 'line 2: date "someday" is not a date'),
        ("trip;stop;ons\nNin-0;N2;1.200", 'ons "1.200" could be a decimal or thousands'),
        ("trip,stop,load\nNin-0,N2,4", 'no column "boardings".*tables.boardings.columns.boardings'),
        ("trip,stop,month,ons\nNin-0,N2,May,4\nNin-0,N2,June,5", 'differ in "month"'),
        ("trip,stop,ons\nNin-0,N2,4\nNin-0,E2,4", "1 of 2 rows .* fit nothing in the feed"),
    ],
)
def test_a_bad_cell_or_column_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_totals_are_averaged_over_their_dates_and_keep_their_hours(read):
    rows = ("2030-03-04,N2,7,10,1", "2030-03-05,N2,7,20,3", "2030-03-05,N1,8,8,0")
    records, flaws, _ = read("\n".join(["date,stop_id,hour,ons,offs", *rows]))
    found = [(count.riders, count.alighting, count.period[0] / 3600, count.dates) for count in records.totals]
    assert (found, flaws) == ([(15, False, 7, 2), (2, True, 7, 2), (4, False, 8, 2), (0, True, 8, 2)], [])


def test_a_table_with_another_feeds_trips_still_gives_its_stops_totals(read):
    records, (flaw,), _ = read("trip_id,stop_id,boardings\nold1,N2,4\nold2,N2,5")
    assert [count.riders for count in records.totals] == [9]
    assert "summed by stop" in flaw.message
