"""Whole runs with holds, on a town whose feeder is due two minutes before an hourly bus."""

import csv
import zipfile

import pytest

import syncbus
from pipeline.errors import InputError
from pipeline.tables.cells import parse_time
from tests.town import Town

ALONE = {"rules": {"max_shift_minutes": 0}, "search": {"effort": 0.2, "processes": 1}}


def town():
    made = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).line(
        "in", "A 07:50, hub 08:20", 60, 8, trip_headsign="Town Hall"
    )
    return made.line("out", "hub 08:22, B 08:40", 60, 9, block_id="7")


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def files(path):
    with zipfile.ZipFile(path) as feed:
        return {name: feed.read(name) for name in feed.namelist()}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return town().save(tmp_path_factory.mktemp("holds") / "town.zip")


@pytest.fixture(scope="module")
def advised(source):
    return syncbus.optimize(source, source.with_name("advised"), ALONE)


def test_advice_leaves_the_feed_and_the_headline_alone_and_has_its_own_figure(source, advised):
    summary, holds = advised.summary, advised.summary["holds"]
    assert files(advised.folder / "gtfs.zip") == files(source)
    assert (summary["outcome"], summary["riders"]["minutes_saved_a_journey"], summary["proposals"]) == (
        "unchanged",
        0,
        [],
    )
    (proposal,) = holds["proposals"]
    assert proposal["proposal"] == 1
    assert proposal["minutes_saved_a_journey"] == holds["minutes_saved_a_journey"] > 0
    # Every pair of this town's places is measured, so no other choice of places could give another figure.
    assert holds["confidence_interval"] == [holds["minutes_saved_a_journey"]] * 2
    assert (
        holds["if_kept"]["late_share"] < holds["if_not_kept"]["late_share"] == summary["riders"]["before"]["late_share"]
    )


def test_the_sentence_the_table_and_the_sheet_say_what_the_timetable_has(advised):
    (proposal,) = advised.summary["holds"]["proposals"]
    assert proposal["instruction"] == (
        "At hub stop, Mon-Sun 08:00 to 16:00: route out waits up to 3 minutes for route in (8 departures)."
    )
    listed = rows(advised.folder / "holds.csv")
    keys = "from_trip_id", "from_stop_sequence", "to_trip_id", "to_stop_sequence", "max_hold_seconds"
    assert [[row[key] for key in keys] for row in listed] == [
        [f"in-{n}", "2", f"out-{n}", "1", "180"] for n in range(8)
    ]
    assert [parse_time(row["leave_by"]) for row in listed] == [parse_time("08:25") + 3600 * n for n in range(8)]
    sheet = (advised.folder / "hold_sheet.html").read_text(encoding="utf-8")
    assert all(words in sheet for words in ("Block 7", "<strong>15:22</strong>", "due 15:20", "<strong>15:25</strong>"))
    (page,) = sheet.split('<section class="driver-sheet">')[1:]
    assert all(words in page for words in ("wait until", "Mon-Sun, 2030-01-01 to 2030-12-31", "Town Hall"))
    # The feeder is 1.55 ± 2.65 minutes late: in a skewed distribution, over 2.6 about a quarter of the time.
    assert proposal["wait_share"] == pytest.approx(0.27, abs=0.08)
    assert proposal["caught_share_before"] == pytest.approx(1 - proposal["wait_share"], abs=0.03)
    assert proposal["caught_share_after"] == pytest.approx(0.9, abs=0.05)


def test_a_comparison_with_the_listed_holds_finds_the_runs_own_figure(source, advised, without_pages):
    compared = syncbus.compare(source, source, source.with_name("compared"), ALONE, holds=advised.folder / "holds.csv")
    assert compared.summary["riders"]["minutes_saved_a_journey"] == advised.summary["holds"]["minutes_saved_a_journey"]


