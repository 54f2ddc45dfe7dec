"""Areas with their people, jobs and groups of people, and the stops that serve each."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from pipeline.demand.gravity import service_at_stops
from pipeline.demand.record_files import Aliases, named_columns
from pipeline.errors import Flaws, InputError
from pipeline.network.agency_tables import TOTALS
from pipeline.network.network import Network
from pipeline.observations.cells import MISSING
from pipeline.observations.files import opened
from pipeline.tables.cells import GROUPED, LOOKALIKES, PLAIN
from pipeline.tables.files import read_table
from pipeline.tables.header import column_name
from pipeline.tables.table import Table

AREA_COLUMNS: Aliases = {
    "people": ("people", "population", "pop", "total_population", "total_pop", "residents", "inhabitants"),
    "jobs": ("jobs", "employment", "total_jobs", "workplaces"),
    "id": ("area_id", "id", "geoid", "code", "zone_id"),
    "name": ("name", "area_name", "area", "neighbourhood", "neighborhood"),
    "lon": ("lon", "longitude", "lng", "long", "x"),
    "lat": ("lat", "latitude", "y"),
}
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
SIDE_ENDINGS = (".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".id", ".mid")
"""Of the files that belong to a shapefile or a MapInfo table."""
PERCENT = re.compile(r"(^|_)(pct|percent|percentage)(_|$)|%")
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


def side_files(path: Path) -> list[Path]:
    beside = sorted(path.parent.glob("*")) if path.suffix.lower() in (".shp", ".tab", ".mif") else []
    return [file for file in beside if file.stem == path.stem and file.suffix.lower() in SIDE_ENDINGS]


def read_areas(path: Path, groups: tuple[str, ...], network: Network, code_page: str | None, flaws: Flaws) -> Areas:
    """Without named `groups`, every column that could count some of an area's people is one."""
    table, shapes = _points(path, code_page) if path.suffix.lower() in TABLE_ENDINGS else _shapes(path)
    names = named_columns(list(table.rows), AREA_COLUMNS)
    table.require([names.get("people", "people")])
    placed = (~shapes.isna() & ~shapes.is_empty).to_numpy()
    flaws.note("unplaced_area", "areas with no position are left out", table.rows.index[~placed], f"{path} line ")
    naming = [names[name] for name in ("id", "name") if name in names]
    is_total = table.rows[naming].map(lambda cell: bool(TOTALS.fullmatch(cell))).any(axis=1).to_numpy(bool)
    flaws.note("totals_row", "totals rows are left out", table.rows.index[is_total & placed], f"{path} line ")
    table = table.where(placed & ~is_total)
    shapes = shapes[placed & ~is_total].make_valid().reset_index(drop=True)
    people, jobs = (_amounts(table, names.get(name, name)) for name in ("people", "jobs"))
    shares = _stop_shares(shapes.to_crs(network.projection), network)
    if not (shares.T @ people).any():
        raise InputError(f"no area of {path} with people lies near a stop; check its coordinates and their system")
    numbers = pd.Series(np.arange(1, len(table) + 1), table.rows.index).astype("str")
    ids = table.text(names.get("id", "id"))
    ids = ids.where(ids != "", numbers)
    labels = table.text(names.get("name", "name"))
    columns = {"area_id": ids.array, "name": labels.where(labels != "", ids).array, "people": people, "jobs": jobs}
    near = shares.sum(axis=0) > 0
    homes, work = (_for_each_bus(shares.T @ each, near, network) for each in (people, jobs))
    found = _groups(table, groups, {*names.values()}, people, flaws)
    return Areas(gpd.GeoDataFrame(columns, geometry=shapes), found, csr_array(shares * people[:, None]), homes, work)


