"""Walks along made-up streets, by hand."""

import osmium
import pandas as pd
import pytest
from osmium.osm.mutable import Node, Way

from pipeline.errors import InputError
from pipeline.export.rider_files import write_walks
from pipeline.routing.router import access_paths
from pipeline.settings import load_settings
from tests.town import METRES_A_DEGREE, Town

BANKS = [([(0, -500), (0, 0), (0, 300), (0, 500)], {}), ([(100, -500), (100, 300), (100, 500)], {})]
BRIDGE = [(0, 300), (100, 300)]


def extract(folder, ways, missing=()):
    """`ways` are lists of positions, as a town's stops have them, with their tags. The `missing` nodes are left out."""
    ids = {point: number for number, point in enumerate(dict.fromkeys(p for way, _ in ways for p in way), 1)}
    with osmium.SimpleWriter(path := folder / "town.osm.pbf") as writer:
        for (east, north), number in ids.items():
            if (east, north) not in missing:
                writer.add_node(
                    Node(id=number, location=(3 + east / METRES_A_DEGREE[0], 1.5 + north / METRES_A_DEGREE[1]))
                )
        for number, (way, tags) in enumerate(ways, 1):
            writer.add_way(Way(id=number, nodes=[ids[point] for point in way], tags={"highway": "residential"} | tags))
    return {"walking": {"streets": path}}


def river_town():
    """A river runs north between two streets 100 m apart. The stops west and east lie 10 m back from them."""
    town = Town(west=(-10, 0), up=(-10, 200), east=(110, 0), far=(5000, 0), farther=(5100, 0))
    return town.trip("1", "1", "far 08:00, west 08:10, up 08:12").trip("2", "2", "east 08:15, farther 08:30")


def walks_of(town, settings, folder):
    network, zones = town.zones(settings)
    write_walks(network, zones.walks, folder)
    table = pd.read_csv(folder / "walks.csv", index_col=["from_stop_id", "to_stop_id"])
    return network, zones.walks, {ends: tuple(row) for ends, row in table.iterrows()}


def test_a_river_between_two_stops_makes_the_walk_go_round_by_the_bridge(tmp_path):
    assert walks_of(river_town(), None, tmp_path)[2]["west", "east"] == (156, 125, "straight_line")
    settings = extract(tmp_path, [*BANKS, (BRIDGE, {})])
    network, walks, table = walks_of(river_town(), settings, tmp_path)
    # 10 + 300 + 100 + 300 + 10 m, at 1.25 m a second.
    assert table["west", "east"] == table["east", "west"] == (720, 576, "streets")
    assert table["west", "up"] == (220, 176, "streets")
    assert table["far", "farther"] == (130, 104, "straight_line")
    assert [(flaw.count, flaw.example) for flaw in network.flaws if flaw.kind == "outside_streets"] == [(2, "stop far")]
    line = (walks.streets.line(0, 2) - [3, 1.5]) * METRES_A_DEGREE
    assert line.round()[[0, -1]].tolist() == [[-10, 0], [110, 0]]
    assert line[:, 1].max() == pytest.approx(300, abs=1)
    access = access_paths(network.positions[:1], network, walks, load_settings(settings).walking)
    assert access.seconds.tolist() == [30, 176 + 30, 576 + 30]


@pytest.mark.parametrize(
    ("tags", "is_open"),
    [({"highway": "motorway"}, False), ({"access": "private"}, False), ({"access": "no", "foot": "yes"}, True)],
)
def test_without_a_bridge_for_walkers_nobody_changes_across_the_river(tmp_path, tags, is_open):
    table = walks_of(river_town(), extract(tmp_path, [*BANKS, (BRIDGE, tags)]), tmp_path)[2]
    assert (("west", "east") in table) == is_open


def test_a_way_that_is_cut_at_the_extracts_edge_counts_and_a_loose_scrap_does_not(tmp_path):
    ways = [*BANKS, (BRIDGE, {}), ([(-12, -5), (-12, 5)], {"highway": "footway"})]
    assert walks_of(river_town(), extract(tmp_path, ways, [(0, 500)]), tmp_path)[2]["west", "east"][0] == 720


def test_the_feeds_times_and_the_settings_win(tmp_path):
    town = river_town().add("transfers", from_stop_id="west", to_stop_id="east", transfer_type=2, min_transfer_time=200)
    settings = extract(tmp_path, BANKS)
    settings["walking"]["times"] = {"from_stop": "east", "to_stop": "west", "minutes": 1, "both_ways": False}
    table = walks_of(town, settings, tmp_path)[2]
    assert (table["west", "east"][1:], table["east", "west"][1:]) == ((200, "transfers"), (60, "settings"))


def test_a_wrong_extract_or_a_broken_file_is_refused_in_plain_words(tmp_path):
    settings = extract(tmp_path, [([(0, 50_000), (0, 51_000)], {})])
    with pytest.raises(
        InputError, match=r"no stop is near the streets .* around 1.96, 3.00, and the stops around 1.50"
    ):
        river_town().zones(settings)
    path = settings["walking"]["streets"]
    for content in (path.read_bytes()[:-20], b"stop_id,name\n", b""):
        path.write_bytes(content)
        with pytest.raises(InputError, match="cannot be read as OpenStreetMap data"):
            river_town().zones(settings)
    path.unlink()
    with pytest.raises(InputError, match=r"cannot read .* no such file"):
        river_town().zones(settings)
    with pytest.raises(InputError, match="has no way that people may walk on"):
        river_town().zones(extract(tmp_path, [(BRIDGE, {"highway": "motorway"})]))
