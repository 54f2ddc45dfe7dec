import gzip
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import syncbus
from pipeline.errors import Flaws, InputError
from pipeline.observations.lookup import CallFinder
from pipeline.observations.matching import Matcher, PublishedTimes
from pipeline.observations.reading import read_observations
from tests.observations.made_up import DAY, HEADER, message, moment, read, update
from tests.town import Town

ZONE = "America/Toronto"


@pytest.fixture(scope="module")
def town():
    made = Town(A=(0, 0), B=(1000, 0), C=(2000, 0))
    made.tables["agency"][0]["agency_timezone"] = ZONE
    made.trip("001", "day", "A 08:00, B 08:10, C 08:20").trip("owl", "night", "A 23:50, B 24:10, C 25:00")
    made.trip("loop", "round", "A 09:00, B 09:20, A 09:40").trip("often", "shuttle", "A 00:00, B 00:10")
    made.add(
        "frequencies", trip_id="often", start_time="10:00:00", end_time="11:00:00", headway_secs=600, exact_times=1
    )
    network = made.network()
    made.network = lambda: network
    return made


def at(clock, day=DAY):
    return moment(clock, day, ZONE)


@pytest.mark.parametrize(
    ("row", "visit"),
    [
        ("2030-03-01,001,2,B,2030-03-01T08:12:00-05:00", "03-01 001 B"),
        ("2030-03-01,001,2,,2030-03-01T13:12:00.25Z", "03-01 001 B"),
        ("20300301, 001 ,NA,B,2030-03-01 08:12:00", "03-01 001 B"),
        ("2030-03-01,001,7,B,2030-03-01T08:12", "03-01 001 B"),
        ("2030-03-10,001,2,B,2030-03-10T12:12:00Z", "03-10 001 B"),  # The clocks went forward that night.
        ("2030-03-01,owl,3,C,2030-03-02T01:02:00", "03-01 owl C"),
        ("2030-03-02,owl,3,C,2030-03-02T01:02:00", "03-01 owl C"),
        ("2030-03-01,loop,,A,2030-03-01T09:42:00", "03-01 loop A"),
    ],
)
def test_a_visit_two_minutes_late_is_read_however_it_is_written(town, table, row, visit):
    assert read(town, table(row)) == ({visit: 120}, {}, [])


@pytest.mark.parametrize("form", ["gzip", "parquet", "utf-16", "spreadsheet"])
def test_a_table_reads_the_same_in_every_form(town, table, form):
    path = table("2030-03-01,001,1,A,2030-03-01T07:59:30-05:00", "2030-03-01,001,2,B,2030-03-01T13:11:00Z")
    text = path.read_text()
    if form == "parquet":
        rows = pd.read_csv(path, dtype={"trip_id_performed": str}, parse_dates=["service_date"])
        rows = rows.astype({"trip_id_performed": "category"})
        times = pd.to_datetime(rows.actual_departure_time, utc=True).dt.tz_convert("Asia/Tokyo")
        rows.assign(service_date=rows.service_date.dt.date, actual_departure_time=times).to_parquet(path)
    else:
        saved = text.replace(",", ";").replace("\n", "\r\n").replace("stop_id", " Stop_ID").encode("utf-8-sig")
        path.write_bytes({"gzip": gzip.compress(text.encode()), "utf-16": text.encode("utf-16")}.get(form, saved))
    assert read(town, path)[0] == {"03-01 001 A": -30, "03-01 001 B": 60}


def test_empty_lines_and_a_databases_nulls_are_passed_over(town, table):
    path = table("  ", ",,,,", "2030-03-01,001,NULL,B,2030-03-01T08:12:00", "2030-03-01,001,NULL,C,\\N", " ")
    assert read(town, path) == ({"03-01 001 B": 120}, {"no_time": 1}, [])


