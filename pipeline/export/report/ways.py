"""The lines on the map: each route's shapes from `shapes.txt`, or its stops where it has none, and the walks."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeline.arrays import members
from pipeline.assignment.model import RiderModel
from pipeline.errors import InputError
from pipeline.export.report.catalogue import Catalogue
from pipeline.gtfs.feed import Feed
from pipeline.network.network import Network

DEGREES = 1e-5
"""The page's unit, about a metre."""
FINEST, MOST_POINTS = 4, 30_000
"""Lines may stray this many units from their shapes, or as far as it takes for so many points to be enough."""
STRAY_DEGREES = 0.5
"""A shape's point this far beyond all of its trip's stops is a fault, such as a blank that was saved as 0."""
LONGEST_DETOUR = 2.5
"""A shape this many times as long as the way from stop to stop has its points out of order, or is another trip's."""
NEAREST_DEGREES = 2e-5
"""About two metres."""
NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"


def route_ways(feed: Feed, networks: Sequence[Network], catalogue: Catalogue) -> dict[str, Any]:
    """`routes` has each route's lines. A line holds the steps east and north to each point, the first from zero.

    `feed` is that of the first network. A later network adds the routes that it alone has.
    """
    found: dict[str, list[np.ndarray]] = {}
    for network in networks[:1] if networks[-1] is networks[0] else networks:
        found = _ways(network, feed if network is networks[0] else None) | found
    route = catalogue.routes.index.get_indexer([route_id for route_id, ways in found.items() for _ in ways])
    lines = np.array([shapely.linestrings(way / DEGREES) for ways in found.values() for way in ways], object)
    tolerance = FINEST
    while True:
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= MOST_POINTS + 4 * len(lines):
            break
        tolerance *= 2
    routes: list[list[list[int]]] = [[] for _ in range(len(catalogue.routes))]
    for number, line in zip(route, lines, strict=True):
        points = shapely.get_coordinates(line).round().astype(np.int64)
        routes[number].append(np.diff(points, axis=0, prepend=0).ravel().tolist())
    return {"degrees": DEGREES, "routes": routes}


def walk_data(model: RiderModel, catalogue: Catalogue, ways: pd.DataFrame) -> dict[str, list[list[float]]]:
    """For rows of the page's two stops, by "FROM-TO": latitudes and longitudes. A straight walk is left out."""
    streets, lines = model.zones.walks.streets, {}
    own = pd.Index(catalogue.stop_numbers(model.network))
    for ends in ways.drop_duplicates().to_numpy(int) if streets else ():
        origin, target = own.get_indexer(ends)
        if streets and min(origin, target) >= 0 and (line := streets.line(origin, target)) is not None:
            points = shapely.get_coordinates(shapely.simplify(shapely.linestrings(line), NEAREST_DEGREES))
            lines[f"{ends[0]}-{ends[1]}"] = points[:, ::-1].round(5).tolist()
    return lines


def _ways(network: Network, feed: Feed | None) -> dict[str, list[np.ndarray]]:
    """By route_id, a line in degrees for each pattern. Patterns with one shape share it."""
    shape_of_trip, shapes = _shapes(feed) if feed else ({}, {})
    places = network.stops[["lon", "lat"]].to_numpy()
    journeys = network.vehicle_journeys
    journeys = journeys.assign(shape_id=network.trips.trip_id.map(shape_of_trip).to_numpy()[journeys.trip])
    journeys = journeys.iloc[np.argsort(~journeys.shape_id.isin(list(shapes)).to_numpy(), kind="stable")]
    ways: dict[str, dict[object, np.ndarray]] = {}
    for each in journeys.drop_duplicates("pattern").itertuples():
        stops = places[network.calls.stop[each.first_call : each.last_call + 1]]
        if len(stops := stops[~np.isnan(stops).any(axis=1)]) < 2:
            continue
        stops, shape = (_near(points, stops[0, 0]) for points in (stops, shapes.get(each.shape_id, stops[:0])))
        shape = shape[((shape > stops.min(0) - STRAY_DEGREES) & (shape < stops.max(0) + STRAY_DEGREES)).all(axis=1)]
        own = (
            {each.shape_id: shape}
            if len(shape) > 1 and _length(shape) <= LONGEST_DETOUR * _length(stops)
            else {each.pattern: stops}
        )
        ways.setdefault(network.routes.route_id.array[each.route], {}).update(own)
    return {route_id: list(own.values()) for route_id, own in ways.items()}


def _shapes(feed: Feed) -> tuple[dict[str, str], dict[str, np.ndarray]]:
    """Each trip's shape_id, and each shape's points. They only serve the map, so what cannot be read is left out."""
    try:
        table = feed.table("shapes")
    except InputError:
        return {}, {}
    names = ["shape_pt_sequence", "shape_pt_lon", "shape_pt_lat"]
    cells = (table.text(name).str.replace(",", ".") for name in names)
    numbers = (each.where(each.str.fullmatch(NUMBER)).astype("float64[pyarrow]") for each in cells)
    rows = np.column_stack([each.to_numpy(float, na_value=np.nan) for each in numbers])
    order = np.flatnonzero(~np.isnan(rows).any(axis=1))
    order = order[np.argsort(rows[order, 0], kind="stable")]
    shape, ids = pd.factorize(table.text("shape_id").iloc[order])
    shapes = {
        shape_id: rows[order[at], 1:] for shape_id, at in zip(ids.tolist(), members(shape), strict=True) if shape_id
    }
    trips = feed.table("trips")
    return dict(zip(trips.text("trip_id").tolist(), trips.text("shape_id").tolist(), strict=True)), shapes


def _length(points: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def _near(points: np.ndarray, lon: float) -> np.ndarray:
    """A line across the 180th meridian stays in one piece."""
    return np.column_stack([points[:, 0] - 360 * np.round((points[:, 0] - lon) / 360), points[:, 1]])
