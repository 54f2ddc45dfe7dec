"""Decisions that bound the published version and bind the next one no more, though nobody may have meant that."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.decisions.decided import Decided
from pipeline.decisions.decisions import HoldDecision, TripDecision
from pipeline.decisions.undecided import Undecided
from pipeline.export.decision_figures import DecisionFigures
from pipeline.network.network import Network
from pipeline.publishing.history import stored
from pipeline.settings import DecisionSettings

Made = list[dict[str, Any]]
"""The key `decisions.made` of a summary."""

KINDS = {"trips": TripDecision, "holds": HoldDecision}


def decisions_in_force(summary: Path) -> Made:
    """None is known if the summary is lost."""
    if not summary.exists():
        return []
    with stored(summary, math.inf) as values:
        made = (values.get("decisions") or {}).get("made", ())
        return [each for each in made if each["state"] == "kept" or (each["trips"] and each["state"] != "adopted")]


def undecided_in(summary: Path) -> Undecided:
    """The proposals of that version that no decision had answered."""
    if not summary.exists():
        return []
    with stored(summary, math.inf) as values:
        figures = values.get("decisions")
        return [each.decisions for each in DecisionFigures.model_validate(figures).undecided] if figures else []


def lost_decisions(
    before: Made, decided: Decided, network: Network, retimed: np.ndarray, settings: DecisionSettings
) -> str | None:
    """Why the version must wait, if it must. `retimed` marks the trips whose published times it changes.

    Where the agency has retimed a decision's trips, no published time is left to withdraw, and nothing waits.
    """
    if settings.file is None:
        return None
    for kind, model in KINDS.items():
        had = sum(each["kind"] == kind for each in before)
        has = sum(isinstance(each.decision, model) for each in decided.rulings)
        if 2 * has < had:
            return f"{settings.file.name} may be damaged: it has {has} of its {had} decisions on {kind}"
    routes = network.routes.iloc[network.trips.route[retimed & ~decided.trips(network)]]
    for ruling in decided.rulings:
        decision = ruling.decision
        was = next((each for each in before if each["decision"] == decision.as_dict()), None)
        if was is None or ruling.state not in ("unfit", "changed"):
            continue
        if isinstance(decision, HoldDecision):
            is_undone = decision.is_taken or not settings.only_taken
        else:
            moves = len(routes) > 0 if settings.only_taken else decision.route in {*routes.name, *routes.route_id}
            is_undone = moves and len(ruling.trips) < was["trips"]
        if is_undone:
            return f"a decision no longer fits the source, and would be undone ({decision}; {ruling.why})"
    return None
