"""Bad and oversized input gets one clear message, quickly and within bounded memory."""

import random
import struct
import subprocess
import sys
import zipfile
from contextlib import suppress
from datetime import date, timedelta

import pytest

from flows.cli import main
from pipeline.errors import InputError
from pipeline.export.feed import revise_feed
from pipeline.gtfs.feed import feed_of, read_feed
from pipeline.gtfs.source import unzip
from pipeline.gtfs.writer import write_zip
from pipeline.network.build import build_network
from pipeline.network.plan import Plan
from pipeline.rules.breaches import matching_trips, moved_seconds
from pipeline.tables.limits import MOST_ROWS
from tests.conftest import CHECKOUT
from tests.tables.test_text import damaged
from tests.town import Town, feeder_and_trunk

FILES = feeder_and_trunk().feed().files


def with_file(name, old, new):
    return FILES | {name: FILES[name].replace(old, new, 1)}


def without(name):
    return {file: raw for file, raw in FILES.items() if file != name}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        (b"<html>", "is not a zip"),
        (b"PK\x03\x04 cut off", "damaged, cut-off or encrypted zip"),
        (without("stops.txt"), "has no stops.txt"),
        (without("calendar.txt"), "neither calendar.txt nor calendar_dates.txt"),
        (with_file("trips.txt", b"service_id", b"service"), 'trips.txt has no column "service_id"'),
        (with_file("stop_times.txt", b"08:20:00", b"8h20"), 'stop_times.txt line 3: arrival_time "8h20" is not a time'),
        (with_file("stops.txt", b"1.500000", b"95"), 'stops.txt line 2: stop_lat "95" is not a latitude'),
        (with_file("calendar.txt", b",1,", b",yes,"), 'calendar.txt line 2: monday "yes" is not allowed'),
        (with_file("stops.txt", b"A stop", b'"A stop'), "stops.txt line 2: a quote"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(tmp_path, capsys, content, message):
    path = tmp_path / "feed.zip"
    if isinstance(content, dict):
        with zipfile.ZipFile(path, "w") as archive:
            for name, raw in content.items():
                archive.writestr(name, raw)
    elif content:
        path.write_bytes(content)
    assert main(["optimize", str(path), "--out", str(tmp_path / "out"), "--processes", "1"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def claiming(path, size):
    """The zip, with its directory saying that each file unpacks to this size."""
    first, *entries = path.read_bytes().split(b"PK\x01\x02")
    path.write_bytes(
        b"PK\x01\x02".join([first, *(each[:20] + struct.pack("<I", size) + each[24:] for each in entries)])
    )
    return path


UNDER_A_CAP = """
import resource, sys
from pipeline.errors import InputError
from pipeline.gtfs.feed import read_feed
from pipeline.network.build import build_network
from pipeline.network.zones import find_zones
from pipeline.settings import WalkingSettings

build_network(read_feed(sys.argv[1]))
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 300 * 2**20,) * 2)
for path in sys.argv[2:]:
    try:
        find_zones(build_network(read_feed(path)), WalkingSettings())
    except InputError as error:
        print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_past_each_limit_comes_a_refusal_under_a_memory_cap(tmp_path):
    def save(name, files):
        write_zip(feed_of(files, name), tmp_path / f"{name}.zip", level=1)
        return tmp_path / f"{name}.zip"

    ages, varied, dense, busy = (feeder_and_trunk() for _ in range(4))
    for year in range(2000, 9000, 10):
        ages.service(f"from {year}", "1111111", f"{year}0101", f"{year + 9}1231")
    for day in range(5000):
        varied.add("calendar_dates", service_id=day, date=date(2030, 1, 1) + timedelta(day), exception_type=1)
    for number in range(4000):
        dense.stop(f"s{number}", 0, 0)
    dense.trip("round", "bus", ", ".join(f"s{number} 08:00" for number in range(4000)))
    for _ in range(5):
        busy.add("frequencies", trip_id="bus-0", start_time="0:00:00", end_time="999:00:00", headway_secs=1)
    with (
        zipfile.ZipFile(tmp_path / "liar.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("stop_times.txt", "w") as file,
    ):
        for _ in range(400):
            file.write(bytes(2**20))
    cases = {
        "bytes when unpacked, and the limit is 2,000,000,000": claiming(save("huge", FILES), 10**9),
        "damaged": claiming(tmp_path / "liar.zip", 100),
        "rows, and the limit is 20,000,000": save(
            "rows", FILES | {"trips.txt": FILES["trips.txt"] + b"a\n" * MOST_ROWS}
        ),
        "cells, and the limit": save("wide", FILES | {"trips.txt": b"trip_id" + b"," * 50_000 + b"\na" * 10_000}),
        "days, and the limit is 36,525": save("ages", ages.feed().files),
        "days that differ, and the limit": save("varied", varied.feed().files),
        "pairs of stops within a walk": save("dense", dense.feed().files),
        "with its frequencies spelled out, and the limit": save("busy", busy.feed().files),
    }
    command = [sys.executable, "-c", UNDER_A_CAP, save("plain", FILES), *cases.values()]
    done = subprocess.run(command, capture_output=True, text=True, cwd=CHECKOUT, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert [message in line for message, line in zip(cases, done.stdout.splitlines(), strict=True)] == [True] * 8


def test_damaged_zips_are_read_or_refused(tmp_path):
    raw, dice, refused = feeder_and_trunk().save(tmp_path / "town.zip").read_bytes(), random.Random(2), 0
    for _ in range(500):
        try:
            assert set(unzip(damaged(raw, dice), "feed").values()) <= set(FILES.values())
        except InputError:
            refused += 1
    assert refused > 0
    assert read_feed(tmp_path / "town.zip").files == FILES


@pytest.mark.slow
def test_a_damaged_feed_is_refused_or_reads_back_with_exactly_its_shifts():
    town = Town(A=(0, 0), B=(3000, 0), C=(0, 3000)).line("1", "A 08:00, C, B 08:20-08:25", 30, 3, block_id="x")
    town.add("transfers", from_stop_id="A", to_stop_id="B", transfer_type=2, min_transfer_time=60)
    town.add("frequencies", trip_id="1-2", start_time="9:00:00", end_time="9:50:00", headway_secs=600, exact_times=1)
    files, dice, written = town.feed().files, random.Random(3), 0
    for _ in range(24):
        name = dice.choice([*files, "stop_times.txt", "stop_times.txt"])
        names, _, rows = files[name].partition(b"\n")
        feed, network = feed_of(files | {name: names + b"\n" + damaged(rows, dice)}, "feed"), None
        with suppress(InputError):
            network = build_network(feed)
        if network:
            shifts = 2 * network.trips.movable.to_numpy()
            revised = build_network(revise_feed(feed, network, Plan(shifts)))
            assert moved_seconds(network, revised, matching_trips(network, revised), "end").tolist() == list(
                60 * shifts
            )
            written += 1
    assert written > 2
