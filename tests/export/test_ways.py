import numpy as np
import pytest

from pipeline.export.report.catalogue import catalogue_of
from pipeline.export.report.ways import route_ways
from tests.town import Town

A, BEND, B = (3, 1.5), (3.01, 1.505), (3.02, 1.5)


def drawn(points):
    """The route's line, for a shape of (sequence, lon, lat)."""
    town = Town().stop("A", 0, 0).stop("B", 0, 0, stop_lon=B[0]).trip("t", "r", "A 08:00, B 08:10", shape_id="s")
    for sequence, lon, lat in points:
        town.add("shapes", shape_id="s", shape_pt_sequence=sequence, shape_pt_lon=lon, shape_pt_lat=lat)
    model = town.model()
    ways = route_ways(town.feed(), [model.network], catalogue_of([model]))
    ((line,),) = ways["routes"]
    return (np.reshape(line, (-1, 2)).cumsum(axis=0) * ways["degrees"]).round(5).tolist()


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([(10, *B), (1, *A), (2, *BEND)], [A, BEND, B]),
        ([(1, *A), (2, 3.005, 1.5025), (3, *BEND), (4, 0, 0), (5, "", "x"), (6, *B)], [A, BEND, B]),
        ([], [A, B]),
        ([(1, *BEND)], [A, B]),
        ([(number, *point) for number, point in enumerate([A, B, A, BEND, A, B])], [A, B]),
    ],
    ids=["in sequence", "faulty and needless points", "no shape", "one point", "out of order"],
)
def test_a_route_follows_its_shape_or_else_its_stops(points, expected):
    assert drawn(points) == [list(point) for point in expected]
