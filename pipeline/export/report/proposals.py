"""Changes and proposals as the page lists them. The words are those of every other paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.export.report.catalogue import Catalogue
from pipeline.export.report.timetables import shift_data
from pipeline.export.summary import ProposalFigures
from pipeline.network.network import Network
from pipeline.planning.edits import find_edits, patterns_of
from pipeline.proposals.change import Change
from pipeline.proposals.descriptions import Description

MOST_COSTS = 40
TOLD = ("kind", "is_better", "place", "days", "first", "arrivals", "before", "after", "weight", "day")


def change_data(network: Network, catalogue: Catalogue, change: Change) -> dict[str, Any]:
    """Each of its `connections` has the place and the time at which the page opens it."""
    lines = change.connections
    feeder, onward = np.array([(line.feeder_call, line.departure_call) for line in lines], int).reshape(-1, 2).T
    places = catalogue.located(network, feeder, onward).assign(time=network.calls.arrival[feeder]).to_dict("records")
    told = [{name: getattr(line, name) for name in TOLD} | {"said": line.said(change.before)} for line in lines]
    vehicles = [f"Vehicle minutes: {more:+g}, {days}" for days, more in change.vehicle_minutes.items() if more]
    return {
        "connections": [line | place for line, place in zip(told, places, strict=True)],
        "costs": [*vehicles, *(line.said(change.before) for line in change.costs[:MOST_COSTS])],
    }


def proposal_data(
    network: Network, catalogue: Catalogue, figures: Sequence[ProposalFigures], descriptions: Sequence[Description]
) -> list[dict[str, Any]]:
    patterns = patterns_of(network)
    found = []
    for own, each in zip(figures, descriptions, strict=False):
        rows = find_edits(network, patterns, each.proposal.shifts)
        edits = [
            rows.edit[(rows.journey == at) & (rows.day == day)].iloc[0]
            for at, day in zip(each.journeys, each.days, strict=True)
        ]
        trips = [rows.trip[rows.edit == edit].unique().tolist() for edit in edits]
        found.append(
            {
                "name": own.name or str(own.proposal),
                "number": own.proposal,
                "is_hold": False,
                "edits": [
                    {"words": words, "trips": some} for words, some in zip(each.instructions, trips, strict=True)
                ],
                "shifts": shift_data(each.proposal.shifts),
                "needs": own.needs,
                "notes": [] if each.best and not own.required else [each.reason],
                **{
                    name: getattr(own, name)
                    for name in ("required", "firmness", "minutes_saved_alone", "edits_so_far", "minutes_saved_so_far")
                },
                **change_data(network, catalogue, each.change),
            }
        )
    return found
