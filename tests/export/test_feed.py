"""The writer changes times and nothing else, and the last check catches a feed that is wrong."""

import re
import zipfile

import numpy as np
import pytest

from pipeline.errors import VerificationError
from pipeline.export.feed import revise_feed
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.feed_version import with_own_version
from pipeline.gtfs.validator import validate, validation_errors
from pipeline.gtfs.writer import patched, write_zip
from pipeline.network.build import build_network
from pipeline.network.plan import Plan
from pipeline.rules.verification import verify_times
from tests.town import Town, feeder_and_trunk


def test_only_the_times_of_moved_trips_change_and_blanks_stay():
    town = (
        Town(A=(0, 0), B=(3000, 0), X=(900, 0))
        .trip("a", "1", "A 23:58:30, X, B 24:20-")
        .trip("b", "2", "A 08:00, B 08:20")
    )
    town.tables["stop_times"][0]["stop_headsign"] = 'To "B",\nvia 23:58:30'
    town.add("feed_info", feed_publisher_name="Town", feed_version='v"1"')
    feed = town.feed()
    revised = with_own_version(revise_feed(feed, town.network(), Plan(np.array([3, 0]))), feed).files
    times = feed.files["stop_times.txt"].replace(b"23:58:30,", b"24:01:30,").replace(b"24:20:00", b"24:23:00")
    assert re.fullmatch(rb'.*\nTown,"v""1""\+syncbus\.\w{8}"\n', revised["feed_info.txt"])
    assert revised == feed.files | {"stop_times.txt": times, "feed_info.txt": revised["feed_info.txt"]}


@pytest.mark.parametrize(
    ("ends", "starts", "shifts", "cells"),
    [
        ("08:20-08:30", "08:30", [0, -3], [b"08:20:00,08:27:00", b"08:27:00,08:27:00"]),
        ("08:20", "08:20-08:30", [2, 0], [b"08:22:00,08:22:00", b"08:22:00,08:30:00"]),
        ("08:20-08:30", "08:34", [2, -2], [b"08:22:00,08:32:00", b"08:32:00,08:32:00"]),
        ("08:20-08:30", "08:20-08:30", [0, 1], [b"08:20:00,08:21:00", b"08:21:00,08:31:00"]),
    ],
)
def test_dwell_shrinks_just_enough_to_keep_a_block_from_overlapping(tmp_path, ends, starts, shifts, cells):
    town = Town(A=(0, 0), B=(3000, 0)).trip("a", "1", f"A 08:00, B {ends}", block_id="x")
    town.trip("b", "2", f"B {starts}, A 09:00", block_id="x")
    revised = revise_feed(town.feed(), town.network(), Plan(np.array(shifts)))
    assert [row[2:19] for row in revised.files["stop_times.txt"].splitlines()[2:4]] == cells
    write_zip(revised, tmp_path / "out.zip")
    assert validation_errors(tmp_path / "out.zip") == {}


@pytest.mark.parametrize("name", ["dubuque", "matera", "transcollines"])
def test_no_shifts_give_back_the_files_of_a_real_feed(tmp_path, real_feed, name):
    feed = read_feed(real_feed(name))
    network = build_network(feed)
    write_zip(revise_feed(feed, network, Plan(np.zeros(len(network.trips), int))), tmp_path / "out.zip")
    with zipfile.ZipFile(real_feed(name)) as source, zipfile.ZipFile(tmp_path / "out.zip") as out:
        assert {file: out.read(file) for file in out.namelist()} == {
            file: source.read(file) for file in source.namelist()
        }


def test_the_same_files_give_the_same_bytes(tmp_path):
    feed = feeder_and_trunk().feed()
    write_zip(feed, tmp_path / "a.zip")
    write_zip(type(feed)("other", dict(reversed(feed.files.items()))), tmp_path / "b.zip")
    assert (tmp_path / "a.zip").read_bytes() == (tmp_path / "b.zip").read_bytes()


@pytest.fixture(scope="module")
def baseline():
    return feeder_and_trunk(gap=20).baseline()


@pytest.mark.parametrize(
    ("planned", "written", "edits", "message"),
    [
        (6, 6, {}, "shift: the 08:00 of route bus.*trip bus-0"),
        (2, 1, {}, "does not hold the planned times"),
        (1, 1, {"stop_times": {"arrival_time": {3: "08:19:00"}}}, "whole trip: the 08:00 of route bus.*trip bus-0"),
        (1, 1, {"stop_times": {"arrival_time": {3: "soon"}}}, "cannot be read back"),
        (1, 1, {"agency": {"agency_url": {2: "nowhere"}}}, "errors that the source lacks: invalid_url"),
    ],
)
def test_a_wrong_feed_does_not_pass(tmp_path, baseline, planned, written, edits, message):
    first = (np.arange(len(baseline.network.trips)) == 0).astype(int)
    feed = revise_feed(baseline.feed, baseline.network, Plan(written * first))
    for name, cells in edits.items():
        feed = patched(feed, name, cells)
    write_zip(feed, tmp_path / "out.zip")
    with pytest.raises(VerificationError, match=message):
        verify_times(tmp_path / "out.zip", baseline.network, baseline.rulebook, Plan(planned * first))
        validate(tmp_path / "out.zip", baseline.feed, baseline.source)
