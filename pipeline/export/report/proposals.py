"""Changes and proposals as the page lists them. The words are those of every other paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.arrays import as_records
from pipeline.export.report.catalogue import Catalogue
from pipeline.export.report.timetables import shift_data
from pipeline.export.summary import ProposalFigures
from pipeline.network.network import Network
from pipeline.proposals.change import Change
from pipeline.proposals.descriptions import Description

MOST_COSTS = 40
TOLD = ("kind", "is_better", "place", "days", "first", "arrivals", "before", "after", "weight", "day")
FIGURES = ("required", "firmness", "minutes_saved_alone", "edits_so_far", "minutes_saved_so_far")


def change_data(network: Network, catalogue: Catalogue, change: Change) -> dict[str, Any]:
    """Each of its `connections` has the place and the time at which the page opens it."""
    lines = change.connections
    feeder, onward = np.array([(line.feeder_call, line.departure_call) for line in lines], int).reshape(-1, 2).T
    places = as_records(catalogue.located(network, feeder, onward) | {"time": network.calls.arrival[feeder]})
    told = [{name: getattr(line, name) for name in TOLD} | {"said": line.said(change.before)} for line in lines]
    vehicles = [f"Vehicle minutes: {more:+g}, {days}" for days, more in change.vehicle_minutes.items() if more]
    return {
        "connections": [line | place for line, place in zip(told, places, strict=True)],
        "costs": [*vehicles, *(line.said(change.before) for line in change.costs[:MOST_COSTS])],
    }


def proposal_data(
    network: Network, catalogue: Catalogue, figures: Sequence[ProposalFigures], descriptions: Sequence[Description]
) -> list[dict[str, Any]]:
    return [
        {
            "name": own.name or str(own.proposal),
            "number": own.proposal,
            "is_hold": False,
            "edits": [{"words": edit.words, "trips": list(dict.fromkeys(edit.trip.tolist()))} for edit in each.edits],
            "shifts": shift_data(each.proposal.shifts),
            "needs": own.needs,
            "notes": [] if each.best and not own.required else [each.reason],
            **{name: getattr(own, name) for name in FIGURES},
            **change_data(network, catalogue, each.change),
        }
        for own, each in zip(figures, descriptions, strict=False)
    ]
