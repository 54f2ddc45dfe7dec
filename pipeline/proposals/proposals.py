"""Proposals: a revision as a ranked list, of which a scheduler may take some and leave others."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.objectives.riders import Waiting
from optimizer.problem import Caps, Constraints
from pipeline.assignment.assignment import Assignment
from pipeline.assignment.model import RiderModel
from pipeline.assignment.pricing import price_shifts
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.edit_prices import EditPrices
from pipeline.planning.edits import Patterns, find_edits, patterns_of
from pipeline.proposals.ideas import Sizes, as_ideas, worth_reprinting
from pipeline.proposals.parts import Parts, find_parts
from pipeline.proposals.ranking import SHORTLIST, Terms, group_parts, ranked
from pipeline.rules.constraints import Rulebook, as_constraints


@dataclass(frozen=True)
class Proposal:
    """`needs` holds the numbers of earlier proposals, counted from 1. A `required` one is asked for by the rules.

    `gain` is what it adds to those before it, in rider-minutes of an average day, as the search reckons.
    """

    trips: np.ndarray
    edits: int
    gain: float
    needs: tuple[int, ...]
    required: bool


def propose(
    model: RiderModel,
    rulebook: Rulebook,
    plan: Plan,
    assignment: Assignment | None,
    prices: EditPrices | None,
    *,
    whole: bool,
    must_pay: bool = True,
) -> list[Proposal]:
    """The first few keep the rules, however many are taken.

    Unless the plan is wanted `whole`, edits are left out that go beyond `rules.max_edits`, or that gain nothing where
    they `must_pay`. So is a route whose edits together gain less than it costs to reprint.
    """
    if plan.keeps_times:
        return []
    network, shape = model.network, rulebook.shape
    patterns = patterns_of(network)
    if assignment is None:
        edits = find_edits(network, patterns, plan.shifts).edit.nunique()
        return [Proposal(np.flatnonzero(plan.shifts), edits, 0.0, (), True)]
    waiting = price_shifts(assignment, model.router, plan, int(np.abs(plan.shifts).max()))
    constraints = as_constraints(network, rulebook.keeping_shape(plan))
    caps = prices.caps if prices else Caps()
    prunes = must_pay and not whole

    def fit(taken: np.ndarray) -> bool:
        return bool(np.all(caps.counts(plan.shifts * taken[parts.of_trip]) <= caps.limits))

    parts, sizes = _in_parts(network, patterns, constraints, waiting, plan)
    if prunes and shape.route_cost and not (kept := worth_reprinting(parts, sizes, shape.route_cost, fit)).all():
        plan = plan.only(kept[parts.of_trip])
        if plan.keeps_times:
            return []
        parts, sizes = _in_parts(network, patterns, constraints, waiting, plan)
    everything = Terms(sizes.edits, -np.inf, np.inf, lambda taken: True)
    terms = replace(everything, least_gain=0) if prunes else everything
    if not whole and shape.max_edits is not None and sizes.edits.sum() > shape.max_edits:
        terms = replace(terms, most_edits=shape.max_edits, fit=fit)
    groups = group_parts(parts, terms)
    if not fit(_taken(groups, len(sizes.edits))):
        # An edit that gains nothing by itself may be what keeps its neighbours evenly spaced.
        groups = group_parts(parts, everything)
    ideas = as_ideas(parts, groups, sizes, prices.minutes if prices and not shape.free_form else 0)
    shortlisted = sum(map(len, ideas[:SHORTLIST]))
    return _numbered(parts, ranked(parts, [idea for each in ideas for idea in each], shortlisted), sizes.edits)


def _in_parts(
    network: Network, patterns: Patterns, constraints: Constraints, waiting: Waiting, plan: Plan
) -> tuple[Parts, Sizes]:
    rows = find_edits(network, patterns, plan.shifts)
    joined = np.array([rows.trip, rows.groupby("edit").trip.transform("first")])
    parts = find_parts(constraints, waiting, plan.shifts, joined)
    edits = np.maximum(np.bincount(parts.of_trip[rows.trip][~rows.edit.duplicated()], minlength=len(parts.gains)), 1)
    routes = np.zeros((len(edits), len(network.routes)), bool)
    routes[parts.of_trip[rows.trip], network.trips.route.to_numpy()[rows.trip]] = True
    return parts, Sizes(edits, routes)


def _taken(groups: list[list[int]], parts: int) -> np.ndarray:
    return np.isin(np.arange(parts), [part for group in groups for part in group])


def plan_of(proposals: list[Proposal], plan: Plan) -> Plan:
    """The part of the plan that these proposals make."""
    return plan.only(proposal_numbers(proposals, len(plan.shifts)) > 0)


def proposal_numbers(proposals: list[Proposal], trips: int) -> np.ndarray:
    """For each trip, the number of the proposal that moves it, or 0."""
    numbers = np.zeros(trips, np.int32)
    for number, proposal in enumerate(proposals, 1):
        numbers[proposal.trips] = number
    return numbers


def _numbered(parts: Parts, order: list[tuple[list[int], float]], edits: np.ndarray) -> list[Proposal]:
    """A proposal needs those that it would break a rule without, and those whose vehicle hours it spends."""
    number_of = np.zeros(len(parts.gains) + 1, np.int64)
    proposals = []
    for number, (group, _) in enumerate(order, 1):
        number_of[group] = number
    trips, uses = pd.Series(number_of[parts.of_trip]).groupby(number_of[parts.of_trip]).indices, []
    closures: list[set[int]] = []
    for number, (group, gain) in enumerate(order, 1):
        uses.append(parts.uses[group].sum(axis=0))
        needs = {int(number_of[needed]) for part in group for needed in parts.needs[part]}
        needs = (needs | ({1} if parts.required else set())) - {number}
        while True:
            closure = {number}.union(*(closures[each - 1] for each in needs))
            over = sum(uses[each - 1] for each in closure) > parts.limits
            if not over.any():
                break
            needs.add(min(set(range(1, number)) - closure, key=lambda each: uses[each - 1][over].sum()))
        closures.append(closure)
        required = bool(parts.required) and number == 1
        proposals.append(Proposal(trips[number], int(edits[group].sum()), gain, tuple(sorted(needs)), required))
    return proposals
