"""Correspondence zones: places where riders can walk between stops of different lines."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from optimizer.problem import row_starts
from pipeline.errors import InputError
from pipeline.network.names import stops_called
from pipeline.network.network import Network
from pipeline.network.walks import Walks, find_walks, pairs_within
from pipeline.settings import WalkingSettings, ZoneSettings
from pipeline.settings.sections import Area
from pipeline.stages import stage
from pipeline.tables.decoding import decode, read_bytes

NO_EDITS = ZoneSettings()


@dataclass(frozen=True)
class Zones:
    """`of_stop` is each stop's zone, or -1. `table` has zone_id (its main stop's or station's id) and name.

    A transfer belongs to the zone where the rider gets off. Its walk may end in the next zone, so a zone's border
    never cuts a connection.
    """

    walks: Walks
    of_stop: np.ndarray
    table: pd.DataFrame


@stage("zones")
def find_zones(network: Network, walking: WalkingSettings, edits: ZoneSettings = NO_EDITS) -> Zones:
    """Zones grow from the stops with most lines. All stations of a zone lie within the radius of each other.

    In a zone that the user adds or merges, riders can walk between all stops, however far apart.
    """
    line = network.of_calls("line")
    lines = max(len(network.vehicle_journeys), 1)
    stop, line = np.divmod(pd.unique(network.calls.stop.astype(np.int64) * lines + line), lines)
    served, station = np.unique(stop), network.stops.station.to_numpy()
    places = _by_importance(network, np.unique(station[stop] * lines + line) // lines)
    placed = served[np.isfinite(network.positions[served]).all(axis=1)]
    *sums, count = (np.bincount(station[placed], each, len(station)) for each in (*network.positions[placed].T, None))
    centres = np.column_stack(sums) / np.where(count, count, np.nan)[:, None]
    cluster = np.full(len(station), -1)
    cluster[places] = _cluster(centres[places], walking.radius_metres)
    cluster = np.where(np.isin(np.arange(len(station)), served), cluster[station], -1)
    cluster, names = _regrouped(network, cluster, edits)
    closed = _excluded(network, cluster, edits)
    walks = find_walks(network, walking, np.where(np.isin(cluster, list(names)), cluster, -1), closed)
    cluster = np.where(closed, -1, cluster)

    members = (cluster >= 0) & np.isin(cluster, [*cluster[_meeting_stops(network, walks, stop, line)], *names])
    rank, kept = pd.Index(places).get_indexer(station[members]), cluster[members]
    order = np.lexsort((kept, rank))
    leaders = order[np.sort(np.unique(kept[order], return_index=True)[1])]
    main, zones = places[rank[leaders]], kept[leaders]
    labels = [names.get(each) or name for each, name in zip(zones, network.stops["name"].to_numpy()[main], strict=True)]
    table = pd.DataFrame({"zone_id": network.stops.stop_id.array[main], "name": pd.array(labels, "str")})
    return Zones(walks, pd.Index(zones).get_indexer(cluster), table)


def _by_importance(network: Network, once_a_line: np.ndarray) -> np.ndarray:
    """The stations, and stops outside any, with most lines and then most calls first."""
    station = network.stops.station.to_numpy()
    calls = np.bincount(station[network.calls.stop], minlength=len(station))
    places, lines = np.unique(once_a_line, return_counts=True)
    return places[np.lexsort((network.stops.stop_id.to_numpy()[places], -calls[places], -lines))]


def _meeting_stops(network: Network, walks: Walks, stop: np.ndarray, line: np.ndarray) -> np.ndarray:
    """Both ends of each transfer between two lines, unless both are another operator's. Each `line` serves a `stop`."""
    one = np.zeros(len(network.stops), np.int64)
    one[stop] = line
    one[stop[one[stop] != line]] = -1
    source, target = (walks.stop_of_platform[walks.transfers[end].to_numpy()] for end in ("source", "target"))
    meets = ((one[source] < 0) | (one[source] != one[target])) & (np.minimum(source, target) < len(network.own.stops))
    return np.unique(np.append(source[meets], target[meets]))


def _regrouped(network: Network, cluster: np.ndarray, edits: ZoneSettings) -> tuple[np.ndarray, dict[int, str | None]]:
    """Each stop's cluster after the user's additions and mergers, and the names of the clusters that those made."""
    station = network.stops.station.to_numpy()
    names = dict[int, str | None]()
    for action, areas, whole in (("add", edits.add, station), ("merge", edits.merge, None)):
        for number, area in enumerate(areas, 1):
            key = f"zones.{action}[{number}]"
            before = len(names)
            for name, named in stops_in(network, area, key):
                group = cluster if whole is None else whole
                if (members := np.isin(group, group[named]) & (cluster >= 0)).any():
                    label = len(station) + len(names)
                    cluster, names[label] = np.where(members, label, cluster), name
            if len(names) == before:
                raise InputError(f"{key}: no trip calls at any of these stops")
    return cluster, names


