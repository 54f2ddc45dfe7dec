"""A feed gives the same network, and leaves as the same GTFS, however it was saved."""

import csv
import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.export.feed import revise_feed
from pipeline.gtfs.feed import feed_of, read_feed
from pipeline.gtfs.validator import validation_errors
from pipeline.gtfs.writer import as_gtfs, write_zip
from pipeline.network.build import build_network
from pipeline.network.plan import Plan
from tests.town import Town

TOWN = Town(**{"NA": (0, 0), "001": (3000, 0), "1": (6000, 0), "Süd": (0, 3000)})
TOWN.trip("1e5", "null", "NA 08:05, 001, 1 08:25").trip("1.0", "null", "Süd 23:55, NA 49:00")
TOWN.add("calendar_dates", service_id="all", date="20300201", exception_type=2)
CLEAN = TOWN.feed()
SHIFTS = np.array([0, 2])


def each(change, *names):
    """The clean feed with its text changed, in these tables or in all."""
    texts = {
        name: change(raw.decode()) if not names or name[:-4] in names else raw for name, raw in CLEAN.files.items()
    }
    return {name: text if isinstance(text, bytes) else text.encode() for name, text in texts.items()}


def european(text):
    return re.sub(r"(\d)\.(\d{6})", r"\1,\2", text.replace(",", ";"))


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


KEPT = {
    "byte-order mark": each(lambda text: text.encode("utf-8-sig")),
    "windows-1252": each(lambda text: text.encode("cp1252")),
    "crlf": each(lambda text: text.replace("\n", "\r\n")),
    "cr": each(lambda text: text.replace("\n", "\r")),
    "mixed line ends": each(lambda text: text.replace("\n", "\r\n", 1).replace("0\n", "0\r")),
    "no final newline": each(str.rstrip),
    "spaces": each(lambda text: text.replace(",", " , ")),
    "quotes": each(lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text)),
    "trailing commas": each(lambda text: text.replace("\n", ",\n") + ",,,\n"),
    "short rows and unknown columns": each(header(lambda names: names + ",Note")),
    "empty rows": each(lambda text: "\n" + text.replace("\n", "\n\n")),
    "one-digit hours": each(lambda text: text.replace(",08:", ",8:")),
    "empty optional files": CLEAN.files
    | {"transfers.txt": b"", "frequencies.txt": b"trip_id\n", "pathways.txt": b"\n"},
    "unknown files": CLEAN.files | {"notes.pdf": b"%PDF\xff\x00;;;", "Extra.txt": b"a;b\n"},
}

MENDED = {
    "utf-16": each(lambda text: text.replace("\n", "\r\n").encode("utf-16")),
    "semicolons, decimal commas and windows-1252": each(lambda text: european(text).encode("cp1252")),
    "one file with semicolons, in a feed in windows-1252": each(lambda text: text.encode("cp1252"))
    | {"routes.txt": each(european)["routes.txt"]},
    "tabs": each(lambda text: text.replace(",", "\t")),
    "quoted decimal commas": each(lambda text: re.sub(r"(\d)\.(\d{6})", r'"\1,\2"', text)),
    "capitals": {name.upper(): raw for name, raw in each(header(str.upper)).items()},
    "title": each(lambda text: "Exported by the planning office,,\n\n" + text),
    "no seconds": each(lambda text: re.sub(r"(\d\d:\d\d):00", r"\1", text)),
    "am and pm": each(lambda text: text.replace("23:55:00", "11:55:00 PM").replace("08:05:00", "8:05 AM")),
    "iso dates": each(lambda text: re.sub(r"(2030)(\d\d)(\d\d)", r"\1-\2-\3", text)),
    "american dates": each(lambda text: re.sub(r"(2030)(\d\d)(\d\d)", r"\2/\3/\1", text)),
    "british dates": each(lambda text: re.sub(r"(2030)(\d\d)(\d\d)", r"\3/\2/\1", text)),
}


def facts(network):
    calls = network.calls
    stops = network.stops.stop_id.to_numpy()[calls.stop].tolist()
    return (
        network.trips.trip_id.tolist(),
        stops,
        calls.arrival.tolist(),
        network.positions.tolist(),
        network.days[0].dates,
    )


def cells(feed):
    return {name: list(csv.reader(io.StringIO(raw.decode(), newline=""))) for name, raw in feed.files.items()}


NETWORK = build_network(CLEAN)
REVISED = revise_feed(CLEAN, NETWORK, Plan(SHIFTS))