@pytest.mark.slow
def test_holds_that_are_relied_on_go_into_the_feed_and_are_not_claimed_again(source, advised, without_pages):
    relied = syncbus.optimize(source, source.with_name("relied"), ALONE | {"holds": {"mode": "rely"}})
    before, after = files(source), files(relied.folder / "gtfs.zip")
    timed = [f"hub,hub,in-{number},out-{number},1,60,180" for number in range(8)]
    assert after.pop("transfers.txt").decode().split()[1:] == timed
    assert after == before
    saved = advised.summary["holds"]["minutes_saved_a_journey"]
    assert (relied.summary["outcome"], relied.summary["riders"]["minutes_saved_a_journey"]) == ("revised", saved)
    assert relied.summary["holds"]["if_not_kept"]["minutes_saved_a_journey"] == 0
    again = syncbus.optimize(relied.folder / "gtfs.zip", source.with_name("again"), ALONE).summary["holds"]
    assert [each["minutes_saved_a_journey"] for each in again["proposals"]] == [0]
    assert again["practice"] == ["Drivers wait at the holds that Syncbus wrote to transfers.txt (8 departures)."]
    assert files(source.with_name("again") / "gtfs.zip") == files(relied.folder / "gtfs.zip")
    assert rows(source.with_name("again") / "holds.csv") == rows(relied.folder / "holds.csv")
    assert source.with_name("again").joinpath("hold_sheet.html").exists()
    compared = syncbus.compare(source, relied.folder / "gtfs.zip", source.with_name("both"), ALONE).summary
    assert compared["riders"]["minutes_saved_a_journey"] == saved


@pytest.mark.slow
@pytest.mark.parametrize(("needed", "promised"), [(300, 0), (120, 8)])
def test_a_feed_with_holds_and_connections_reads_back_as_it_was_planned(tmp_path, without_pages, needed, promised):
    made = town().add("transfers", from_stop_id="hub", to_stop_id="hub", transfer_type=2, min_transfer_time=needed)
    made.stop("near", 3000, 90).stop("C", 6000, 0).line("on", "near 08:43, C 09:00", 60, 9)
    source = made.save(tmp_path / "town.zip")
    asked = {"holds": {"mode": "rely", "max_wait_minutes": 4}, "output": {"write_transfers": True}}
    run = syncbus.optimize(source, tmp_path / "out", ALONE | asked)
    assert files(run.folder / "gtfs.zip")["transfers.txt"].count(b"hub,hub,1,") == promised
    compared = syncbus.compare(source, run.folder / "gtfs.zip", tmp_path / "both", ALONE)
    assert compared.summary["riders"]["minutes_saved_a_journey"] == run.summary["riders"]["minutes_saved_a_journey"]


@pytest.mark.slow
def test_relying_on_holds_gains_more_than_holds_alone_and_off_makes_none(source, advised, without_pages):
    free = {"search": ALONE["search"]}
    relied = syncbus.optimize(source, source.with_name("together"), free | {"holds": {"mode": "rely"}}).summary
    assert relied["riders"]["minutes_saved_a_journey"] >= advised.summary["holds"]["minutes_saved_a_journey"]
    off = syncbus.optimize(source, source.with_name("off"), ALONE | {"holds": {"mode": "off"}})
    assert off.summary["holds"]["proposals"] == []
    assert not list(off.folder.glob("hold*"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("in-0,2,out-99,1,180", 'line 2: to_trip_id "out-99" is no trip of the second feed'),
        ("in-0,7,out-0,1,180", 'line 2: from_stop_sequence "7" is no stop of that trip'),
        ("in-0,2,out-0,1,-5", 'line 2: max_hold_seconds "-5" is not from 0 to 600'),
    ],
)
def test_a_list_of_holds_that_does_not_fit_the_feed_is_refused(source, tmp_path, row, message):
    (path := tmp_path / "list.csv").write_text(
        f"from_trip_id,from_stop_sequence,to_trip_id,to_stop_sequence,max_hold_seconds\n{row}\n"
    )
    with pytest.raises(InputError, match=message):
        syncbus.compare(source, source, tmp_path / "out", ALONE, holds=path)
