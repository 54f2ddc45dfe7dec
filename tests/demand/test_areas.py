"""Made-up areas: reading them, the demand that they shape, and who gains and loses."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import syncbus
from pipeline.demand.areas import read_areas
from pipeline.errors import Flaws, InputError
from pipeline.evaluation.evaluation import evaluate_plan
from pipeline.network.plan import Plan
from tests.demand.made_up import saved, spokes
from tests.town import SEARCH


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


@pytest.mark.parametrize("ending", ["csv", "geojson", "gpkg", "shp", "parquet"])
def test_points_and_polygons_give_the_same_people_and_groups(table, spoke_network, tmp_path, ending):
    path, shapes = tmp_path / f"areas.{ending}", polygons(table)
    {"csv": lambda path: saved(table, path), "parquet": shapes.to_parquet}.get(ending, shapes.to_file)(path)
    areas = read_areas(path, (), spoke_network, None, flaws := Flaws())
    assert areas.residents.toarray() == pytest.approx(np.diag(table.Population), abs=1)
    assert areas.groups.sum().to_dict() == {"low_income": 1800, "pct_old": 1600}
    assert [flaw.example for flaw in flaws] == ['"acres"']


@pytest.mark.parametrize(
    ("cell", "others", "total"), [("1\u00a0000", "", 2000), ("1 000", "0", 2000), ("about 900", "0", None)]
)
def test_a_group_is_never_left_out_in_silence(table, spoke_network, tmp_path, cell, others, total):
    written = table.drop(columns="acres").assign(**{"low income": np.where(table["low income"], cell, others)})
    areas = read_areas(saved(written, tmp_path / "areas.csv"), (), spoke_network, None, flaws := Flaws())
    assert areas.groups.sum().get("low_income") == total
    assert [cell in flaw.example for flaw in flaws] == [True] * (total is None)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "lon,lat,people\n3,1.5,-2", 'line 2: people "-2" is negative'),
        ("a.csv", "lon,lat,homes\n3,1.5,2", 'no column "people"'),
        ("a.csv", "x,y,people\n333958,166998,2", 'y "166998" is not a latitude'),
        ("a.csv", "lon,lat,people\n1.5,3,2", "lies near a stop"),
        ("a.geojson", "{", "cannot read .* as a map"),
    ],
)
def test_areas_that_cannot_be_used_are_an_error(spoke_network, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_areas(tmp_path / name, (), spoke_network, None, Flaws())


def test_a_totals_row_is_no_area(spoke_network, tmp_path):
    (path := tmp_path / "areas.csv").write_text("name,lon,lat,people\nA,3,1.5,20\nB,3,1.51,5\nTotal,6,3.01,25")
    assert read_areas(path, (), spoke_network, None, Flaws()).table.people.tolist() == [20, 5]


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
    assert page.locator("#area-map path[data-tip]").count() == 8
    assert "low_income fares clearly worse" in page.locator("#summary").inner_text()
    assert page.locator("#area-list tbody tr").first.inner_text().startswith("N")
    assert " to " in page.locator("h1").inner_text()
