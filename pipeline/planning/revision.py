"""From a baseline to a revision: the plan that a run stands by, its proposals, and what it is worth."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from optimizer.search.workers import Workers
from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation, FreshRiders, Timetable
from pipeline.evaluation.measure import Measure
from pipeline.network.holds import HoldRule
from pipeline.network.plan import Plan
from pipeline.planning.acceptance import Acceptance
from pipeline.planning.choice import choose, one_proposal, still_fitting
from pipeline.planning.hold_choice import HoldChoice
from pipeline.planning.hold_terms import NO_HOLDING, HoldTerms
from pipeline.planning.holding import Holding, final_holds, measured
from pipeline.planning.listing import Proposal
from pipeline.planning.loop import Record, find_plans
from pipeline.planning.obstacles import obstacle_to_search, obstacle_to_transfers
from pipeline.planning.planner import Planner, Reference
from pipeline.planning.states import SearchState
from pipeline.rules.constraints import Rulebook
from pipeline.settings import SearchSettings
from pipeline.stages import begun_early, present_watcher, stage


@dataclass(frozen=True)
class Revision:
    """`reason` says why no trip moves further than the rules require, if so. `state` is where a search ended.

    `evaluation` is of the feed that is written, so it counts the plan's holds only where the feed promises them.
    `unfit_holds` are rules that were taken, but name no pair of trips of this timetable.
    """

    plan: Plan
    evaluation: Evaluation | None
    measure: Measure
    reason: str | None = None
    proposals: Sequence[Proposal] = ()
    state: SearchState | None = None
    record: Record = field(default_factory=Record)
    holding: Holding | None = None
    unfit_holds: tuple[HoldRule, ...] = ()


def find_revision(
    model: RiderModel,
    rulebook: Rulebook,
    search: SearchSettings,
    workers: Workers,
    reference: Reference | None = None,
    holds: HoldTerms = NO_HOLDING,
    earlier: Sequence[np.ndarray] = (),
) -> Revision:
    """A plan has to beat the source's times, or the `reference` timetable where there is one. Otherwise those stay.

    `earlier` has the shifts of each undecided proposal of the last plan, in order. Those that still pay come back.
    """
    planner = Planner.of(model, rulebook, search, reference, holds)
    if obstacle := obstacle_to_search(model, rulebook, from_source=reference is None):
        return _without_search(planner, obstacle)
    searching = planner
    if earlier and not planner.is_published:
        kept = still_fitting(planner, earlier)
        searching, earlier = planner.around(kept, len(kept) / len(earlier)), kept
    acceptance = Acceptance(searching)
    record = find_plans(searching, acceptance, workers)
    proposals, state, reason = choose(planner, acceptance, earlier)
    plan = Plan(sum((each.shifts for each in proposals), 0 * rulebook.start))
    revision = _completed(planner, plan, state)
    return replace(revision, reason=reason, proposals=proposals, state=state, record=record)


def revision_of(
    model: RiderModel, rulebook: Rulebook, search: SearchSettings, plan: Plan, holds: HoldTerms, listed: bool = False
) -> Revision:
    """For shifts that are given, with the holds that the terms allow. If they are `listed`, they are one proposal."""
    planner = Planner.of(model, rulebook, search, None, holds)
    revision = _completed(planner, plan)
    return replace(revision, proposals=one_proposal(planner, plan)) if listed else revision


@stage("evaluate")
def _without_search(planner: Planner, obstacle: str) -> Revision:
    """Published times that stay need no reason."""
    plan = planner.reference.plan
    if plan.keeps_times:
        present_watcher().say(f"There is no search for new times: {obstacle}.")
    revision = _completed(planner, plan, glance=plan.keeps_times)
    return replace(revision, proposals=one_proposal(planner, plan), reason=None if planner.is_published else obstacle)


@stage("evaluate")
def _completed(planner: Planner, plan: Plan, near: SearchState | None = None, glance: bool = False) -> Revision:
    """With the holds that suit the plan's times, and the figures."""
    model, terms, measure = planner.model, planner.holds, planner.measure
    plan = plan.without_holds()
    choice = HoldChoice(unfit=terms.taken if terms.allows_any else ())
    fresh = FreshRiders(model, planner.search, measure)
    if terms.allows_any and not obstacle_to_transfers(model) and _has_exact_buses(model):
        today = partial(fresh.outcome, Timetable.unchanged(model))
        with begun_early("evaluate", today, 1 if glance else planner.search.cores):
            choice, riders = final_holds(planner, plan, near)
        if choice.holds:
            held = plan.with_holds(choice.holds.promised(model.network) if terms.relies else choice.holds)
            if holding := measured(planner, fresh, held, choice, riders):
                written = holding.kept if terms.relies else holding.unkept
                return Revision(held, written, measure, holding=holding, unfit_holds=choice.unfit)
    fresh = FreshRiders(model, planner.search, measure, glance) if glance else fresh
    evaluation = fresh.evaluate(Timetable.unchanged(model), Timetable(model, plan))
    return Revision(plan, evaluation, measure, unfit_holds=choice.unfit)


def _has_exact_buses(model: RiderModel) -> bool:
    network = model.network
    return bool((network.column("timetabled") & network.trips.movable.to_numpy()[network.column("trip")]).any())
