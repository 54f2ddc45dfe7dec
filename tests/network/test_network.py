"""Calendars, midnight, travel times, walks and zones."""

import json
from datetime import date

import pytest

from pipeline.errors import InputError
from pipeline.network.days import day_calls
from tests.town import METRES_A_DEGREE, Town


def street(**more):
    return Town(A=(0, 0), B=(3000, 0), **more)


def test_the_whole_calendar_becomes_day_types():
    town = street().service("work", "1111100", end="20300114").service("sat", "0000010", end="20300114")
    town.add("calendar_dates", service_id="work", date="20300101", exception_type=2)
    town.add("calendar_dates", service_id="sat", date="20300101", exception_type=1)
    network = town.trip("w", "1", "A 08:00, B 08:20", "work").trip("s", "1", "A 09:00, B 09:20", "sat").network()
    assert [(len(day.dates), day.share, set(day.services)) for day in network.days] == [
        (9, 0.75, {"work"}),
        (3, 0.25, {"sat"}),
    ]
    assert (network.days[0].name, network.days[1].dates[0]) == ("Mon-Fri", date(2030, 1, 1))


def test_a_calendar_of_dates_alone_is_enough():
    town = (
        street()
        .trip("t", "1", "A 08:00, B 08:20")
        .add("calendar_dates", service_id="all", date="20300302", exception_type=1)
    )
    town.tables["calendar"].clear()
    assert [day.dates for day in town.network().days] == [[date(2030, 3, 2)]]


def test_an_open_ended_service_does_not_drown_the_others():
    town = (
        street()
        .service("for ever", "1111111", "00010101", "99991231")
        .trip("rare", "2", "A 08:00, B 08:20", "for ever")
    )
    network = town.trip("main", "1", "A 08:00, B 08:20").network()
    assert (min(network.date_weights), max(network.date_weights)) == (date(2015, 1, 1), date(2049, 12, 31))
    assert network.trip_shares()[0] == pytest.approx(365 / (365 + 2 * 731))


