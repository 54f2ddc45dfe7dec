"""The layers of a map, as tables. Each has a column of shapes, in degrees, as hexadecimal WKB."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path, PurePosixPath

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.errors import InputError
from pipeline.tables.decoding import opened
from pipeline.tables.formats import sheets_of
from pipeline.tables.limits import MOST_BYTES, MOST_OWN_FILE_BYTES, check_limit
from pipeline.tables.table import Names, Sheet, Table

SHAPE = "geometry"
FEATURE = re.compile(rb'"geometry"\s*:\s*\{')
"""GDAL passes over a broken one without a word."""
TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
BINARY_ENDINGS = (".shp", ".gpkg", ".fgb", ".tab", ".parquet", ".geoparquet", ".feather")
TEXT_ENDINGS = (".geojson", ".json", ".kml", ".gml", ".mif")
SIDE_ENDINGS = (".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".id", ".mid")
"""Of the files that belong to a shapefile or a MapInfo table."""


def side_files(path: Path) -> list[Path]:
    beside = sorted(path.parent.glob("*")) if path.suffix.lower() in (".shp", ".tab", ".mif") else []
    return [file for file in beside if file.stem == path.stem and file.suffix.lower() in SIDE_ENDINGS]


def layers_of(path: Path, expected: list[str], code_page: str | None) -> list[Sheet]:
    """Or the sheets, if the file is a plain table."""
    if path.suffix.lower() in TABLE_ENDINGS:
        return sheets_of(path, expected, code_page)
    import pyogrio  # It loads GDAL, and most runs read no map.

    with opened(path), _named_faults(path):
        if path.suffix.lower() in (".parquet", ".geoparquet", ".feather"):
            frame = gpd.read_feather(path) if path.suffix.lower() == ".feather" else gpd.read_parquet(path)
            return [_layer(path, "", [name for name in frame if name != frame.geometry.name], lambda: frame)]
        found = [(source, name) for source in _sources(path) for name, shapes in pyogrio.list_layers(source) if shapes]
        layers = [
            _layer(path, name, pyogrio.read_info(source, name)["fields"], partial(gpd.read_file, source, layer=name))
            for source, name in found
        ]
    if not layers:
        raise InputError(f"{path} holds no shapes; give polygons or points, or a CSV with lon and lat")
    return layers


def _sources(path: Path) -> list[str]:
    """The file, or the maps in a zip, at any depth. One in text takes many times its size in memory."""
    sizes = {str(path): path.stat().st_size}
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = {PurePosixPath(entry.filename): entry.file_size for entry in archive.infolist()}
        check_limit(sum(members.values()), MOST_BYTES, str(path), "bytes when unpacked")
        maps = [name for name in members if name.suffix.lower() in (*BINARY_ENDINGS, *TEXT_ENDINGS)]
        inside = {f"/vsizip/{path.resolve()}/{name}": members[name] for name in maps if name.name[0] != "."}
        sizes = inside or sizes
    for source, size in sizes.items():
        is_binary = source.lower().endswith((*BINARY_ENDINGS, ".zip"))
        check_limit(size, MOST_BYTES if is_binary else MOST_OWN_FILE_BYTES, str(path), "bytes")
    return list(sizes)


def _layer(path: Path, title: str, fields: list[str], read: Callable[[], gpd.GeoDataFrame]) -> Sheet:
    @cache
    def cells() -> Table:
        with _named_faults(path):
            frame = read()
            shapes = (frame.geometry.to_crs(4326) if frame.crs else frame.geometry).force_2d()
        if path.suffix.lower().endswith("json") and len(FEATURE.findall(path.read_bytes())) > len(frame):
            raise InputError(f'{path} has shapes whose "type" is not "Feature"; mend them, or export it again')
        if (np.abs(np.nan_to_num(shapes.total_bounds)) > [360, 90, 360, 90]).any():
            raise InputError(f"{path} is not in degrees, and does not name its coordinate system; save it with one")
        rows = pd.DataFrame(frame[list(fields)]).assign(**{SHAPE: shapes.to_wkb(hex=True)}).astype("str").fillna("")
        rows = rows.set_axis([str(index) for index in range(rows.shape[1])], axis=1)
        return Table(str(path), rows.set_axis(np.arange(1, len(rows) + 1)), unit="feature")

    def parts(names: Names) -> Iterator[Table]:
        yield cells().picked(names)

    return Sheet([*map(str, fields), SHAPE], parts, title, stacks=False)


@contextmanager
def _named_faults(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile, shapely.errors.GEOSException):
        raise InputError(f"cannot read {path} as a map; save it as GeoJSON or GeoPackage") from None
