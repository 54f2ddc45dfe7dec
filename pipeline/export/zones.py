"""The zones as GeoJSON."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeline.assignment.model import RiderModel
from pipeline.printable import json_text

MARGIN_METRES = 30


def zone_table(model: RiderModel, connections: pd.DataFrame) -> gpd.GeoDataFrame:
    """Each zone's outline around its stops, with the figures of `connection_rows` summed up for it."""
    network, zones = model.network, model.zones
    stops = network.stops.assign(zone=zones.of_stop)[zones.of_stop >= 0].sort_values("zone", kind="stable")
    placed = stops.dropna(subset=["x", "y"])
    points = np.full(len(zones.table), None, object)
    if len(placed):
        shapely.multipoints(placed[["x", "y"]].to_numpy(), indices=placed.zone.to_numpy(), out=points)
    outlines = shapely.buffer(shapely.convex_hull(points), MARGIN_METRES, quad_segs=3)
    table = zones.table.assign(stop_ids=stops.groupby("zone").stop_id.agg(list))
    table = table.join(zone_figures(connections), on="zone_id")
    table = table.fillna({"transfers_share_before": 0, "transfers_share_after": 0})
    table = gpd.GeoDataFrame(table.assign(volumes=model.volumes), geometry=outlines, crs=network.projection)
    return table.to_crs(4326)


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


def write_geojson(zones: gpd.GeoDataFrame, path: Path) -> None:
    outlines = [shapely.transform(outline, _on_one_side) for outline in zones.geometry]
    collection = zones.set_geometry(shapely.orient_polygons(np.array(outlines, object)), crs=4326).to_geo_dict(
        drop_id=True
    )
    path.write_text(json_text(collection), encoding="utf-8")


def _on_one_side(degrees: np.ndarray) -> np.ndarray:
    """An outline that crosses the 180th meridian must not be drawn the long way round the world."""
    lon = degrees[:, 0] - 360 * np.round((degrees[:, 0] - degrees[:1, 0]) / 360)
    return np.column_stack([lon, degrees[:, 1]]).round(6)
