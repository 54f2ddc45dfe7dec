"""Slack: the seconds by which new running times print each call later, while its trip starts as before."""

from dataclasses import replace

import numpy as np

from pipeline.network.network import Network


def with_slack(network: Network, slack: np.ndarray, timepoints: np.ndarray | None = None) -> Network:
    """The network with those times, and with other timepoints if they are given. Both may be for a larger network."""
    calls, own = network.calls, slice(len(network.calls.stop))
    calls = calls._replace(
        arrival=calls.arrival + slack[own],
        departure=calls.departure + slack[own],
        timepoint=calls.timepoint if timepoints is None else timepoints[own],
    )
    journeys = network.vehicle_journeys
    at_end = slack[journeys.last_call]
    journeys = journeys.assign(end=journeys.end + at_end, last_departure=journeys.last_departure + at_end)
    alone = network.alone and with_slack(network.alone, slack, timepoints)
    return replace(network, calls=calls, vehicle_journeys=journeys, alone=alone)
