import numpy as np

from pipeline.rules.last_connections import last_connection_limits
from tests.town import Town


def test_last_connections_do_not_depend_on_how_a_sort_orders_ties(monkeypatch):
    """Yesterday's last bus and today's first are at the hub at the same moment. Each processor sorts in its own way."""
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0))
    town.trip("late", "bus", "A 24:00, hub 24:20").trip("early", "bus", "A 00:00, hub 00:20")
    network, zones = town.trip("last", "tram", "hub 00:25, B 00:50").zones()
    usual = last_connection_limits(network, zones.walks, 600)
    argsort = np.argsort

    def ties_reversed(values, kind=None, **options):
        return argsort(values, kind=kind, **options) if kind else np.lexsort((-np.arange(len(values)), values))

    monkeypatch.setattr(np, "argsort", ties_reversed)
    assert len(usual)
    assert last_connection_limits(network, zones.walks, 600).equals(usual)