def _points(path: Path, code_page: str | None) -> tuple[Table, gpd.GeoSeries]:
    table = read_table(path, (), code_page, hints=[name for names in AREA_COLUMNS.values() for name in names])
    names = named_columns(list(table.rows), AREA_COLUMNS)
    lon, lat = (names.get(name, name) for name in ("lon", "lat"))
    table.require([lon, lat])
    east, north = table.numbers(lon, small=True), table.numbers(lat, small=True)
    table.refuse(np.abs(north) > 90, lat, "is not a latitude; write degrees from -90 to 90")
    table.refuse(np.abs(east) > 360, lon, "is not a longitude; write degrees from -180 to 180")
    return table, gpd.GeoSeries(np.where(np.isnan(east + north), None, shapely.points(east, north)), crs=4326)


def _shapes(path: Path) -> tuple[Table, gpd.GeoSeries]:
    """The table's lines are the features' numbers."""
    with opened(path):
        pass
    try:
        with warnings.catch_warnings(action="ignore"):
            is_arrow = path.suffix.lower() in (".parquet", ".geoparquet", ".feather")
            read = gpd.read_feather if path.suffix.lower() == ".feather" else gpd.read_parquet
            frame = read(path) if is_arrow else gpd.read_file(path)
    except (RuntimeError, ValueError, OSError, shapely.errors.GEOSException) as error:
        reason = " ".join(str(error).split())[:160]
        raise InputError(f"cannot read {path} as a map ({reason}); save it as GeoJSON or GeoPackage") from None
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{path} holds no shapes; give polygons or points, or a CSV with lon and lat")
    shapes = (frame.geometry.to_crs(4326) if frame.crs else frame.geometry.set_crs(4326)).force_2d()
    if (np.abs(np.nan_to_num(shapes.total_bounds)) > [360, 90, 360, 90]).any():
        raise InputError(f"{path} is not in degrees, and does not name its coordinate system; save it with one")
    cells = pd.DataFrame(frame.drop(columns=frame.geometry.name)).astype("str").fillna("")
    cells = cells.set_axis([column_name(str(name)) for name in cells], axis=1).set_axis(np.arange(1, len(cells) + 1))
    return Table(str(path), cells.loc[:, ~cells.columns.duplicated()]), shapes


def _amounts(table: Table, column: str) -> np.ndarray:
    """A census leaves a blank where it has nobody, or will not say."""
    known = ~table.text(column).isin(MISSING).to_numpy()
    amounts = np.zeros(len(table))
    amounts[known] = table.where(known).numbers(column)
    table.refuse(amounts < 0, column, "is negative; a count is 0 or more")
    return amounts


def _groups(table: Table, named: tuple[str, ...], taken: set[str], people: np.ndarray, flaws: Flaws) -> pd.DataFrame:
    wanted = [column_name(name) for name in named]
    table.require(wanted)
    groups, passed = {}, []
    for column in wanted or [name for name in table.rows if name and name not in taken]:
        if not wanted and not _is_mostly_numbers(table, column):
            continue
        try:
            members = _amounts(table, column)
        except InputError as error:
            if wanted:
                raise
            flaws.note("unread_group", "a column with a cell that counts nobody is no group", [str(error)])
            continue
        if PERCENT.search(column):
            members *= people / (100 if members.max() > 1 else 1)
        elif members.max() <= 1 and (members % 1).any():
            members *= people
        too_many = members > people + 0.5
        if wanted:
            table.refuse(too_many, column, "is more than the area's people; give a count of them, or a share")
        if too_many.any() or (not wanted and re.search(r"(^|_)(object|f|geo)?id$|code$|^shape_", column)):
            passed.append(f'"{column}"')
        else:
            groups[column] = np.minimum(members, people)
    flaws.note("unread_column", f"columns of {table.name} that cannot count an area's people are no groups", passed)
    return pd.DataFrame(groups, range(len(table)))


def _is_mostly_numbers(table: Table, column: str) -> bool:
    """Of 0 or more, however they are written."""
    cells = [cell.translate(LOOKALIKES) for cell in table.text(column).tolist() if cell not in MISSING]
    numbers = [cell for cell in cells if PLAIN.fullmatch(cell) or GROUPED.fullmatch(cell)]
    return 2 * sum(cell[0] != "-" for cell in numbers) > len(cells)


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
