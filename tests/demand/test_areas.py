"""Made-up areas: reading them, the demand that they shape, and who gains and loses."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import syncbus
from pipeline.errors import InputError
from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.network.plan import Plan
from tests.demand.made_up import saved, spokes
from tests.town import SEARCH

POINT = {"type": "Feature", "properties": {"people": 5}, "geometry": {"type": "Point", "coordinates": [3, 1.5]}}


@pytest.fixture(scope="module")
def table(spoke_network):
    """An area at each stop. The jobs are at the hub and in the east, and the poor live in the north."""
    stops = spoke_network.stops
    way = stops.stop_id.str[0]
    columns = {"Name": stops.stop_id, "lon": stops.lon, "lat": stops.lat, "Population": np.where(way == "h", 0, 1000)}
    more = {"jobs": way.isin(["h", "E"]) * 2000, "low income": (way == "N") * 900, "pct_old": 20, "acres": 5000}
    return pd.DataFrame(columns | more)


def polygons(table):
    points = gpd.GeoSeries.from_xy(table.lon, table.lat, crs=4326).to_crs(3857)
    return gpd.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=points.buffer(500, cap_style="square"))


@pytest.fixture
def areas(read, tmp_path):
    """From text, a table of points or a map; None is for a file that is there."""

    def found(content, name="areas.csv", **more):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        records, flaws, _ = read(content, name, "areas", **more)
        return records.areas, flaws

    return found


@pytest.mark.parametrize("ending", ["csv", "geojson", "gpkg", "shp", "parquet"])
def test_points_and_polygons_give_the_same_people_and_groups(table, areas, tmp_path, ending):
    path, shapes = tmp_path / f"areas.{ending}", polygons(table)
    {"csv": lambda path: saved(table, path), "parquet": shapes.to_parquet}.get(ending, shapes.to_file)(path)
    found, flaws = areas(None, path.name)
    assert found.residents.toarray() == pytest.approx(np.diag(table.Population), abs=1)
    assert found.groups.sum().to_dict() == {"low_income": 1800, "pct_old": 1600}
    assert [flaw.example for flaw in flaws] == ['"acres"']


def test_a_shapefile_is_found_in_a_zips_subfolder(table, areas, tmp_path):
    polygons(table).to_file(tmp_path / "tracts.shp")
    with zipfile.ZipFile(tmp_path / "areas.zip", "w") as archive:
        for file in tmp_path.glob("tracts.*"):
            archive.write(file, f"census/2030/{file.name}")
            archive.writestr(f"__MACOSX/census/._{file.name}", "")
    assert areas(None, "areas.zip")[0].table.people.sum() == 8000


def test_of_several_layers_none_is_guessed(table, areas, tmp_path):
    polygons(table[1:2]).to_file(tmp_path / "areas.gpkg", layer="town")
    polygons(table).to_file(tmp_path / "areas.gpkg", layer="tracts")
    polygons(table[["lon", "lat", "Name"]]).to_file(tmp_path / "areas.gpkg", layer="labels")
    with pytest.raises(InputError, match='several layers that could be meant: "town", "tracts"; name one'):
        areas(None, "areas.gpkg")
    assert len(areas(None, "areas.gpkg", sheets="tracts")[0].table) == 9


def test_a_map_past_the_limit_is_refused_unread(areas, monkeypatch):
    monkeypatch.setattr("pipeline.tables.maps.MOST_OWN_FILE_BYTES", 5)
    with pytest.raises(InputError, match="has 6 bytes, and the limit is 5"):
        areas("{{{{{{", "areas.geojson")


def three(column, cells):
    """Areas of 1,000, 2,000 and 4,000 people."""
    return pd.DataFrame({"lon": [3, 3.001, 3.002], "lat": 1.5, "people": [1000, 2000, 4000], column: cells})


@pytest.mark.parametrize(
    ("column", "cells", "members"),
    [
        ("poor", ["1\u00a0000", "", "1 000"], 2000),
        ("poor", [0.5, 0.25, 0], 1000),
        ("LowIncPct", [10, 20, 5], 700),
        ("poor", ["10%", "20 %", "5%"], 700),
        ("pct_poor", [0.1, 0.2, 0.5], 25),
        ("% poor", [10, -666666666, "(X)"], 100),
        ("poverty_rate", [10.5, 20, 5], 705),
        ("age_65_plus", [10, 20, 5], 35),
    ],
)
def test_a_group_is_read_as_counts_shares_or_percentages(areas, column, cells, members):
    assert areas(three(column, cells))[0].groups.sum().tolist() == [pytest.approx(members)]


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        *((name, [31, 44, 37]) for name in ("STATEFP", "median_age", "poor_moe", "B17001_002M", "M_POV", "TRACTCE")),
        ("anything", ["06", "07", "12"]),
        ("anything", [53, 53, 53]),
        ("poor", [10.5, 20.25, 5]),
        ("poor", [10, 20, "about 900"]),
        ("poor", [10, 20, 5000]),
    ],
)
def test_a_column_that_may_count_no_people_is_no_group_and_is_named(areas, column, cells):
    found, (flaw,) = areas(three(column, cells))
    assert found.groups.empty and column in flaw.example


def test_settings_name_a_group_and_say_how_it_is_read(areas):
    found, flaws = areas(three("pct", [0.1, 0.2, 0.5]).assign(old=5), groups=["PCT"], read_as={"pct": "shares"})
    assert (found.groups.sum().to_dict(), flaws) == ({"pct": 2500}, [])


def test_the_pieces_of_an_area_count_once_and_a_totals_row_is_no_area(areas):
    found, _ = areas("name,lon,lat,people\nA,3,1.5,20\nB,3,1.51,5\nA,3.001,1.5,20\nTotal,6,3.01,25")
    assert found.table.people.tolist() == [20, 5]
    assert found.table.geom_type.tolist() == ["MultiPoint", "Point"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "lon,lat,people\n3,1.5,-2", 'line 2: people "-2" is negative'),
        ("a.csv", "lon,lat,homes\n3,1.5,2", 'no column "people"'),
        ("a.csv", "x,y,people\n333958,166998,2", 'y "166998" is not a latitude'),
        ("a.csv", "lon,lat,people\n1.5,3,2", "lies near a stop"),
        ("a.csv", "lon,lat,year,people\n3,1.5,2020,20\n3,1.5,2030,22", 'differ in "year"'),
        ("a.geojson", json.dumps({"type": "FeatureCollection", "features": [POINT, POINT | {"type": ""}]}), "Feature"),
        ("a.geojson", "{", "cannot read .* as a map"),
    ],
)
def test_areas_that_cannot_be_used_are_an_error(areas, name, text, message):
    with pytest.raises(InputError, match=message):
        areas(text, name)


def late_from_the_north(town):
    """Route N's buses reach the hub just after the others have left."""
    return Plan(np.where(town.network().trips.trip_id.str.startswith("Nin"), 7, 0).astype(np.int32))


