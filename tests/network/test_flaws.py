"""Flawed feeds run: one warning for each kind of flaw, and what cannot be understood stays as it is."""

import numpy as np
import pytest

import syncbus
from pipeline.export.feed import revise_feed
from pipeline.gtfs.feed import read_feed
from pipeline.network.plan import Plan
from tests.town import Town, feeder_and_trunk

TRIP = "A 08:03, B 08:23"
WINDOW = {"start_time": "08:00:00", "end_time": "09:00:00", "headway_secs": 600, "exact_times": 1}


def repeat_last(town, table, **changes):
    return town.add(table, **town.tables[table][-1] | changes)


def flex(town):
    town.add("trips", route_id="1", service_id="all", trip_id="odd")
    window = {"start_pickup_drop_off_window": "08:00:00", "end_pickup_drop_off_window": "12:00:00"}
    for sequence in (1, 2):
        town.add("stop_times", trip_id="odd", location_id="area", stop_sequence=sequence, **window)
    return town


FLAWS = {
    "repeated_stop_id": (lambda town: repeat_last(town, "stops"), "stops.txt line "),
    "repeated_route_id": (lambda town: repeat_last(town, "routes"), "routes.txt line "),
    "repeated_trip_id": (
        lambda town: repeat_last(town.trip("odd", "1", TRIP), "trips", block_id="x"),
        "trips.txt line ",
    ),
    "repeated_stop_time": (lambda town: repeat_last(town.trip("odd", "1", TRIP), "stop_times"), "trip odd"),
    "repeated_row": (lambda town: repeat_last(town, "calendar"), "calendar.txt line 3"),
    "repeated_window": (
        lambda town: repeat_last(
            town.trip("odd", "1", TRIP).add("frequencies", trip_id="odd", **WINDOW), "frequencies"
        ),
        "frequencies.txt line ",
    ),
    "missing_stop": (lambda town: town.trip("odd", "1", "A 08:03, lost 08:10, B 08:23"), "trip odd"),
    "missing_trip": (lambda town: repeat_last(town, "stop_times", trip_id="lost"), "stop_times.txt line "),
    "missing_route": (lambda town: town.trip("odd", "1", TRIP).tables["trips"][-1].update(route_id="lost"), "trip odd"),
    "missing_service": (lambda town: town.trip("odd", "1", TRIP, "lost"), "trip odd"),
    "missing_station": (lambda town: town.stop("C", 0, 900, parent_station="lost"), "stop C"),
    "stray_window": (lambda town: town.add("frequencies", trip_id="lost", **WINDOW), "frequencies.txt line 2"),
    "broken_transfer": (
        lambda town: town.add("transfers", from_stop_id="A", to_stop_id="lost", transfer_type=1),
        "transfers.txt line 2",
    ),
    "unplaced_stop": (lambda town: town.stop("Z", 0, 0, stop_lat=0, stop_lon=0), "stop Z"),
    "backward_times": (lambda town: town.trip("odd", "1", "A 08:23, B 08:03"), "trip odd"),
    "untimed_end": (lambda town: town.trip("odd", "1", "A 08:03, B"), "trip odd"),
    "one_stop_trip": (lambda town: town.trip("odd", "1", "A 08:03"), "trip odd"),
    "empty_trip": (lambda town: town.add("trips", route_id="1", service_id="all", trip_id="odd"), "trip odd"),
    "dateless_trip": (lambda town: town.service("never", "0000000").trip("odd", "1", TRIP, "never"), "trip odd"),
    "flex_trip": (flex, "trip odd"),
    "overlapping_block": (lambda town: town.line("2", TRIP, every=5, count=3, block_id="x"), "block x"),
    "expired_calendar": (
        lambda town: town.tables["calendar"][0].update(start_date=20200101, end_date=20201231),
        "last day 2020-12-31",
    ),
}


def street():
    town = Town(A=(0, 0), B=(3000, 0)).trip("good", "1", "A 07:00, B 07:20")
    town.tables["calendar"][0].update(start_date="22000101", end_date="22001231")
    return town


@pytest.mark.parametrize("kind", FLAWS)
def test_a_flaw_gets_one_warning_and_its_trip_stays(kind):
    town, (spoil, example) = street(), FLAWS[kind]
    spoil(town)
    network, feed = town.network(), town.feed()
    assert [(flaw.kind, flaw.count) for flaw in network.flaws] == [(kind, 1 + (kind == "repeated_window"))]
    assert network.flaws[0].example.startswith(example)
    revised = revise_feed(feed, network, Plan(network.trips.movable.to_numpy().astype(int)))
    old, new = (each.files["stop_times.txt"].splitlines() for each in (feed, revised))
    changed = {after.split(b",")[0] for before, after in zip(old, new, strict=True) if before != after}
    assert changed - {b"2-0", b"2-1", b"2-2"} == {b"good"}
    assert revised.files.get("frequencies.txt") == feed.files.get("frequencies.txt")


def test_a_warning_counts_its_cases_and_shows_one():
    (flaw,) = street().line("2", "A 08:00", every=5, count=3).network().flaws
    assert str(flaw) == "trips with one stop stay as they are (3, such as trip 2-0)"


@pytest.mark.parametrize(
    "calls", ["lost 07:30, A 08:03, B 08:23", "A 08:03, B", "A 23:50, B 00:10", "nowhere 07:30, B 08:00"]
)
def test_a_block_stays_if_nobody_knows_how_much_room_one_trip_needs(calls):
    town = street().stop("nowhere", 0, 0, stop_lat="", stop_lon="").trip("odd", "1", calls, block_id="x")
    trips = town.trip("mate", "2", "B 07:00, A 07:20", block_id="x").network().trips
    assert trips.trip_id[trips.movable].tolist() == ["good"]


def test_a_trip_past_a_stop_with_no_position_moves_whole():
    town = street().stop("nowhere", 0, 0, stop_lat="", stop_lon="").trip("odd", "1", "A 08:00, nowhere 08:10, B 08:20")
    assert (
        b"odd,08:12:00,08:12:00,nowhere"
        in revise_feed(town.feed(), town.network(), Plan(np.array([0, 2]))).files["stop_times.txt"]
    )


@pytest.mark.slow
def test_a_feed_with_every_flaw_at_once_is_still_improved(tmp_path):
    town = feeder_and_trunk().route("1")
    for number, (spoil, _) in enumerate(FLAWS.values()):
        spoil(town)
        for row in [*town.tables["trips"], *town.tables["stop_times"], *town.tables["frequencies"]]:
            row["trip_id"] = f"flawed {number}" if row["trip_id"] == "odd" else row["trip_id"]
    settings = {"search": {"effort": 0.2, "processes": 1, "accept_late_percent": 100}}
    summary = syncbus.optimize(town.save(tmp_path / "town.zip"), tmp_path / "out", settings).summary
    assert {warning["kind"] for warning in summary["warnings"]} >= set(FLAWS) - {"expired_calendar"}
    assert summary["trips"]["moved"] > 0
    old, new = (feed.table("stop_times").rows for feed in (town.feed(), read_feed(tmp_path / "out" / "gtfs.zip")))
    assert not new.trip_id[(old != new).any(axis=1)].str.startswith("flawed").any()
