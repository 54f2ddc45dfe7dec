"""Passenger counters' exports, as they come."""

import gzip

import pandas as pd
import pytest

from pipeline.demand.reading import read_records
from pipeline.errors import Flaws, InputError
from pipeline.gtfs.feed import Feed
from pipeline.settings import load_settings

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


@pytest.fixture
def read(tmp_path, spoke_network):
    def records(content, name="counts.csv"):
        path, flaws = tmp_path / name, Flaws()
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        settings = load_settings({"data": {"boardings": path}})
        return read_records(Feed("town", {}), spoke_network, None, settings, flaws), flaws

    return records


def by_stop(visits, network):
    """Boardings, alightings, and the visits that were counted."""
    stops = network.stops.stop_id.to_numpy()[network.calls.stop[visits.call]]
    return visits.groupby(stops)[["boardings", "alightings", "boardings_seen"]].sum().T.to_dict("list")


@pytest.mark.parametrize("text", [TIDES, EVENTS, BY_TIME, RIDE], ids=["stop_visits", "events", "by time", "ride"])
def test_every_form_gives_the_same_visits(read, spoke_network, text):
    records, flaws = read(text)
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
    records, _ = read("trip,stop,ons\nNin-0,N2,4\nNin-1,N1,2\n")
    assert by_stop(records.visits, spoke_network) == {"N2": [4, 0, 2], "N1": [2, 0, 2]}
    assert not records.visits.alightings_seen.any()


def test_a_totals_row_is_no_visit(read, spoke_network):
    records, (flaw,) = read(TIDES + "Total,,,,8,2,10\n")
    assert (by_stop(records.visits, spoke_network), flaw.count) == (TWO_DAYS, 1)


def test_rows_that_fit_no_bus_are_counted_and_the_first_is_named(read):
    _, flaws = read(TIDES + "2030-03-05,gone,1,N2,1,0,0\n2030-03-05,Nin-0,1,E2,1,0,0\n2030-03-06,Nin-0,1,N2,,,\n")
    assert [(flaw.message[:11], flaw.count, flaw.example[-5:]) for flaw in flaws] == [
        ("no count is", 1, "row 9"),
        ("no trip of ", 2, "row 7"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trip,stop,Ons\nNin-0,N2,-4", 'row 1: Ons "-4" is not a count'),
        ("trip,stop,ons\nNin-0,N2,4\nNin-0,N1,4,5\n", "line 3 has 4 cells, and the header 3"),
        ("trip,stop,ons,date\nNin-0,N2,4,someday", 'row 1: date "someday" is not a date'),
        ("trip;stop;ons\nNin-0;N2;1.200", 'ons "1.200" is not a count'),
        ("trip,stop,load\nNin-0,N2,4", 'no column "boardings", "ons"'),
        ("stop,load\nN2,4", 'no column "boardings"'),
    ],
)
def test_a_bad_cell_or_column_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_totals_are_averaged_over_their_dates_and_keep_their_hours(read):
    rows = ("2030-03-04,N2,7,10,1", "2030-03-05,N2,7,20,3", "2030-03-05,N1,8,8,0")
    records, flaws = read("\n".join(["date,stop_id,hour,ons,offs", *rows]))
    found = [(count.riders, count.alighting, count.period[0] / 3600, count.dates) for count in records.totals]
    assert (found, flaws) == ([(15, False, 7, 2), (2, True, 7, 2), (4, False, 8, 2), (0, True, 8, 2)], [])


def test_a_table_with_another_feeds_trips_still_gives_its_stops_totals(read):
    records, (flaw,) = read("trip_id,stop_id,boardings\nold1,N2,4\nold2,N2,5")
    assert [count.riders for count in records.totals] == [9]
    assert "summed by stop" in flaw.message
