"""The last look at a feed before it leaves: read back from disk, and checked against the rules."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from pipeline.errors import InputError, VerificationError
from pipeline.gtfs.feed import read_feed
from pipeline.network.build import build_network
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.rules.breaches import Breach, find_breaches, matching_trips, moved_seconds
from pipeline.rules.constraints import Rulebook
from pipeline.stages import stage


@stage("verify")
def verify_times(
    path: Path, network: Network, rulebook: Rulebook, plan: Plan, accepted: Collection[Breach] = ()
) -> None:
    """Raises unless the zip holds the network's trips as the plan has them, and breaks no rule but as `accepted`."""
    try:
        own = network.own
        revised = build_network(read_feed(path))
    except InputError as error:
        raise VerificationError(f"the revised feed cannot be read back: {error}") from None
    if breaches := [each for each in find_breaches(network, rulebook, revised) if each not in accepted]:
        raise VerificationError(f"the revised feed has {len(breaches)} breaches of the rules, such as {breaches[0]}")
    moved = moved_seconds(own, revised, matching_trips(own, revised), "start")
    if not np.array_equal(moved, 60 * plan.shifts[: len(own.trips)]):
        raise VerificationError("the revised feed does not hold the planned times")
