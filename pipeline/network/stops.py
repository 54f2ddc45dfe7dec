"""Stops, placed in a local metric projection."""

import geopandas as gpd
import numpy as np
import pandas as pd

from pipeline.errors import Flaws
from pipeline.network.kit import gtfs_kit
from pipeline.tables.table import Table


def read_stops(table: Table, flaws: Flaws, projection: str | None = None) -> tuple[pd.DataFrame, str]:
    """The stops as `Network` describes them, with `blank` where the file gives no position, and their projection."""
    lat, lon = table.numbers("stop_lat", small=True), table.numbers("stop_lon", small=True)
    table.refuse(np.abs(lat) > 90, "stop_lat", "is not a latitude; write degrees from -90 to 90")
    table.refuse(np.abs(lon) > 360, "stop_lon", "is not a longitude; write degrees from -180 to 180")
    ids = pd.Index(table.text("stop_id"))
    parent = ids.get_indexer(table.text("parent_station"))
    station = np.where((parent >= 0) & (table.text("parent_station") != ""), parent, np.arange(len(ids)))
    orphans = ids[(parent < 0) & (table.text("parent_station") != "")]
    flaws.note("missing_station", "stops whose parent_station is not listed stand alone", orphans, "stop ")
    blank = np.isnan(lat) | np.isnan(lon)
    unplaced = blank | ((lat == 0) & (lon == 0))
    is_stop = table.codes("location_type").isin(["", "0"]).to_numpy()
    flaws.note("unplaced_stop", "stops at 0,0 or with no position are not walked to", ids[unplaced & is_stop], "stop ")
    lat, lon = (np.where(unplaced, np.nan, degrees) for degrees in (lat, lon))
    projection = projection or _local_projection(lon[~unplaced], lat[~unplaced])
    x, y = project(lon, lat, projection).T
    names = table.text("stop_name").where(table.text("stop_name") != "", table.text("stop_id"))
    columns = {"lon": lon, "lat": lat, "x": x, "y": y, "station": station, "blank": blank}
    return pd.DataFrame(
        {"stop_id": ids, "name": names.array, "code": table.text("stop_code").array, **columns}
    ), projection


def project(lon: np.ndarray, lat: np.ndarray, projection: str) -> np.ndarray:
    """Rows of x and y in metres; NaN where there is no position."""
    points: gpd.GeoDataFrame = gtfs_kit.geometrize_stops(pd.DataFrame({"stop_lon": lon, "stop_lat": lat}))
    placed = points.to_crs(projection).geometry
    positions = np.column_stack([placed.x, placed.y])
    return np.where(np.isfinite(positions), positions, np.nan)


def _local_projection(lon: np.ndarray, lat: np.ndarray) -> str:
    """Centred on the network, so that it holds across the 180th meridian and near the poles, where UTM does not."""
    if len(lon) == 0:
        return "+proj=stere +lat_0=0 +lon_0=0 +datum=WGS84"
    offsets = (lon - lon[0] + 180) % 360 - 180
    centre = (lon[0] + np.median(offsets) + 180) % 360 - 180
    return f"+proj=stere +lat_0={np.median(lat):.4f} +lon_0={centre:.4f} +datum=WGS84"
