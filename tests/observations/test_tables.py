"""TIDES as databases and spreadsheets save it. All rows are made up."""

import gzip
from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest

from pipeline.errors import InputError
from pipeline.observations.tides import VISITS
from tests.observations.made_up import HEADER, read

ROW = "2030-03-05,out,2,B,2030-03-05T08:12:00"
READ = ({"03-05 out B": 120}, {}, [])


@pytest.mark.parametrize(
    "rows",
    [
        ["3/5/2030,out,2,B,2030-03-05T08:12:00Z"],
        ["05/03/2030,out,2,B,2030-03-05 08:12:00"],
        ["3/5/2030,out,2,B,3/5/2030 8:12", "3/14/2030,out,1,A,"],
        ["5/3/30 0:00,out,2,B,5/3/30 8:12:00 AM", "14/3/30 0:00,out,1,A,"],
        ["05.03.2030,out,2.0,B,05.03.2030 08:12:00"],
        ["5 Mar 2030,out,2,B,2030-03-05 09:12:00.000 +0100"],
    ],
)
def test_dates_are_read_in_the_order_that_the_table_shows(weekdays, table, rows):
    assert read(weekdays, table(*rows))[0] == READ[0]


def test_dates_that_show_no_order_are_refused(weekdays, table):
    with pytest.raises(InputError, match='line 2: service_date "3/5/2030" could have its day or its month first'):
        read(weekdays, table("3/5/2030,out,2,B,3/5/2030 8:12"))


@pytest.mark.parametrize(
    "header", [f"sep=,\n{HEADER}", f"Visits, March\r\n\r\n,,,,\r\n{HEADER}", HEADER.replace("_", " ").title()]
)
def test_the_header_is_found_below_a_title_in_a_file_of_any_name(weekdays, table, header):
    assert read(weekdays, table(ROW, header=header, name="march.txt").parent) == READ


def test_ids_in_another_case_and_a_time_without_its_date_are_read(weekdays, table):
    assert read(weekdays, table("2030-03-05,OUT,2,b,08:12:00")) == READ


def test_a_workbook_is_read(weekdays, tmp_path):
    row = datetime(2030, 3, 5), "out", 2, "B", datetime(2030, 3, 5, 8, 12)
    pd.DataFrame([row], columns=HEADER.split(",")).to_excel(tmp_path / "march.xlsx", index=False, startrow=2)
    assert read(weekdays, tmp_path) == READ


def test_a_linked_folder_is_searched_once(weekdays, table, tmp_path):
    table(ROW)
    (inner := tmp_path / "inner").mkdir()
    try:
        (inner / "link").symlink_to(tmp_path, target_is_directory=True)
    except OSError:
        pytest.skip("links cannot be made here")
    assert read(weekdays, inner) == READ


@pytest.mark.parametrize("place", [",", "NaN,NaN", ",B", "NA,far"])
def test_a_visit_with_no_scheduled_sequence_is_an_unscheduled_stop(weekdays, table, place):
    assert read(weekdays, table(ROW, f"2030-03-05,out,{place},2030-03-05T08:14:00")) == (READ[0], {"added": 1}, [])


def test_na_is_a_blank_unless_the_feed_has_that_id(weekdays, table):
    table("2030-03-05,out,NA", header="service_date,trip_id_performed,trip_id_scheduled", name="trips_performed.csv")
    path = table(ROW.replace(",B,", ",NaN,"), "2030-03-02,market,NA,NA,2030-03-02T12:11:00")
    assert read(weekdays, path) == ({"03-02 market NA": 60, "03-05 out B": 120}, {}, [])


def test_trips_performed_may_name_a_trip_by_route_direction_and_start(weekdays, table):
    header = "service_date,trip_id_performed,route_id,direction_id,schedule_trip_start"
    table("2030-03-05,p1,1,0,2030-03-05T08:00:00", header=header, name="trips_performed.csv")
    assert read(weekdays, table(ROW.replace("out", "p1"))) == READ


@pytest.mark.parametrize(
    ("name", "limit", "files", "words"),
    [
        ("VISITS", replace(VISITS, most_rows=5), "a", "more rows than the limit of 5"),
        ("MOST_VISITS", 5, "ab", "past the limit of 5 rows"),
    ],
)
def test_too_many_rows_are_refused_before_any_is_parsed(weekdays, tmp_path, monkeypatch, name, limit, files, words):
    monkeypatch.setattr(f"pipeline.observations.reading.{name}", limit)
    for file in files:
        (tmp_path / f"{file}.csv.gz").write_bytes(gzip.compress(f"{HEADER}\n".encode() + b"x\n" * (6 // len(files))))
    with pytest.raises(InputError, match=f"{files[-1]}.csv.gz .*{words}"):
        read(weekdays, tmp_path)
