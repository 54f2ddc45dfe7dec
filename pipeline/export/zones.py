"""The zones as GeoJSON."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from pipeline.arrays import members
from pipeline.assignment.model import RiderModel
from pipeline.printable import json_text

MARGIN_METRES = 30


def zone_table(model: RiderModel, connections: pd.DataFrame) -> pd.DataFrame:
    """Each zone's `geometry` around its stops, with the figures of `connection_rows` summed up for it."""
    network, zones = model.network, model.zones
    stops = network.stops.assign(zone=zones.of_stop)[zones.of_stop >= 0].sort_values("zone", kind="stable")
    placed = stops.dropna(subset=["x", "y"])
    points = np.full(len(zones.table), None, object)
    if len(placed):
        shapely.multipoints(placed[["x", "y"]].to_numpy(), indices=placed.zone.to_numpy(), out=points)
    outlines = shapely.buffer(shapely.convex_hull(points), MARGIN_METRES, quad_segs=3)
    ids = stops.stop_id.to_numpy()
    table = zones.table.assign(stop_ids=[ids[own].tolist() for own in members(stops.zone.to_numpy())])
    table = table.join(zone_figures(connections).reindex(table.zone_id.tolist()).set_axis(table.index))
    table = table.fillna({"transfers_share_before": 0, "transfers_share_after": 0})
    degrees = Transformer.from_crs(network.projection, 4326, always_xy=True).transform
    return table.assign(volumes=model.volumes, geometry=shapely.transform(outlines, degrees, interleaved=False))


def zone_figures(connections: pd.DataFrame) -> pd.DataFrame:
    """By zone_id: transfers_share and wait_minutes, each with the endings _before and _after."""
    figures = {}
    for when in ("before", "after"):
        share = connections[f"transfers_share_{when}"].astype(float)
        total = share.groupby(connections.zone_id).sum()
        waited = (share * connections[f"wait_minutes_{when}"].astype(float)).groupby(connections.zone_id).sum()
        figures[f"transfers_share_{when}"] = total.round(6)
        figures[f"wait_minutes_{when}"] = (waited / total).round(2)
    return pd.DataFrame(figures)


def write_geojson(zones: pd.DataFrame, path: Path) -> None:
    """Their `geometry` is in degrees. One that crosses the 180th meridian must not go the long way round the world."""
    outlines = np.array(zones.geometry, object)
    points, outline = shapely.get_coordinates(outlines, return_index=True)
    points[:, 0] -= 360 * np.round((points[:, 0] - points[np.searchsorted(outline, outline), 0]) / 360)
    outlines = shapely.orient_polygons(shapely.set_coordinates(outlines, points.round(6)))
    table = zones.drop(columns="geometry")
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    features = [
        {"type": "Feature", "properties": row, "geometry": json.loads(shape or "null")}
        for row, shape in zip(rows, shapely.to_geojson(outlines), strict=True)
    ]
    path.write_text(json_text({"type": "FeatureCollection", "features": features}), encoding="utf-8")
