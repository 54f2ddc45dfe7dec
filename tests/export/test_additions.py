"""The two options that add rows: trips from frequencies, and planned transfers."""

import numpy as np
import pandas as pd
import pytest

import syncbus
from pipeline.export.feed import with_transfers
from pipeline.gtfs.feed import feed_of, read_feed
from pipeline.network.expansion import expand_frequencies
from pipeline.network.plan import Plan
from tests.town import TINY, Town, feeder_and_trunk


def window(town, trip_id, start, end, minutes):
    return town.add("frequencies", trip_id=trip_id, start_time=start, end_time=end, headway_secs=60 * minutes)


def test_each_departure_of_a_bus_window_becomes_a_trip():
    town = Town(A=(0, 0), X=(900, 0), B=(3000, 0)).route("metro", 1).trip("m", "metro", "A 00:00, B 00:05")
    town.trip("t", "1", "A 06:00, X, B 06:20", block_id="x").trip("t-083000", "2", "A 12:00, B 12:20")
    window(
        window(window(town, "t", "08:00:00", "09:00:00", 30), "t", "23:50:00", "24:00:00", 20),
        "m",
        "6:00:00",
        "7:00:00",
        5,
    )
    feed, (note,) = expand_frequencies(town.feed())
    rows = feed.table("stop_times").rows
    assert rows.groupby("trip_id").departure_time.agg(" ".join).to_dict() == {
        "m": "00:00:00 00:05:00",
        "t": "08:00:00  08:20:00",
        "t--083000": "08:30:00  08:50:00",
        "t--235000": "23:50:00  24:10:00",
        "t-083000": "12:00:00 12:20:00",
    }
    assert feed.table("trips").text("block_id").tolist() == [""] * 5
    assert feed.table("frequencies").text("trip_id").tolist() == ["m"]
    assert (note.count, "trips are added" in note.message) == (2, True)


def test_a_feed_without_frequencies_is_left_as_it_is():
    feed = feeder_and_trunk().feed()
    expanded, (note,) = expand_frequencies(feed)
    assert (expanded, note.kind) == (feed, "no_frequencies")


@pytest.mark.usefixtures("without_pages")
@pytest.mark.slow
def test_a_run_sets_departures_from_headways_and_writes_its_connections(tmp_path):
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("train", 2).trip("bus", "bus", "A 00:00, hub 00:20")
    window(town.line("train", "hub 08:18, B 08:50", every=60, count=9), "bus", "08:00:00", "16:00:00", 60)
    settings = {"input": {"expand_frequencies": True}, "output": {"write_transfers": True}}
    summary = syncbus.optimize(town.save(tmp_path / "town.zip"), tmp_path / "out", settings | TINY).summary
    revised = read_feed(tmp_path / "out" / "gtfs.zip")
    rows = revised.table("stop_times").rows
    assert rows.departure_time[rows.stop_id == "A"].tolist() == [f"{hour:02}:55:00" for hour in range(7, 15)]
    assert "frequencies.txt" not in revised.files
    assert revised.files["transfers.txt"].splitlines()[1:] == [b"hub,hub,2,60"]
    assert (summary["warnings"][0]["kind"], summary["warnings"][0]["count"]) == ("added_trips", 7)


HEADER = b"from_stop_id,to_stop_id,transfer_type"
NEW = b"P,Q,2,164"


@pytest.mark.parametrize(
    ("own", "written"),
    [
        (None, HEADER + b",min_transfer_time\n" + NEW + b"\n"),
        (
            HEADER + b",min_transfer_time,note\r\nQ,P,3,, x",
            HEADER + b",min_transfer_time,note\r\nQ,P,3,, x\r\n" + NEW + b",\r\n",
        ),
        (HEADER + b"\nQ,P,1\n", HEADER + b",min_transfer_time\nQ,P,1,\n" + NEW + b"\n"),
        (HEADER + b"\nP,Q,1\n", HEADER + b"\nP,Q,1\n"),
        (HEADER + b"\nS,S,0\n", HEADER + b"\nS,S,0\n"),
    ],
)
def test_close_connections_are_added_and_the_agencys_rows_stay(own, written):
    town = Town(A=(-3000, 0), B=(3000, 0), R=(0, 100)).stop("S", 0, 0, location_type=1)
    town.stop("P", 0, 0, parent_station="S").stop("Q", 100, 0, parent_station="S")
    town.trip("a", "1", "A 08:00, P 08:20").trip("b", "2", "Q 08:21, B 08:40").trip("c", "3", "R 08:50, B 09:10")
    feed = feed_of(town.feed().files | ({"transfers.txt": own} if own else {}), "town")
    town.feed = lambda: feed
    network, zones = town.zones()
    planned = pd.DataFrame({"feeder_call": [1, 1, 1], "departure_call": [2, 2, 4]})
    # 100 m take 104 s, and the margin is 60 s.
    assert (
        with_transfers(feed, network, zones.walks, Plan(np.array([0, 2, 0])), planned).files["transfers.txt"] == written
    )
