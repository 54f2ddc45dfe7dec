"""What the report's scripts need to know of the riders."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.report.catalogue import columns
from pipeline.export.summary import Summary

MAP_UNITS = 2000
"""Along the longer side of the areas' map. Outlines keep no finer detail."""
SHOWN = ["name", "people", "journeys_share", "minutes_saved_a_journey", "margin_minutes", "journey_minutes_before"]


def rider_data(summary: Summary, evaluation: Evaluation) -> dict[str, Any]:
    data = {"riders": summary.as_dict()["riders"], "areas": None}
    if evaluation.areas:
        areas, network = evaluation.areas.areas, evaluation.before.timetable.model.network
        areas = areas[areas.journeys_share > 0]
        table = areas[SHOWN].round(4)
        outlines = _outlines(areas.geometry.to_crs(network.projection)) if len(areas) else []
        data["areas"] = columns(table) | {"rings": outlines}
    return data


def _outlines(shapes: gpd.GeoSeries) -> list[list[list[list[int]]]]:
    """For each area its rings, as points from the top left corner. An area that is no polygon has one point."""
    west, south, east, north = shapes.total_bounds
    unit = max(east - west, north - south, 1) / MAP_UNITS

    def rings(shape: shapely.Geometry) -> list[list[list[int]]]:
        found = shapely.get_rings(shapely.get_parts(shapely.get_parts(shape)))
        points = (shapely.get_coordinates(ring) for ring in (found if len(found) else [shape.centroid]))
        return [np.rint((each - [west, north]) * [1, -1] / unit).astype(int).tolist() for each in points]

    return [rings(shape) for shape in shapes.simplify(unit)]
