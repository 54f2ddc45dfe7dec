"""A revised feed in a real trip planner."""

import warnings

import pytest

import syncbus
from tests.town import TINY, feeder_and_trunk


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_a_journey_with_a_transfer_arrives_an_hour_sooner(tmp_path):
    import cafein

    source = feeder_and_trunk(gap=-2).save(tmp_path / "feed.zip")
    revised = syncbus.optimize(source, tmp_path / "out", TINY).folder / "gtfs.zip"
    journeys = []
    for path in (source, revised):
        with warnings.catch_warnings():
            warnings.filterwarnings("error", message=".*quarantined")
            network = cafein.TransportNetwork.from_gtfs([str(path)])
        journeys.append(network.route_between_stops("A", "B", departure="2030-03-04 09:45")[0])
    assert [journey["rides"] for journey in journeys] == [2, 2]
    assert [journey["arrival_s"] / 60 for journey in journeys] == [11 * 60 + 50, 10 * 60 + 50]
