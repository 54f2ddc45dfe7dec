"""Areas with their people, jobs and groups of people, and the stops that serve each."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from pipeline.demand.gravity import service_at_stops
from pipeline.demand.groups import amounts, groups_of_people
from pipeline.errors import InputError
from pipeline.network.network import Network
from pipeline.plurals import counted
from pipeline.tables.columns import Kind
from pipeline.tables.maps import SHAPE, layers_of
from pipeline.tables.reader import ROUTINE, UNUSED, Reader
from pipeline.tables.table import Table

AREAS = Kind(
    "areas",
    {
        "people": (
            "people",
            "population",
            "pop",
            "(total|tot)_(population|pop)",
            "residents",
            "inhabitants",
            r"pop(ulation)?_\d{4}",
        ),
        "jobs": ("jobs", "employment", "total_jobs", "workplaces"),
        "id": ("area_id", r"geo_id(\d\d)?", "id", "code", "zone_id"),
        "name": ("name", "area_name", "area", "neighbou?rhood"),
        "lon": ("lon", "longitude", "lng", "long", "x"),
        "lat": ("lat", "latitude", "y"),
        SHAPE: (SHAPE,),
    },
    (("people",), ("lon", SHAPE), ("lat", SHAPE)),
    sheets_of=layers_of,
)
REACH_METRES, FADING_METRES = 1000, 300
"""People use the stops within the first distance of their area. A stop's draw falls by e over the second."""
OUTWARD_SHARES = np.array([0.85, 0.5, 0.2])
"""Of the journeys in each period of the day, those that start at home. An assumption."""
UNPLACED_SHARE = 0.2
"""Of journeys' ends, this share follows the service: not every one is a home or a job."""


@dataclass(frozen=True)
class Areas:
    """`table` has area_id, name, people and jobs, in degrees. `groups` has each group's people in each area.

    `residents` has a row for each area and a column for each stop: the people who use it. `homes` and `jobs` are each
    stop's riders of that kind for each bus, with a mean of 1. They are 1 at a stop that no area is near.
    """

    table: gpd.GeoDataFrame
    groups: pd.DataFrame
    residents: csr_array
    homes: np.ndarray
    jobs: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return (self.homes + self.jobs) / 2

    def ways(self, origin: np.ndarray, destination: np.ndarray, period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Weights for a journey's being the way out from home, and the way back."""
        outward = OUTWARD_SHARES[period] * self.homes[origin] * self.jobs[destination]
        return outward, (1 - OUTWARD_SHARES[period]) * self.jobs[origin] * self.homes[destination]


def read_areas(reader: Reader, groups: tuple[str, ...], network: Network) -> Areas:
    """Without named `groups`, every column that could count some of an area's people is one."""
    table = reader.table()
    shapes = _shapes(table)
    table = table.where(
        reader.sift(shapes, (shapes.isna() | shapes.is_empty, "the area has no position", UNUSED)).index
    )
    table, shapes = _joined(table, shapes[table.rows.index].make_valid(), reader)
    people, jobs = (amounts(table, name, reader.flaws) for name in ("people", "jobs"))
    shares = _stop_shares(shapes.to_crs(network.projection), network)
    if not (shares.T @ people).any():
        raise InputError(
            f"no area of {reader.file} with people lies near a stop; check its coordinates and their system"
        )
    numbers = pd.Series(np.arange(1, len(table) + 1), table.rows.index).astype("str")
    ids = table.text("id").where(table.text("id") != "", numbers)
    labels = table.text("name").where(table.text("name") != "", ids)
    columns = {"area_id": ids.array, "name": labels.array, "people": people, "jobs": jobs}
    near = shares.sum(axis=0) > 0
    homes, work = (_for_each_bus(shares.T @ each, near, network) for each in (people, jobs))
    found = groups_of_people(reader, table, groups, people)
    reader.receipt.total = f"{people.sum():,.0f} people in {counted(len(table), 'area')}"
    return Areas(gpd.GeoDataFrame(columns, geometry=shapes), found, csr_array(shares * people[:, None]), homes, work)


def _shapes(table: Table) -> gpd.GeoSeries:
    if table.unit == "feature":
        return gpd.GeoSeries.from_wkb(
            table.text(SHAPE).to_numpy(object, na_value=None, copy=True), table.rows.index, 4326, "ignore"
        )
    east, north = (table.require(["lon", "lat"]).numbers(name, small=True) for name in ("lon", "lat"))
    table.refuse(np.abs(north) > 90, "lat", "is not a latitude; write degrees from -90 to 90")
    table.refuse(np.abs(east) > 360, "lon", "is not a longitude; write degrees from -180 to 180")
    return gpd.GeoSeries(np.where(np.isnan(east + north), None, shapely.points(east, north)), table.rows.index, 4326)


def _joined(table: Table, shapes: gpd.GeoSeries, reader: Reader) -> tuple[Table, gpd.GeoSeries]:
    """Rows with one id and the same people are pieces of one area, such as its islands."""
    names = table.text("id" if reader.has("id") else "name")
    names = names.where(names != "", names.index.astype("str") + "\0")
    area = table.rows.groupby([names, table.text("people"), table.text("jobs")], sort=False).ngroup()
    whole = table.where(reader.sift(area, (area.duplicated(), "the row is a further piece of an area", ROUTINE)).index)
    # One place with other figures is another year's, or another group's.
    reader.check_repeats(shapes[whole.rows.index].to_wkb().to_frame(), whole.rows[list(reader.others)], adds_up=False)
    shapes = gpd.GeoDataFrame(geometry=shapes).dissolve(area).geometry if len(whole) < len(table) else shapes
    return whole, shapes.reset_index(drop=True)


def _stop_shares(shapes: gpd.GeoSeries, network: Network) -> csr_array:
    """For each area and stop, the share of its people who go there. Fewer go at all where the nearest stop is far."""
    service = service_at_stops(network)
    stops = np.flatnonzero(np.isfinite(network.positions).all(axis=1) & (service > 0))
    points = shapely.points(network.positions[stops])
    outlines = shapes.to_numpy()
    outlines = np.where(np.isfinite(shapely.bounds(outlines)).all(axis=1), outlines, None)
    area, point = shapely.STRtree(points).query(outlines, "dwithin", REACH_METRES)
    closeness = pd.Series(np.exp(-shapely.distance(outlines[area], points[point]) / FADING_METRES))
    draw = closeness * service[stops[point]]
    shares = draw / draw.groupby(area).transform("sum") * closeness.groupby(area).transform("max")
    return csr_array((shares.to_numpy(), (area, stops[point])), shape=(len(outlines), len(service)))


def _for_each_bus(amounts: np.ndarray, near: np.ndarray, network: Network) -> np.ndarray:
    service = service_at_stops(network)[near]
    factors = np.ones(len(near))
    if amounts.any():
        factors[near] = UNPLACED_SHARE + (1 - UNPLACED_SHARE) * amounts[near] / amounts.sum() * service.sum() / service
    return factors