def test_every_visit_is_used_or_counted_under_its_reason(town, table):
    rows = [
        "001,1,A,2030-03-01T08:00:10,",
        "001,1,A,2030-03-01T08:00:20,Scheduled",
        "001,2,B,2030-03-01T08:10:00,Skipped",
        "001,3,C,,",
        "001,,Z,2030-03-01T08:30:00,Added",
        "loop,9,C,2030-03-01T09:10:00,",
        "loop,2,B,2030-03-01T14:20:00,",
        "ghost,1,A,2030-03-01T08:00:00,",
        "ghost,2,B,2030-03-01T08:10:00,",
    ]
    path = table(*(f"2030-03-01,{row}" for row in rows), header=f"{HEADER},schedule_relationship")
    delays, left_out, flaws = read(town, path)
    assert delays == {"03-01 001 A": 20}
    assert left_out == {"added": 1, "skipped": 1, "no_time": 1, "unknown_trip": 2, "unknown_stop": 1, "implausible": 1}
    assert [(flaw.count, flaw.example) for flaw in flaws] == [(1, "trip ghost"), (1, "trip loop"), (1, "trip loop")]


def test_tables_that_are_alike_share_a_receipt_of_the_rows_that_matched(town, table):
    table("2030-03-01,001,1,A,2030-03-01T08:00:10", "2030-03-01,ghost,1,A,2030-03-01T08:00:10", name="a.csv")
    folder = table("2030-03-02,001,1,A,2030-03-02T08:00:10", name="b.csv").parent
    (receipt,) = read_observations([folder], Matcher(CallFinder(town.network())), None, Flaws()).receipts
    assert (receipt.files, receipt.rows, receipt.used, receipt.left_out) == (2, 3, 2, {"the status is unknown_trip": 1})


def test_trips_performed_beside_the_table_gives_scheduled_ids_and_cancellations(town, table):
    header = "service_date,trip_id_performed,trip_id_scheduled,schedule_relationship"
    table("2030-03-01,p1,001,", "2030-03-01,p2,loop,Canceled", header=header, name="trips_performed.csv")
    rows = "p1,2,B,2030-03-01T08:11:00", "p2,2,B,2030-03-01T09:20:00", "owl,1,A,2030-03-01T23:50:05"
    path = table(*(f"2030-03-01,{row}" for row in rows))
    expected = {"03-01 001 B": 60, "03-01 owl A": 5}, {"cancelled": 1}, []
    assert read(town, path) == read(town, path.parent) == expected


def test_a_delay_is_measured_against_the_timetable_of_its_day(town, table):
    stated = table(
        "2030-03-01,001,2,B,2030-03-01T08:14:00,2030-03-01T08:13:00", header=f"{HEADER},schedule_departure_time"
    )
    assert read(town, stated)[0] == {"03-01 001 B": 60}
    bare = table("2030-03-01,001,2,B,2030-03-01T08:14:00", "2030-03-02,001,2,B,2030-03-02T08:14:00")
    for published, since, first_day in (("07:00", 1, 60), ("08:05", 1, 240), ("07:00", 2, 240)):
        three_later = PublishedTimes(at(published), date(2030, 3, since), {"001": 8 * 3600 + 180})
        assert read(town, bare, published=[three_later])[0] == {"03-01 001 B": first_day, "03-02 001 B": 60}