def test_the_clean_feed_is_read_as_written():
    trips, stops, arrivals, _, dates = facts(NETWORK)
    assert (trips, stops) == (["1.0", "1e5"], ["Süd", "NA", "NA", "001", "1"])
    assert ([seconds / 60 for seconds in arrivals], len(dates)) == ([1435, 2940, 485, 495, 505], 364)


@pytest.mark.parametrize("form", KEPT)
def test_a_form_that_others_can_read_keeps_its_bytes(form):
    feed = feed_of(KEPT[form], form)
    network = build_network(feed)
    assert facts(network) == facts(NETWORK)
    assert revise_feed(feed, network, Plan(0 * SHIFTS)).files == KEPT[form]
    moved = re.sub(rb"0?8:([02])5:00", rb"08:\g<1>7:00", KEPT[form]["stop_times.txt"])
    assert revise_feed(feed, network, Plan(SHIFTS)).files == KEPT[form] | {"stop_times.txt": moved}


@pytest.mark.parametrize("form", MENDED)
def test_any_other_form_leaves_as_the_clean_feed_does(form):
    feed = feed_of(MENDED[form], form)
    network = build_network(feed)
    assert facts(network) == facts(NETWORK)
    assert cells(revise_feed(feed, network, Plan(SHIFTS))) == cells(REVISED)
    assert cells(as_gtfs(feed)) == cells(CLEAN)


def test_a_rewritten_feed_is_valid(tmp_path):
    write_zip(as_gtfs(feed_of(MENDED["semicolons, decimal commas and windows-1252"], "x")), tmp_path / "out.zip")
    assert validation_errors(tmp_path / "out.zip") == {}


def test_rows_may_come_in_any_order_with_gaps_in_the_sequence():
    names, *rows = CLEAN.files["stop_times.txt"].splitlines(keepends=True)
    rows = [re.sub(rb",(\d)\n", lambda match: b",%d\n" % int(match[1]) ** 4, row) for row in reversed(rows)]
    assert facts(build_network(feed_of(CLEAN.files | {"stop_times.txt": b"".join([names, *rows])}, "x"))) == facts(
        NETWORK
    )


def test_the_code_page_comes_from_the_setting_and_a_guess_is_reported():
    files = each(lambda text: text.replace("Süd", "Plzeň").encode("cp1250"))
    guessed = build_network(feed_of(files, "x"))
    assert "set input.encoding" in str(guessed.flaws[0])
    assert "Plzeň" in build_network(replace(feed_of(files, "x"), encoding="cp1250")).stops.stop_id.tolist()
    assert "Plzeň".encode() in as_gtfs(replace(feed_of(files, "x"), encoding="cp1250")).files["stops.txt"]


def test_dates_that_could_be_either_way_round_are_refused():
    files = each(lambda text: text.replace("20300101", "01/02/2030"), "calendar")
    with pytest.raises(
        InputError, match=r'calendar.txt line 2: start_date "01/02/2030" could have its day or its month'
    ):
        build_network(feed_of(files, "x"))


def zipped(path, entries):
    with zipfile.ZipFile(path, "w") as archive:
        for name, raw in entries.items():
            archive.writestr(name, raw)
    return path


@pytest.mark.parametrize("folder", ["", "gtfs/", "a/b/", "gtfs\\", "../../", "/etc/"])
def test_files_are_found_in_any_folder_of_a_zip_and_keep_only_their_names(tmp_path, folder):
    entries = {folder + name: raw for name, raw in CLEAN.files.items()}
    entries |= {
        "__MACOSX/stop_times.txt": b"\0",
        f"{folder}..": b"x",
        f"{folder}C:evil": b"x",
        f"{folder}old/stop_times.txt": b"",
    }
    assert read_feed(zipped(tmp_path / "feed.zip", entries)).files == CLEAN.files


def test_a_folder_is_read_like_a_zip_and_from_its_parent_too(tmp_path):
    (tmp_path / "gtfs").mkdir()
    for name, raw in CLEAN.files.items():
        (tmp_path / "gtfs" / name).write_bytes(raw)
    assert read_feed(tmp_path / "gtfs").files == read_feed(tmp_path).files == CLEAN.files


def test_a_zip_with_two_feeds_is_refused(tmp_path):
    entries = {f"{folder}/{name}": raw for folder in ("bus", "rail") for name, raw in CLEAN.files.items()}
    with pytest.raises(InputError, match=r"several feeds \(bus, rail\)"):
        read_feed(zipped(tmp_path / "feed.zip", entries))