def test_a_day_meets_the_nights_on_either_side():
    town = street().service("fri", "0000100").service("sat", "0000010")
    network = town.trip("late", "1", "A 24:10, B 24:30", "fri").trip("early", "2", "B 00:35, A 01:00", "sat").network()
    days = {day.name: day_calls(network, day, day.nights[0]) for day in network.days}
    assert (days["Fri"].arrival // 60).tolist() == [1450, 1470, 1475, 1500]
    assert (days["Sat"].arrival // 60).tolist() == [35, 60, 10, 30]


def test_blank_times_follow_the_distance_and_loops_are_kept():
    calls = street(X=(1000, 0)).trip("t", "1", "A 08:00, X, B 08:30-08:32, X, A 09:02").network().calls
    assert (calls.arrival / 60).round().tolist() == [480, 490, 510, 532, 542]


def test_nobody_boards_or_alights_where_the_feed_forbids_it():
    town = street(X=(1000, 0), Y=(2000, 0)).trip("t", "1", "A 08:00, X 08:10, Y 08:20, B 08:30")
    town.tables["stop_times"][1].update(pickup_type="1")
    town.tables["stop_times"][2].update(drop_off_type="1.0")
    calls = town.network().calls
    assert (calls.boards.tolist(), calls.alights.tolist()) == ([True, False, True, False], [False, True, False, True])


def crossing(**stops):
    """One route from each of these stops to a far stop of its own."""
    town = Town(**stops)
    for number, stop in enumerate(stops):
        town.stop(f"far {stop}".replace(" ", "_"), 0, 5000 * (number + 1)).trip(
            stop, stop, f"{stop} 08:00, far_{stop} 09:00"
        )
    return town


def walks_and_zones(town, settings=None):
    """Seconds of walking between different stops, and the stops of each zone by its name."""
    network, zones = town.zones(settings)
    ids, changes = network.stops.stop_id.to_numpy(), zones.walks.transfers
    pairs = zip(*(ids[zones.walks.stop_of_platform[changes[end]]] for end in ("source", "target")), strict=True)
    walks = {a + b: seconds for (a, b), seconds in zip(pairs, changes.walk_seconds, strict=True) if a != b}
    return walks, {name: "".join(ids[zones.of_stop == zone]) for zone, name in enumerate(zones.table["name"])}


def test_a_walk_is_distance_times_detour_over_speed():
    town = crossing(P=(0, 0), Q=(300, 0), R=(750, 0))
    assert walks_and_zones(town) == ({"PQ": 312, "QP": 312}, {"P stop": "PQ"})
    walks, _ = walks_and_zones(town, {"walking": {"speed_kmh": 3.6, "detour": 1, "radius_metres": 500}})
    assert walks == {"PQ": 300, "QP": 300, "QR": 450, "RQ": 450}


def test_zones_do_not_chain_along_a_corridor():
    town = crossing(P=(0, 0), Q=(300, 0), R=(600, 0), S=(900, 0))
    assert list(walks_and_zones(town)[1].values()) == ["PQ", "RS"]


@pytest.mark.parametrize(
    ("lat", "lon", "metres_a_degree"), [(0, 179.999, 111_319), (-78, -179.999, 23_219), (89.9, 0, 194.94)]
)
def test_zones_are_right_anywhere_on_earth(lat, lon, metres_a_degree):
    town = crossing(P=(0, 0), Q=(0, 0))
    for stop, metres in zip(town.tables["stops"], (0, 1, 50, -50), strict=True):
        degrees = lon + metres * (1 if lon > 0 else -1) * (0.002 if lat < 80 else 2)
        stop.update(stop_lat=lat - 0.05 * (abs(metres) > 1) * (2 + metres / 50), stop_lon=(degrees + 180) % 360 - 180)
    walks, zones = walks_and_zones(town)
    assert walks["PQ"] == pytest.approx(1.04 * metres_a_degree * (0.002 if lat < 80 else 2), abs=1)
    assert zones == {"P stop": "PQ"}


def station():
    town = crossing(P=(0, 0), Q=(500, 0)).stop("S", 250, 0, location_type=1)
    for stop in town.tables["stops"][:2]:
        stop["parent_station"] = "S"
    return town


def test_a_station_joins_its_stops_and_pathways_time_the_way():
    assert walks_and_zones(station()) == ({"PQ": 520, "QP": 520}, {"S stop": "PQ"})
    town = station().stop("hall", 0, 0, location_type=3, parent_station="S")
    town.add("pathways", from_stop_id="P", to_stop_id="hall", is_bidirectional=1, traversal_time=40)
    town.add("pathways", from_stop_id="hall", to_stop_id="Q", is_bidirectional=0, length=100)
    assert walks_and_zones(town)[0] == {"PQ": 120, "QP": 520}


def test_the_most_specific_transfer_rule_holds():
    town = station().add("transfers", from_stop_id="S", to_stop_id="S", transfer_type=2, min_transfer_time=200)
    town.add("transfers", from_stop_id="Q", to_stop_id="P", transfer_type=3)
    assert walks_and_zones(town)[0] == {"PQ": 200}
    town.add("transfers", from_stop_id="S", to_stop_id="S", from_route_id="Q", transfer_type=2, min_transfer_time=90)
    assert walks_and_zones(town)[0] == {"PQ": 200, "QP": 90}


def test_stops_at_zero_zero_are_not_near_each_other():
    town = crossing(P=(0, 0), Q=(10, 0))
    for stop in town.tables["stops"][:2]:
        stop.update(stop_lat=0, stop_lon=0)
    assert walks_and_zones(town) == ({}, {})


def test_the_users_walking_times_win():
    times = [
        {"from_stop": "P", "to_stop": "Q", "minutes": 1.5},
        {"from_stop": "P", "to_stop": "R", "minutes": 7, "both_ways": False},
    ]
    town = crossing(P=(0, 0), Q=(300, 0), R=(900, 0)).add(
        "transfers", from_stop_id="P", to_stop_id="Q", transfer_type=2, min_transfer_time=600
    )
    assert walks_and_zones(town, {"walking": {"times": times}})[0] == {"PQ": 90, "QP": 90, "PR": 420}


def two_corners():
    return crossing(P=(0, 0), Q=(100, 0), R=(1000, 0), S=(1100, 0))


def polygon(path, west, east, **properties):
    west, east = (3 + metres / METRES_A_DEGREE[0] for metres in (west, east))
    ring = [[west, 1.499], [east, 1.499], [east, 1.501], [west, 1.501], [west, 1.499]]
    feature = {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), encoding="utf-8-sig")
    return path


def test_an_added_zone_takes_its_stops_and_joins_them_on_foot(tmp_path):
    for area in (
        {"name": "Bridge", "stops": ["Q", "R"]},
        {"geojson": polygon(tmp_path / "z.json", 50, 1050, name="Bridge")},
    ):
        walks, zones = walks_and_zones(two_corners(), {"zones": {"add": area}})
        assert (zones, walks["QR"], "PS" in walks) == ({"P stop": "P", "Bridge": "QR", "S stop": "S"}, 936, False)


def test_merged_zones_become_one():
    walks, zones = walks_and_zones(two_corners(), {"zones": {"merge": {"stops": ["Q", "R"]}}})
    assert (zones, walks["PS"]) == ({"P stop": "PQRS"}, 1144)


def test_nobody_changes_in_an_excluded_zone(tmp_path):
    for area in ({"stops": "Q"}, {"geojson": polygon(tmp_path / "z.json", -50, 150)}):
        assert walks_and_zones(two_corners(), {"zones": {"exclude": area}}) == (
            {"RS": 104, "SR": 104},
            {"R stop": "RS"},
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1", "is not GeoJSON"),
        ('{"type": "Point", "coordinates": [3, 1.5]}', "is a Point"),
        (None, "no stop lies inside"),
    ],
)
def test_geojson_that_names_no_stops_is_refused(tmp_path, text, message):
    path = polygon(tmp_path / "z.json", 5000, 6000)
    path.write_text(text or path.read_text())
    with pytest.raises(InputError, match=message):
        two_corners().zones({"zones": {"add": {"geojson": path}}})
