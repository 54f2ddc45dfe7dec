"""The ways of an OpenStreetMap extract that people may walk on."""

from array import array
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.tables.decoding import unreadable
from pipeline.tables.limits import MOST_OWN_FILE_BYTES, check_limit

NOT_FOR_WALKING = frozenset(
    ("motorway", "motorway_link", "busway", "bus_guideway", "raceway", "construction", "proposed", "abandoned", "razed")
)
OPEN, CLOSED = ("yes", "designated", "permissive", "destination"), ("no", "private", "use_sidepath")
UNITS_A_DEGREE = 10**7


def read_walkable(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Each node's longitude and latitude, and the pairs of nodes that a walkable way joins.

    A way that leaves the extract counts as far as it has its nodes.
    """
    import osmium

    try:
        check_limit(path.stat().st_size, MOST_OWN_FILE_BYTES, str(path), "bytes", "cut it down to the feed's area")
    except OSError as error:
        raise unreadable(path, error) from None
    nodes, ends = array("q"), array("q")
    try:
        objects = osmium.FileProcessor(path.absolute(), osmium.osm.NODE | osmium.osm.WAY).with_locations()
        ways: Any = objects.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            if _is_walkable(way.tags):
                for node in way.nodes:
                    nodes.extend((node.ref, node.x, node.y))
                ends.append(len(nodes) // 3)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"{path} cannot be read as OpenStreetMap data ({error}); give an .osm.pbf file") from None
    rows = np.array(nodes).reshape(-1, 3)
    is_placed = np.abs(rows[:, 2]) <= 90 * UNITS_A_DEGREE
    goes_on = np.flatnonzero(is_placed[:-1] & is_placed[1:] & ~np.isin(np.arange(1, len(rows)), ends))
    joined = rows[np.append(goes_on, goes_on + 1)]
    _, first, node = np.unique(joined[:, 0], return_index=True, return_inverse=True)
    return joined[first, 1:] / UNITS_A_DEGREE, node.reshape(2, -1).T


def _is_walkable(tags: Any) -> bool:
    if (foot := tags.get("foot")) in OPEN:
        return True
    return tags["highway"] not in NOT_FOR_WALKING and foot not in CLOSED and tags.get("access") not in CLOSED
