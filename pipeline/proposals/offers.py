"""What a search has to offer: its best plan if that passes the gate, or else the best leading proposals that do."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.assignment.assignment import Assignment
from pipeline.evaluation.trials import Trial
from pipeline.network.plan import Plan
from pipeline.planning.edit_prices import EditPrices
from pipeline.planning.gate import MORE_LATE, SURE_ERRORS, FinalPanel
from pipeline.planning.paths import Path
from pipeline.planning.planner import Planner
from pipeline.planning.referee import Referee
from pipeline.proposals.proposals import Proposal, plan_of, propose

PARTS_TRIED = 6
NO_MOVE = "the search found no move within the rules that is worth making"


@dataclass(frozen=True)
class Offer:
    """A plan in `proposals`, with the riders and the prices that the search last saw.

    `path` is the one that led to it, if it is that path's whole plan.
    """

    plan: Plan
    proposals: list[Proposal]
    assignment: Assignment | None = None
    edit_prices: EditPrices | None = None
    path: Path | None = None

    def leading(self, count: int) -> "Offer":
        proposals = self.proposals[:count]
        return replace(self, plan=plan_of(proposals, self.plan), proposals=proposals, path=None)


def best_offer(planner: Planner, referee: Referee) -> tuple[Offer, str | None]:
    """The standing plan comes with the reason why nothing replaces it.

    Where the referee has doubted today's holds, a plan must be safe without them, and still gain with them.
    """
    gate = referee.gate
    final = FinalPanel(planner.panel(final=True), referee.gate, referee.origin.plan)
    doubted = referee.planner is not planner
    refused: list[tuple[Offer, Trial, str]] = []
    for path, offer in _candidates(referee):
        if offer.plan.has_times_of(planner.anchor.plan):
            continue
        known = referee.panel.try_out(offer.plan, path.trial)
        if not doubted and gate.objection(known, referee.origin.trial, SURE_ERRORS) is None:
            return offer, None
        trial = final.panel.try_out(offer.plan)
        reason = MORE_LATE if doubted and gate.risks_lateness(known, 0) else final.objection(trial)
        if reason is None:
            return offer, None
        refused.append((offer, trial, reason))
    # Part of a plan would take back times that are published.
    if refused and not planner.is_published and (part := _best_safe_part(*refused[0][:2], final)):
        return part, None
    reasons = [reason for *_, reason in refused]
    reason = MORE_LATE if MORE_LATE in reasons else reasons[0] if reasons else NO_MOVE
    return standing_offer(planner, referee.latest), reason


def _candidates(referee: Referee) -> Iterator[tuple[Path, Offer]]:
    """Each finalist without its edits that do not pay, and then with them, for they may be what makes it safe."""
    planner = referee.planner
    for path in referee.finalists():
        lean = _offer(planner, path, path.plan, planner.is_published)
        yield path, lean
        if not lean.plan.has_times_of(path.plan):
            yield path, _offer(planner, path, path.plan, planner.is_published, must_pay=False)


def standing_offer(planner: Planner, path: Path | None = None) -> Offer:
    return _offer(planner, path, planner.anchor.plan, whole=True)


def _offer(planner: Planner, path: Path | None, plan: Plan, whole: bool, must_pay: bool = True) -> Offer:
    model = planner.model
    assignment = path.assignment.in_minutes(model.surprise_minutes) if path and path.assignment else None
    prices = path.prices if path else None
    must_pay = must_pay and planner.search.objective == "riders"
    proposals = propose(model, planner.rulebook, plan, assignment, prices, whole=whole, must_pay=must_pay)
    return Offer(plan_of(proposals, plan), proposals, assignment, prices, path if path and path.plan is plan else None)


def _best_safe_part(offer: Offer, whole: Trial, final: FinalPanel) -> Offer | None:
    """A few lengths of the list are tried, most of them short."""
    counts = np.unique(np.geomspace(1, len(offer.proposals), PARTS_TRIED + 1).astype(int))
    caps = offer.edit_prices and offer.edit_prices.caps
    trial = whole
    passed: list[tuple[float, Offer]] = []
    for part in (offer.leading(count) for count in counts[counts < len(offer.proposals)][::-1]):
        if caps and np.any(caps.counts(part.plan.shifts) > caps.limits):
            continue
        trial = final.panel.try_out(part.plan, trial)
        if final.objection(trial) is None:
            passed.append((trial.minutes, part))
    return max(passed, key=lambda each: each[0])[1] if passed else None
