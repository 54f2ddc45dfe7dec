"""A decision that keeps the rules tonight must keep them tomorrow, when only the trips' ids have changed."""

import pytest

from pipeline.rules.chains import chained_journeys
from tests.town import Town


@pytest.mark.parametrize("ids", ["ab", "ba"])
def test_buses_that_arrive_together_go_on_in_the_order_of_their_routes(ids):
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0), C=(0, 3000))
    town.trip(ids[0], "1", "A 08:00, hub 08:20").trip(ids[1], "2", "B 08:00, hub 08:20")
    network = town.trip("c", "3", "hub 08:30, C 08:50").trip("d", "4", "hub 08:40, C 09:00").network()
    pairs, names = chained_journeys(network), network.routes["name"].to_numpy()[network.column("route")]
    assert sorted(names[pairs.a] + names[pairs.b]) == ["13", "24"]