def test_a_trip_with_another_id_now_is_found_by_its_route_stop_and_scheduled_time(town, table):
    rows = [f"2029-12-07,old,2,B,2029-12-07T{hour}:14:00,2029-12-07T{hour}:13:00,day" for hour in ("08", "11")]
    delays, left_out, _ = read(town, table(*rows, header=f"{HEADER},schedule_departure_time,route_id"))
    assert (delays, left_out) == ({"12-07 001 B": 60}, {"unknown_trip": 1})


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", b"trip,when\n1,2", 'no column "service_date"'),
        ("a.csv", b"", 'no column "service_date"'),
        ("a.csv", f"{HEADER}\n2030-03-01,001,1,A,\n2030-03-01,001,2,B,8h15".encode(), 'line 3: .*"8h15" is not a time'),
        ("a.csv", f"{HEADER}\nFriday,001,1,A,".encode(), 'line 2: service_date "Friday"'),
        ("a.csv", f"{HEADER}\n2030-03-01,001,one,A,".encode(), '"one" is not a number'),
        ("a.csv", f"{HEADER}\n2030-03-01,001,1,A,,more".encode(), "line 2 has more cells"),
        ("a.csv.gz", gzip.compress(HEADER.encode())[:-9], "cut off"),
        ("a.parquet", b"PAR1 and no more", "damaged"),
        ("a.pb", message(1, update("001"))[:-3], "not a whole GTFS-Realtime message"),
        ("a.pb", b"<html>Busy</html>", "not a whole GTFS-Realtime message"),
        ("missing.csv", None, "no such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_named(town, tmp_path, name, content, words):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read(town, tmp_path / name)


def test_only_the_last_prediction_counts_and_only_if_it_was_made_shortly_before(town, folder):
    def predicted(*delays):
        return update("001", *({"stop_sequence": 3 - back, "arrival": {"delay": delay}} for back, delay in delays))

    first, second = message(at("08:09"), predicted((1, 30), (0, 30))), message(at("08:10"), predicted((1, 90), (0, 90)))
    expected = {"03-01 001 B": 90}, {"predicted_too_early": 1}, []
    assert read(town, folder(first, second)) == read(town, folder(second, first)) == expected
    assert read(town, folder(first, message(at("08:10"), predicted((1, 900)))))[0] == {}


@pytest.mark.parametrize(
    ("made", "trip", "stop", "visit"),
    [
        (at("08:11"), {}, {"stop_id": "B", "departure": {"time": at("08:12")}}, "001 B"),
        (at("08:11"), {}, {"stop_id": "B", "departure": {"time": at("08:12"), "delay": 0}}, "001 B"),
        (at("08:11"), {}, {"stop_id": "B", "departure": {"time": at("08:12"), "delay": 120}}, "001 B"),
        (at("00:11", "2030-03-02"), {"start_date": ""}, {"stop_sequence": 2, "arrival": {"delay": 120}}, "owl B"),
        (at("09:41"), {"start_date": ""}, {"stop_id": "A", "arrival": {"time": at("09:42")}}, "loop A"),
        (at("10:41"), {"start_time": "10:30:00"}, {"stop_id": "B", "arrival": {"time": at("10:42")}}, "often B"),
    ],
)
def test_an_update_two_minutes_late_is_read_however_it_is_written(town, folder, made, trip, stop, visit):
    path = folder(message(made, update(visit.split()[0], stop, **trip)))
    delays, left_out, flaws = read(town, path)
    assert (delays, flaws) == ({f"03-01 {visit}": 120}, [])
    assert left_out.keys() <= {"predicted_too_early"}


def test_cancelled_added_skipped_and_unknown_updates_are_counted(town, folder):
    on_time = {"stop_sequence": 1, "departure": {"delay": 0}}
    others = [
        update("001", schedule_relationship="CANCELED"),
        update("extra", on_time, schedule_relationship="ADDED"),
        update("ghost", on_time),
        update("loop", on_time | {"schedule_relationship": "SKIPPED"}),
        update("owl", {"stop_sequence": 3, "arrival": {"time": at("23:50") + 2**32}}),
    ]
    path = folder(message(at("07:59"), update("001", on_time)), message(at("08:05"), *others))
    (path / "notes.txt").write_text("Not an observation.")
    assert read(town, path)[:2] == ({}, {"cancelled": 3, "added": 1, "skipped": 1, "unknown_trip": 1, "implausible": 1})


def test_kingstons_messages_load_and_the_trips_with_other_ids_are_found(real_feed, tmp_path, without_pages):
    if not (folder := Path(real_feed("austin-2016")).parents[1] / "observed" / "kingston").exists():
        pytest.skip(f"there is no {folder}")
    settings = {"data": {"observed": folder}, "search": {"effort": 0.01, "processes": 1}}
    summary = syncbus.evaluate(folder / "gtfs.zip", tmp_path, settings).summary
    assert summary["observations"]["fitted_dates"] == ["2026-01-15", "2026-01-16"]
    assert summary["observations"]["left_out"]["predicted_too_early"] > 10 * summary["observations"]["matched"]
    assert "unknown_trip" not in summary["observations"]["left_out"]
