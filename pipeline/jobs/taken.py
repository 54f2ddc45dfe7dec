"""Exactly what a decisions file takes, with no search: what `apply` writes of it, and what the workbench shows."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.decisions.binding import Ruling, decided_shifts, find_decided
from pipeline.decisions.decided import Decided, hold_rulings
from pipeline.decisions.decisions import Decisions
from pipeline.network.plan import Plan
from pipeline.planning.hold_terms import HoldTerms
from pipeline.rules.holdable import Holdable


@dataclass(frozen=True)
class Taken:
    """The decisions as they are written, whatever rules they break. `trips` and `holds` go with the file's lines."""

    trips: list[Ruling]
    holds: list[Ruling]
    decided: np.ndarray
    plan: Plan
    terms: HoldTerms


def taken_of(decisions: Decisions, holdable: Holdable) -> Taken:
    network = holdable.network
    trips, holds = find_decided(network, decisions), hold_rulings(decisions, holdable) if decisions.holds else []
    decided, shifts = decided_shifts(network, trips)
    terms = replace(Decided(holds, holdable.rulebook).hold_terms(holdable.settings), closed=True)
    plan = Plan(shifts)
    if terms.taken:
        own = holdable.holds_of(terms.taken, shifts)
        plan = plan.with_holds(own.promised(network) if terms.relies else own)
    return Taken(trips, holds, decided, plan, terms)
