"""Stops, placed in a local metric projection."""

from functools import lru_cache

import numpy as np
import pandas as pd
from pyproj import Transformer

from pipeline.arrays import Columns, rows_of
from pipeline.errors import Flaws
from pipeline.tables.table import TEXT, Table


def read_stops(table: Table, flaws: Flaws, projection: str | None = None) -> tuple[Columns, str]:
    """The stops as `Network` describes them, with `blank` where the file gives no position, and their projection."""
    lat, lon = table.numbers("stop_lat", small=True), table.numbers("stop_lon", small=True)
    table.refuse(np.abs(lat) > 90, "stop_lat", "is not a latitude; write degrees from -90 to 90")
    table.refuse(np.abs(lon) > 360, "stop_lon", "is not a longitude; write degrees from -180 to 180")
    ids, names, parents = (table.text(name).array for name in ("stop_id", "stop_name", "parent_station"))
    parent, has_parent = rows_of(parents, ids), parents != ""
    station = np.where((parent >= 0) & has_parent, parent, np.arange(len(ids)))
    orphans = ids[(parent < 0) & has_parent]
    flaws.note("missing_station", "stops whose parent_station is not listed stand alone", orphans, "stop ")
    blank = np.isnan(lat) | np.isnan(lon)
    unplaced = blank | ((lat == 0) & (lon == 0))
    is_stop = rows_of(table.codes("location_type"), ["", "0"]) >= 0
    flaws.note("unplaced_stop", "stops at 0,0 or with no position are not walked to", ids[unplaced & is_stop], "stop ")
    lat, lon = (np.where(unplaced, np.nan, degrees) for degrees in (lat, lon))
    projection = projection or _local_projection(lon[~unplaced], lat[~unplaced])
    x, y = project(lon, lat, projection).T
    names = pd.array([name or stop_id for name, stop_id in zip(names.tolist(), ids.tolist(), strict=True)], TEXT)
    texts = {"stop_id": ids, "name": names, "code": table.text("stop_code").array}
    return texts | {"lon": lon, "lat": lat, "x": x, "y": y, "station": station, "blank": blank}, projection


def project(lon: np.ndarray, lat: np.ndarray, projection: str) -> np.ndarray:
    """Rows of x and y in metres; NaN where there is no position."""
    positions = np.column_stack(_transformer(projection).transform(lon.tolist(), lat.tolist()))
    return np.where(np.isfinite(positions), positions, np.nan)


@lru_cache
def _transformer(projection: str) -> Transformer:
    return Transformer.from_crs("EPSG:4326", projection, always_xy=True)


def _local_projection(lon: np.ndarray, lat: np.ndarray) -> str:
    """Centred on the network, so that it holds across the 180th meridian and near the poles, where UTM does not."""
    if len(lon) == 0:
        return "+proj=stere +lat_0=0 +lon_0=0 +datum=WGS84"
    offsets = (lon - lon[0] + 180) % 360 - 180
    centre = (lon[0] + np.median(offsets) + 180) % 360 - 180
    return f"+proj=stere +lat_0={np.median(lat):.4f} +lon_0={centre:.4f} +datum=WGS84"
