"""Nights with the agency's records of riders."""

import zipfile

import geopandas
import pytest

from tests.publishing.office import town

CARD = "made-up-card-4417"


def write_areas(path, people):
    points = geopandas.points_from_xy([2.973, 3.027], [1.5, 1.5])
    geopandas.GeoDataFrame({"people": people}, geometry=points, crs=4326).to_file(path)


def contents(path):
    if not zipfile.is_zipfile(path):
        return path.read_bytes()
    with zipfile.ZipFile(path) as packed:
        return b"".join(packed.read(name) for name in packed.namelist())


@pytest.mark.slow
def test_no_card_reaches_the_history_and_a_change_to_any_part_of_a_shapefile_is_news(office):
    feeds = office.source.parent
    taps = [f"{CARD},2030-02-04 08:00:10,bus,A", f"{CARD},2030-02-04 09:18:05,train,hub"]
    (feeds / "taps.csv").write_text("\n".join(["card_id,time,route_id,stop_id", *taps]))
    write_areas(feeds / "areas.shp", [100, 200])
    office.list({"data.fare_taps": "taps.csv", "data.areas": "areas.shp"})
    assert {"fare_taps", "areas"} <= set(office.night(town()).summary.observed)
    assert [path.name for path in office.files() if CARD.encode() in contents(path)] == []
    assert office.night().summary is None
    write_areas(feeds / "areas.shp", [100, 900])
    assert office.night().summary is not None