@pytest.mark.slow
def test_people_go_to_the_jobs_in_the_morning_and_a_group_that_loses_its_connections_is_named(table, tmp_path):
    model = spokes().model({"data": {"areas": saved(table, tmp_path / "areas.csv")}})
    morning, _, evening = (period.pattern.arrivals for period in model.travel.periods(0))
    assert morning[table.jobs > 0].sum() / morning.sum() > 0.7 > 0.45 > evening[table.jobs > 0].sum() / evening.sum()
    found = evaluate_plan(model, late_from_the_north(spokes()), SEARCH.model_copy(update={"effort": 1}))
    areas, groups = found.areas.areas.set_index("name"), found.areas.groups.set_index("group")
    assert set(areas.minutes_saved_a_journey.nsmallest(2).index) == {"N1", "N2"}
    assert groups.fares_worse.to_dict() == {"everyone": False, "low_income": True, "pct_old": False}
    kept = areas.journeys_share * (1 - areas.lost_share)
    parts = kept * areas.minutes_saved_a_journey
    assert parts.sum() / kept.sum() == pytest.approx(groups.minutes_saved_a_journey["everyone"])
    low, high = found.doubt.ends
    assert low <= found.gain.minutes_saved_a_journey < 2 * high < 0


def test_the_report_maps_the_areas_and_names_the_group(table, tmp_path, open_page):
    polygons(table.assign(Name=table.Name + "</script>")).to_file(path := tmp_path / "areas.gpkg")
    before, after = spokes(), spokes()
    for row in after.tables["stop_times"]:
        if row["trip_id"].startswith("Nin"):
            row["arrival_time"] = row["departure_time"] = str(pd.Timedelta(row["arrival_time"]) + pd.Timedelta("7min"))[
                -8:
            ]
    feeds = before.save(tmp_path / "before.zip"), after.save(tmp_path / "after.zip")
    folder = syncbus.compare(*feeds, tmp_path / "out", {"data": {"areas": path}, "search": {"processes": 1}}).folder
    features = json.loads((folder / "areas.geojson").read_text())["features"]
    assert [each["properties"]["people"] for each in features] == pd.read_csv(folder / "areas.csv").people.tolist()
    assert pd.read_csv(folder / "groups.csv").query("fares_worse").group.tolist() == ["low_income"]
    page = open_page(folder / "report.html")
    page.click("[data-tab=summary]")
    assert page.locator("#area-map path[data-tip]").count() == 8
    assert "low_income fares clearly worse" in page.locator("#summary").inner_text()
    assert page.locator("#area-list tbody tr").first.inner_text().startswith("N")
    assert " to " in page.locator("h1").first.text_content()