def _excluded(network: Network, cluster: np.ndarray, edits: ZoneSettings) -> np.ndarray:
    """A stop id excludes the stop's whole zone; a polygon, just the stops inside it."""
    closed = np.zeros(len(cluster), bool)
    for number, area in enumerate(edits.exclude, 1):
        for _, named in stops_in(network, area, f"zones.exclude[{number}]"):
            closed |= named if area.geojson else np.isin(cluster, cluster[named]) & (cluster >= 0)
    return closed


def _cluster(positions: np.ndarray, radius_metres: float) -> np.ndarray:
    """For each place, the first place of its cluster. Earlier places choose first, nearest neighbours first."""
    first, second, metres = pairs_within(positions, positions, radius_metres)
    nearest_first = second[np.lexsort((metres, first))].tolist()
    start = row_starts(first, len(positions)).tolist()
    near = [nearest_first[a:b] for a, b in pairwise(start)]
    leader = [-1] * len(positions)
    for seed in range(len(positions)):
        if leader[seed] < 0:
            leader[seed], within_reach = seed, set(near[seed])
            for other in near[seed]:
                if leader[other] < 0 and other in within_reach:
                    leader[other] = seed
                    within_reach.intersection_update(near[other])
    return np.array(leader, np.int64)


def stops_of_zones(network: Network, zones: Zones, names: tuple[str, ...], key: str) -> np.ndarray:
    """The stops of the zones that have these names, or that hold these stops."""
    stops = np.full(len(network.stops), not names)
    for name in names:
        stops |= named_stops(network, zones, name, key) | _zones_called(network, zones, name)
    return stops | (np.isin(zones.of_stop, zones.of_stop[stops]) & (zones.of_stop >= 0))


def named_stops(network: Network, zones: Zones, name: str, key: str) -> np.ndarray:
    """The stops that have this name or id. A name that only a zone has stands for all of its stops."""
    of_zones = _zones_called(network, zones, name)
    if not of_zones.any():
        return stops_called(network, [name], key)
    named = (network.stops["name"].str.lower() == name.lower()).to_numpy()
    named = (named | named[network.stops.station]) & of_zones
    return named if named.any() else of_zones


def _zones_called(network: Network, zones: Zones, name: str) -> np.ndarray:
    """A mask over the stops. A stop's id comes before a zone's name."""
    named = np.flatnonzero(zones.table["name"].str.lower() == name.lower())
    return np.isin(zones.of_stop, named) & (network.stops.stop_id != name).all()


def stops_in(network: Network, area: Area, key: str) -> list[tuple[str | None, np.ndarray]]:
    """A name and a mask over the stops: one for a list of stops, and one for each polygon that holds any."""
    if area.geojson is None:
        return [(area.name, stops_called(network, area.stops, f"{key}.stops"))]
    groups = [(name or area.name, _inside(network, outline)) for name, outline in _polygons(area.geojson)]
    if not any(inside.any() for _, inside in groups):
        raise InputError(f"{key}: no stop lies inside {area.geojson}; its points must be [longitude, latitude]")
    return [(name, inside) for name, inside in groups if inside.any()]


def _inside(network: Network, outline: shapely.Geometry) -> np.ndarray:
    """A mask over the stops. A polygon may be drawn on either side of the 180th meridian."""
    # They take a while to import, and only a run with polygons needs them here.
    import geopandas as gpd
    import gtfs_kit

    lon, lat = network.stops.lon, network.stops.lat
    turns = [pd.DataFrame({"stop_id": lon.index, "stop_lon": lon + turn, "stop_lat": lat}) for turn in (-360, 0, 360)]
    feed = gtfs_kit.Feed("km", stops=pd.concat(turns, ignore_index=True).dropna())
    return lon.index.isin(gtfs_kit.get_stops_in_area(feed, gpd.GeoDataFrame(geometry=[outline], crs=4326)).stop_id)


def _polygons(path: Path) -> Iterator[tuple[str | None, Any]]:
    try:
        content = json.loads(decode(read_bytes(path)))
        features = content["features"] if content["type"] == "FeatureCollection" else [content]
        names = [(feature.get("properties") or {}).get("name") for feature in features]
        outlines = [shapely.from_geojson(json.dumps(feature.get("geometry", feature))) for feature in features]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path} is not GeoJSON ({error}); export the polygons again") from None
    for number, (name, outline) in enumerate(zip(names, outlines, strict=True), 1):
        if outline.geom_type not in ("Polygon", "MultiPolygon"):
            raise InputError(f"{path} feature {number} is a {outline.geom_type}; draw each zone as a polygon")
        yield None if name is None else str(name), outline
