"""The choice at the end of a search: which plan is cut into proposals, and on what terms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from pipeline.assignment.pricing import price_shifts
from pipeline.network.plan import Plan
from pipeline.planning.acceptance import Acceptance
from pipeline.planning.edits import patterns_of
from pipeline.planning.gate import NO_GAIN, NO_MOVE
from pipeline.planning.ideas import choose_proposals, completed
from pipeline.planning.listing import Listing, Proposal, Terms
from pipeline.planning.parts import Parts, find_parts
from pipeline.planning.planner import Planner
from pipeline.planning.states import SearchState
from pipeline.rules.constraints import as_constraints
from pipeline.stages import stage


@stage("choose")
def choose(
    planner: Planner, acceptance: Acceptance, earlier: Sequence[np.ndarray]
) -> tuple[Sequence[Proposal], SearchState, str | None]:
    """The proposals, the state that they come from, and why no trip moves further than the rules require, if so.

    Where no plan was safe, the best one may still have safe ideas. Published times are never taken back in part.
    """
    gate, standing = planner.gate, planner.reference.plan
    best = acceptance.best
    assert best is not None
    state = best if acceptance.incumbent is acceptance.origin else acceptance.incumbent
    is_whole = planner.is_published or (planner.search.objective != "riders" and state is acceptance.incumbent)
    if acceptance.incumbent is acceptance.origin and (planner.is_published or earlier):
        state = replace(best, plan=acceptance.origin.plan, effect=acceptance.origin.effect)
    listing = _listed(planner, state, earlier, is_whole, acceptance.late_price)
    if planner.is_published:
        return listing.proposals, state, None
    if not Plan(listing.shifts).has_times_of(standing):
        gained = planner.measure.of(listing.terms.plan_of(listing.shifts))
        gained = gained.plus(planner.measure.of(listing.terms.plan_of(standing.shifts)), -1)
        if gate.pays(gained) and gate.late_room(gained) >= 0:
            return listing.proposals, state, None
    reason = gate.objection(best.effect.plus(acceptance.origin.effect, -1)) or NO_GAIN
    return one_proposal(planner, standing), state, NO_MOVE if best.plan.has_times_of(standing) else reason


def one_proposal(planner: Planner, plan: Plan) -> Sequence[Proposal]:
    """For shifts that are given, and not chosen."""
    return () if plan.keeps_times else _empty(planner, plan).forcing(plan.shifts, required=True).proposals


def still_fitting(planner: Planner, earlier: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Those of the last plan's proposals that keep the rules, one on top of the other."""
    shifts = planner.reference.plan.shifts
    kept = []
    for each in earlier:
        if not shifts[each != 0].any() and planner.constraints.allow(shifts + each):
            shifts = shifts + each
            kept.append(each)
    return kept


def _listed(
    planner: Planner, state: SearchState, earlier: Sequence[np.ndarray], is_whole: bool, late_price: float
) -> Listing:
    assert state.assignment is not None
    model, plan = planner.model, state.plan
    listing = _empty(planner, plan, state)
    if plan.keeps_times:
        return listing
    terms = listing.terms._replace(late_price=late_price)
    earlier = [shifts for shifts in earlier if shifts.any() and np.array_equal(plan.shifts * (shifts != 0), shifts)]
    apart = sum(((number + 2) * (shifts != 0) for number, shifts in enumerate(earlier)), 1 - planner.rulebook.movable)
    riders = state.assignment.in_minutes(late_price)
    waiting = price_shifts(riders, planner.priced.router, plan, int(np.abs(plan.shifts).max()))

    @cache
    def cut(hours: int) -> Parts:
        band = terms.constraints.moments // (3600 * hours)
        labels = apart + (len(earlier) + 2) * band
        return find_parts(model.network, terms.patterns, terms.constraints, waiting, plan.shifts, labels)

    if is_whole:
        return completed(choose_proposals(Listing(terms), cut, earlier), plan.shifts)
    shape = planner.rulebook.shape
    routes = model.network.trips.route[plan.shifts != planner.reference.plan.shifts].nunique()
    gain = max(planner.gate.minutes(state.effect.plus(planner.standing_effect, -1)), 0)
    most_edits = np.inf if shape.max_edits is None else shape.max_edits
    terms = terms._replace(most_edits=most_edits, route_minutes=shape.route_cost * gain / max(routes, 1))
    return choose_proposals(Listing(terms), cut, earlier)


def _empty(planner: Planner, plan: Plan, state: SearchState | None = None) -> Listing:
    """For the parts of this plan. Where it relies on holds, each part is measured with them."""
    network = planner.model.network
    constraints = as_constraints(network, planner.rulebook.keeping_shape(plan))
    if state and state.prices:
        caps = state.prices.caps
        constraints = replace(constraints, caps=replace(caps, limits=np.maximum(caps.limits, caps.counts(plan.shifts))))

    @lru_cache(8)
    def held(shifts: bytes) -> Plan:
        minutes = np.frombuffer(shifts, np.int32)
        return Plan(minutes, planner.holdable.holds_of(plan.holds.rules, minutes))

    def plan_of(shifts: np.ndarray) -> Plan:
        return held(shifts.astype(np.int32).tobytes()) if plan.holds else Plan(shifts)

    return Listing(Terms(planner.gate, constraints, patterns_of(network), plan_of))
