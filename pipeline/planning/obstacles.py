"""Why a feed may not be worth a search."""

from pipeline.assignment.model import RiderModel
from pipeline.rules.constraints import Rulebook

FEWEST_EXACT_SHARE = 0.001
"""Of the departures. With fewer exact ones, too few riders would gain to measure."""


def obstacle_to_search(model: RiderModel, rulebook: Rulebook, from_source: bool) -> str | None:
    network = model.network
    if from_source and (obstacle := _frozen_by_frequencies(model, rulebook)):
        return obstacle
    if not network.days:
        return "no trip runs on any date"
    if not network.routes.is_bus.any():
        return "the feed has no bus routes"
    if not rulebook.movable.any() or 0 in (rulebook.max_moved, rulebook.shape.max_edits):
        inexact = (network.trips.headway_seconds > 0).any()
        return "no trip may move" + ("; --expand-frequencies spells out trips given as frequencies" if inexact else "")
    return obstacle_to_transfers(model)


def obstacle_to_transfers(model: RiderModel) -> str | None:
    if not len(model.zones.table):
        return "no two lines meet, so nobody changes buses"
    if not model.journeys or not model.travel.pattern.arrivals.any():
        return "no two stops are far enough apart for a journey by bus"
    return None


def _frozen_by_frequencies(model: RiderModel, rulebook: Rulebook) -> str | None:
    """Unless the agency's counts or weights single out some connections."""
    own = model.network.own
    count = len(own.vehicle_journeys)
    exact = int(own.exact_journeys().sum())
    is_singled_out = rulebook.has_weights or model.transfer_counts
    if not rulebook.movable.any() or exact >= FEWEST_EXACT_SHARE * count or is_singled_out:
        return None
    return (
        f"{count - exact:,} of {count:,} departures are given only as frequencies and cannot move; "
        "--expand-frequencies spells them out"
    )
