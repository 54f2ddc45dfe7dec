"""Walks between stops along the streets."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from pipeline.errors import InputError
from pipeline.network.network import Network
from pipeline.network.osm import read_walkable

REACH_METRES = 100
"""A stop that is further than this from every street lies outside the extract."""
LONGEST_METRES = 2500
"""Two stops with no shorter way between them have none."""
SCRAP_SHARE, SCRAP_METRES = 0.1, 5000
"""Ways that join no others are a slip of the map, if they come to less than both: the first is of the largest part."""
TILE_METRES = 2000


@dataclass(frozen=True)
class Streets:
    """A graph in metres, whose first nodes are the network's stops. Those that are not `inside` join nothing.

    `points` are the nodes' positions in the network's projection.
    """

    graph: csr_array
    points: np.ndarray
    inside: np.ndarray
    leg_metres: np.ndarray
    station: np.ndarray
    projection: str

    def metres(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """For pairs of stops: inf where there is no way, and NaN where the streets do not tell."""
        found = np.full(len(origins), np.nan)
        pairs = np.flatnonzero(self._tell(origins, targets))
        tiles = pd.DataFrame(self.points[origins[pairs]] // TILE_METRES)
        for tile, rows in tiles.groupby([0, 1]).indices.items():
            own = pairs[rows]
            offsets = np.abs(self.points - (np.array(tile) + 0.5) * TILE_METRES)
            near = np.flatnonzero((offsets <= TILE_METRES / 2 + LONGEST_METRES).all(axis=1))
            sources, source = np.unique(np.searchsorted(near, origins[own]), return_inverse=True)
            table = dijkstra(self.graph[near][:, near], indices=sources, limit=LONGEST_METRES)
            column = np.searchsorted(near, targets[own]).clip(max=len(near) - 1)
            found[own] = np.where(near[column] == targets[own], table[source, column], np.inf)
        return found

    def metres_from(self, places: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """Likewise from positions. The streets tell only of those at which a stop lies."""
        inside = np.flatnonzero(self.inside)
        apart, nearest = KDTree(self.points[inside]).query(places, distance_upper_bound=1)
        found, at_stop = np.full(len(stops), np.nan), np.isfinite(apart)
        found[at_stop] = self.metres(inside[nearest[at_stop]], stops[at_stop])
        return found

    def line(self, origin: int, target: int) -> np.ndarray | None:
        """The longitudes and latitudes along the way between two stops, where `metres` has measured one."""
        if not self._tell(np.array([origin]), np.array([target]))[0]:
            return None
        previous = dijkstra(self.graph, indices=target, limit=LONGEST_METRES, return_predecessors=True)[1]
        nodes = [origin]
        while previous[nodes[-1]] >= 0:
            nodes.append(previous[nodes[-1]])
        return np.column_stack(self._to_degrees.transform(*self.points[nodes].T)) if nodes[-1] == target else None

    @cached_property
    def _to_degrees(self) -> Transformer:
        return Transformer.from_crs(self.projection, "WGS84", always_xy=True)

    def _tell(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Not within a station, nor between two bays that are nearer to each other than one is to the street."""
        straight = np.linalg.norm(self.points[origins] - self.points[targets], axis=1)
        is_apart = straight > np.maximum(self.leg_metres[origins], self.leg_metres[targets])
        return self.inside[origins] & self.inside[targets] & is_apart & (self.station[origins] != self.station[targets])


def read_streets(path: Path, network: Network) -> Streets:
    """Each stop is joined to the nearest point of a walkable way."""
    degrees, edges = read_walkable(path)
    points = np.column_stack(Transformer.from_crs("WGS84", network.projection, always_xy=True).transform(*degrees.T))
    stops = network.positions
    placed = np.flatnonzero(np.isfinite(stops).all(axis=1))
    edges = _without_scraps(points, edges[np.isfinite(points[edges]).all(axis=(1, 2))])
    lines = shapely.linestrings(points[edges])
    found, edge = shapely.STRtree(lines).query_nearest(shapely.points(stops[placed]), REACH_METRES, all_matches=False)
    stop = placed[found]
    inside = np.isin(np.arange(len(stops)), stop)
    _note_outside(path, network, inside, degrees)

    along = shapely.line_locate_point(lines[edge], shapely.points(stops[stop]))
    feet = shapely.get_coordinates(shapely.line_interpolate_point(lines[edge], along))
    foot = len(stops) + len(points) + np.arange(len(stop))
    points, edges = np.concatenate([stops, points, feet]), edges + len(stops)
    order = np.lexsort((along, edge))
    in_turn = np.column_stack([foot[order][:-1], foot[order][1:]])[np.diff(edge[order]) == 0]
    joins = [np.column_stack([foot, other]) for other in (stop, *edges[edge].T)]
    legs = np.zeros(len(stops))
    legs[stop] = np.linalg.norm(feet - stops[stop], axis=1)
    graph = _graph(points, np.concatenate([edges, in_turn, *joins]))
    return Streets(graph, points, inside, legs, network.stops.station.to_numpy(), network.projection)


def _graph(points: np.ndarray, edges: np.ndarray) -> csr_array:
    """Both ways, and each edge once. None has length 0, which a sparse table could lose."""
    edges = np.concatenate([edges, edges[:, ::-1]]).astype(np.int64)
    a, b = np.divmod(pd.unique(edges @ [len(points), 1]), max(len(points), 1))
    metres = np.maximum(np.linalg.norm(points[a] - points[b], axis=1), 1e-6)
    return coo_array((metres, (a, b)), shape=(len(points),) * 2).tocsr()


def _without_scraps(points: np.ndarray, edges: np.ndarray) -> np.ndarray:
    part = connected_components(_graph(points, edges), directed=False)[1][edges[:, 0]]
    metres = np.bincount(part, np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1))
    return edges[metres[part] >= min(SCRAP_SHARE * metres.max(initial=0), SCRAP_METRES)]


def _note_outside(path: Path, network: Network, inside: np.ndarray, degrees: np.ndarray) -> None:
    stops = network.stops.iloc[np.unique(network.calls.stop)].dropna(subset="x")
    outside = stops[~inside[stops.index]]
    if not len(degrees):
        raise InputError(
            f"{path} has no way that people may walk on; give an extract with its highways and their nodes"
        )
    if len(stops) and len(outside) == len(stops):
        (lon, lat), middle = np.median(degrees, axis=0), stops[["lat", "lon"]].median()
        places = f"they lie around {lat:.2f}, {lon:.2f}, and the stops around {middle.lat:.2f}, {middle.lon:.2f}"
        raise InputError(f"no stop is near the streets of {path}: {places}; give an extract of the feed's area")
    message = f"stops outside the street extract, or over {REACH_METRES} m from its streets, keep straight-line walks"
    network.flaws.note("outside_streets", message, outside.stop_id, "stop ")
