"""What the report's scripts need to know of the riders."""

from typing import Any

import numpy as np
import shapely

from pipeline.evaluation.evaluation import Evaluation
from pipeline.export.report.catalogue import columns
from pipeline.export.summary import Summary

MAP_UNITS = 2000
"""Along the longer side of the areas' map. Outlines keep no finer detail."""
SHOWN = [
    "name",
    "people",
    "journeys_share",
    "minutes_saved_a_journey",
    "margin_minutes",
    "journey_minutes_before",
    "lost_share",
]


def rider_data(summary: Summary, evaluation: Evaluation) -> dict[str, Any]:
    data: dict[str, Any] = {"riders": summary.as_dict("riders")["riders"], "areas": None, "area_stops": []}
    if evaluation.areas:
        areas, network = evaluation.areas.areas, evaluation.before.timetable.model.network
        areas = areas[areas.journeys_share > 0]
        table = areas[SHOWN].round(4)
        shapes = areas.geometry.to_crs(network.projection).to_numpy()
        data["areas"] = columns(table) | {"rings": []}
        if len(areas):
            data["areas"]["rings"] = _outlines(shapes)
            stops = network.positions[np.isfinite(network.positions).all(axis=1)]
            data["area_stops"] = _points(stops, shapely.total_bounds(shapes)[[0, 3]], _unit(shapes))
    return data


def _unit(shapes: np.ndarray) -> float:
    west, south, east, north = shapely.total_bounds(shapes)
    return max(east - west, north - south, 1) / MAP_UNITS


def _outlines(shapes: np.ndarray) -> list[list[list[list[int]]]]:
    """For each area its rings. An area that is no polygon has one point."""
    corner = shapely.total_bounds(shapes)[[0, 3]]
    unit = _unit(shapes)

    def rings(shape: shapely.Geometry) -> list[list[list[int]]]:
        found = shapely.get_rings(shapely.get_parts(shapely.get_parts(shape)))
        return [
            _points(shapely.get_coordinates(ring), corner, unit) for ring in (found if len(found) else [shape.centroid])
        ]

    return [rings(shape) for shape in shapely.simplify(shapes, unit)]


def _points(positions: np.ndarray, corner: np.ndarray, unit: float) -> list[list[int]]:
    """From the map's top left corner."""
    return np.rint((positions - corner) * [1, -1] / unit).astype(int).tolist()
