"""Exactly what a decisions file takes, with no search: what `apply` writes of it, and what the workbench shows."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.decisions.binding import Ruling, find_decided
from pipeline.decisions.decided import Decided, hold_rulings
from pipeline.decisions.decisions import Decisions
from pipeline.decisions.moving import Verdicts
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
    verdicts: Verdicts


def taken_of(decisions: Decisions, holdable: Holdable) -> Taken:
    network = holdable.network
    trips, holds = find_decided(network, decisions), hold_rulings(decisions, holdable) if decisions.holds else []
    verdicts = Verdicts(network, [*trips, *holds])
    terms = replace(Decided(holds, holdable.rulebook).hold_terms(holdable.settings), closed=True)
    plan = Plan(verdicts.shifts)
    if terms.taken:
        own = holdable.holds_of(terms.taken, plan.shifts)
        plan = plan.with_holds(own.promised(network) if terms.relies else own)
    return Taken(trips, holds, verdicts.decided, plan, terms, verdicts)
