"""A revision: the plan that a run stands by, and what it is worth."""

from dataclasses import dataclass, field, replace
from functools import partial

from optimizer.search.workers import Workers
from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable
from pipeline.evaluation.trials import Panel
from pipeline.network.holds import HoldRule
from pipeline.network.plan import Plan
from pipeline.planning.hold_choice import HoldChoice
from pipeline.planning.hold_terms import NO_HOLDING, HoldTerms
from pipeline.planning.loop import Record, find_plans
from pipeline.planning.obstacles import obstacle_to_search, obstacle_to_transfers
from pipeline.planning.paths import Path
from pipeline.planning.planner import Anchor, Planner
from pipeline.planning.referee import Referee
from pipeline.proposals.holding import Holding, final_holds, measured
from pipeline.proposals.offers import Offer, best_offer, standing_offer
from pipeline.proposals.proposals import Proposal
from pipeline.rules.constraints import Rulebook
from pipeline.settings import SearchSettings
from pipeline.stages import begun_early, present_watcher, stage


@dataclass(frozen=True)
class Revision:
    """`reason` says why no trip moves further than the rules require, if so. `offer` comes from a search.

    `evaluation` is of the feed that is written, so it counts the plan's holds only where the feed promises them.
    `unfit_holds` are rules that were taken, but name no pair of trips of this timetable.
    """

    plan: Plan
    evaluation: Evaluation | None
    reason: str | None = None
    offer: Offer | None = None
    record: Record = field(default_factory=Record)
    holding: Holding | None = None
    unfit_holds: tuple[HoldRule, ...] = ()

    @property
    def proposals(self) -> list[Proposal]:
        return self.offer.proposals if self.offer else []


def find_revision(
    model: RiderModel,
    rulebook: Rulebook,
    search: SearchSettings,
    workers: Workers,
    anchor: Anchor | None = None,
    holds: HoldTerms = NO_HOLDING,
) -> Revision:
    """A plan has to beat the source's times, or the `anchor`'s where there is one. Otherwise those stay."""
    planner = Planner.of(model, rulebook, search, anchor, holds)
    if obstacle := obstacle_to_search(model, rulebook, from_source=anchor is None):
        return _without_search(planner, obstacle)
    referee = Referee(planner)
    record = find_plans(referee.planner, referee, workers)
    return replace(_chosen(planner, referee), record=record)


@stage("evaluate")
def revision_of(
    model: RiderModel, rulebook: Rulebook, search: SearchSettings, plan: Plan, holds: HoldTerms
) -> Revision:
    """For shifts that are given, with the holds that the terms allow."""
    return _completed(Planner.of(model, rulebook, search, None, holds), FreshRiders(model, search), plan)


@stage("evaluate")
def _chosen(planner: Planner, referee: Referee) -> Revision:
    """The riders of the figures take no part in the choice."""
    model = planner.model
    fresh = FreshRiders(planner.model, planner.search)
    with begun_early("evaluate", partial(fresh.outcome, Timetable.unchanged(model)), planner.search.cores):
        offer, reason = best_offer(planner, referee)
    heard = (referee.panel, offer.path) if referee.planner is planner else (None, None)
    return _offered(planner, _completed(planner, fresh, offer.plan, *heard), offer, reason)


@stage("evaluate")
def _without_search(planner: Planner, obstacle: str) -> Revision:
    nothing_moves = planner.anchor.plan.keeps_times
    if nothing_moves:
        present_watcher().say(f"There is no search for new times: {obstacle}.")
    fresh = FreshRiders(planner.model, planner.search, glance=nothing_moves)
    offer = standing_offer(planner)
    return _offered(planner, _completed(planner, fresh, offer.plan), offer, obstacle)


def _offered(planner: Planner, revision: Revision, offer: Offer, reason: str | None) -> Revision:
    """Published times that stay need no reason."""
    return replace(revision, offer=offer, reason=None if planner.is_published else reason)


def _completed(
    planner: Planner, fresh: FreshRiders, plan: Plan, panel: Panel | None = None, near: Path | None = None
) -> Revision:
    """With the holds that suit the plan's times, and the figures."""
    model, terms = planner.model, planner.holds
    plan = plan.without_holds()
    choice = HoldChoice(unfit=terms.taken * terms.allows_any)
    if terms.allows_any and not obstacle_to_transfers(model) and _has_exact_buses(model):
        choice, riders = final_holds(planner, plan, panel or planner.panel(final=False), near)
        if choice.holds:
            held = plan.with_holds(choice.holds.promised(model.network) if terms.relies else choice.holds)
            if holding := measured(
                planner, replace(fresh, glance=False) if fresh.glance else fresh, held, choice, riders
            ):
                evaluation = holding.kept if terms.relies else holding.unkept
                return Revision(held, evaluation, holding=holding, unfit_holds=choice.unfit)
    return Revision(plan, fresh.evaluate(Timetable.unchanged(model), Timetable(model, plan)), unfit_holds=choice.unfit)


def _has_exact_buses(model: RiderModel) -> bool:
    network = model.network
    return bool((network.column("timetabled") & network.trips.movable.to_numpy()[network.column("trip")]).any())
