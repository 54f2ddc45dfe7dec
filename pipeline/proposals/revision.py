"""A revision: the plan that a run stands by, and what it is worth."""

from dataclasses import dataclass, field, replace
from functools import partial

from optimizer.search.workers import Workers
from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable
from pipeline.network.plan import Plan
from pipeline.planning.loop import Record, find_plans
from pipeline.planning.obstacles import obstacle_to_search
from pipeline.planning.planner import Anchor, Planner
from pipeline.planning.referee import Referee
from pipeline.proposals.offers import Offer, best_offer, standing_offer
from pipeline.proposals.proposals import Proposal
from pipeline.rules.constraints import Rulebook
from pipeline.settings import SearchSettings
from pipeline.stages import begun_early, present_watcher, stage


@dataclass(frozen=True)
class Revision:
    """`reason` says why no trip moves further than the rules require, if so. `offer` comes from a search."""

    plan: Plan
    evaluation: Evaluation | None
    reason: str | None = None
    offer: Offer | None = None
    record: Record = field(default_factory=Record)

    @property
    def proposals(self) -> list[Proposal]:
        return self.offer.proposals if self.offer else []


def find_revision(
    model: RiderModel, rulebook: Rulebook, search: SearchSettings, workers: Workers, anchor: Anchor | None = None
) -> Revision:
    """A plan has to beat the source's times, or the `anchor`'s where there is one. Otherwise those stay."""
    planner = Planner.of(model, rulebook, search, anchor)
    if obstacle := obstacle_to_search(model, rulebook, from_source=anchor is None):
        return _without_search(planner, obstacle)
    referee = Referee(planner)
    record = find_plans(planner, referee, workers)
    return replace(_chosen(planner, referee), record=record)


@stage("evaluate")
def _chosen(planner: Planner, referee: Referee) -> Revision:
    """The riders of the figures take no part in the choice."""
    model, fresh = planner.model, FreshRiders(planner.model, planner.search)
    with begun_early("evaluate", partial(fresh.outcome, Timetable.unchanged(model)), planner.search.cores):
        offer, reason = best_offer(planner, referee)
    return _evaluated(planner, fresh, offer, reason)


@stage("evaluate")
def _without_search(planner: Planner, obstacle: str) -> Revision:
    nothing_moves = planner.anchor.plan.keeps_times
    if nothing_moves:
        present_watcher().say(f"There is no search: {obstacle}.")
    fresh = FreshRiders(planner.model, planner.search, glance=nothing_moves)
    return _evaluated(planner, fresh, standing_offer(planner), obstacle)


def _evaluated(planner: Planner, fresh: FreshRiders, offer: Offer, reason: str | None) -> Revision:
    """Published times that stay need no reason."""
    evaluation = fresh.evaluate(Timetable.unchanged(planner.model), Timetable(planner.model, offer.plan))
    return Revision(offer.plan, evaluation, None if planner.is_published else reason, offer)
