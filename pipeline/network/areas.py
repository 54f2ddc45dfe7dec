"""The groups of stops that [zones] names, by id or by the polygons of a GeoJSON file."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from pipeline.errors import InputError
from pipeline.network.names import stops_called
from pipeline.network.network import Network
from pipeline.settings.places import Area
from pipeline.text.decoding import decode, read_bytes


def stops_in(network: Network, area: Area, key: str) -> list[tuple[str | None, np.ndarray]]:
    """A name and a mask over the stops: one for a list of stops, and one for each polygon that holds any."""
    if area.geojson is None:
        return [(area.name, stops_called(network, area.stops, f"{key}.stops"))]
    lon, lat = network.stops.lon.to_numpy(), network.stops.lat.to_numpy()
    groups = [
        (name or area.name, np.any([shapely.intersects_xy(outline, lon + turn, lat) for turn in (-360, 0, 360)], 0))
        for name, outline in _polygons(area.geojson)
    ]
    if not any(inside.any() for _, inside in groups):
        raise InputError(f"{key}: no stop lies inside {area.geojson}; its points must be [longitude, latitude]")
    return [(name, inside) for name, inside in groups if inside.any()]


def _polygons(path: Path) -> Iterator[tuple[str | None, Any]]:
    try:
        content = json.loads(decode(read_bytes(path), str(path)).text)
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        names = [(feature.get("properties") or {}).get("name") for feature in features]
        outlines = [shapely.from_geojson(json.dumps(feature.get("geometry", feature))) for feature in features]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path} is not GeoJSON ({error}); export the polygons again") from None
    for number, (name, outline) in enumerate(zip(names, outlines, strict=True), 1):
        if outline.geom_type not in ("Polygon", "MultiPolygon"):
            raise InputError(f"{path} feature {number} is a {outline.geom_type}; draw each zone as a polygon")
        yield None if name is None else str(name), outline
