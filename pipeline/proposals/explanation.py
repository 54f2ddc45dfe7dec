"""What a run says of its revision: each proposal in words, and how much gain each rule held back."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.presolve.reduction import folded
from optimizer.problem import Constraints, Objective, PairCosts, Problem
from optimizer.search.polishing import polished_cost
from pipeline.assignment.model import RiderModel
from pipeline.planning.objectives import build_objective
from pipeline.planning.planner import Planner
from pipeline.planning.revision import Revision
from pipeline.proposals.change import Teller
from pipeline.proposals.descriptions import Description, describe_proposals
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.settings import SearchSettings
from pipeline.stages import stage
from pipeline.threads import in_order

EXTRA_SHIFT_MINUTES = 2
NO_LIMIT = 10**9
MOST_TRIPS = 6000
"""Where more trips may move, those of every second hour stand for all, or of every third, and so on."""


@dataclass(frozen=True)
class BindingRule:
    """`share` is what the objective gains without the rule, as a share of what the revision gains by that measure."""

    rule: str
    share: float


@dataclass(frozen=True)
class Explanation:
    proposals: list[Description]
    binding_rules: list[BindingRule]
    extra_shift_minutes: int = EXTRA_SHIFT_MINUTES


@stage("explain")
def explain(
    teller: Teller, revision: Revision, search: SearchSettings, decided: np.ndarray | None = None
) -> Explanation:
    """`decided` marks the trips that were taken before."""
    scored = revision.evaluation is not None and not revision.plan.keeps_times
    rules = binding_rules(teller.measure.model, teller.rulebook, revision, search) if scored else []
    return Explanation(describe_proposals(teller, revision.proposals, decided), rules)


def binding_rules(
    model: RiderModel, rulebook: Rulebook, revision: Revision, search: SearchSettings
) -> list[BindingRule]:
    """Found by searching on without each rule, the greatest first. Each is net of a search with all rules.

    As in the plan's own search, the shape is kept and edits have their price.
    """
    if (state := revision.state) is None or state.assignment is None:
        return []
    router, plan = model.router, revision.plan.without_holds()
    shifts = plan.shifts
    rulebook = rulebook.keeping_shape(plan)
    kept = as_constraints(router.network, rulebook)
    relaxed = _relaxations(kept, rulebook.limits.rule)
    widest = replace(rulebook, lower=relaxed["shift"].lower, upper=relaxed["shift"].upper)
    riders = state.assignment.in_minutes(model.surprise_minutes)
    objective, units = build_objective(search.objective, router, widest, riders, plan)
    gain = objective.cost(rulebook.start) - objective.cost(shifts)
    if gain <= 0:
        return []
    if state.prices:
        objective = state.prices.charged(objective, units, rulebook.start)
    objective = Planner.of(model, rulebook, search).with_move_costs(objective, units)
    tried = kept.moments // 3600 % math.ceil(max(rulebook.movable.sum(), 1) / MOST_TRIPS) == 0
    weights = router.network.trip_shares() * rulebook.movable
    objective = _among(objective, tried, shifts)
    gain_tried = gain * float(weights[tried].sum() / weights.sum()) if weights[tried].any() else math.inf
    problems = [Problem(_pinned(each, ~tried, shifts), objective, shifts) for each in (kept, *relaxed.values())]
    control, *costs = in_order(polished_cost, problems, search.cores)
    rules = [BindingRule(rule, max(control - cost, 0) / gain_tried) for rule, cost in zip(relaxed, costs, strict=True)]
    return sorted(rules, key=lambda rule: -rule.share)


def _among(objective: Objective, trips: np.ndarray, shifts: np.ndarray) -> Objective:
    """The objective of these trips, less a constant, where all others stay at their shifts."""
    pairs = objective.pairs
    kept = trips[pairs.first] | trips[pairs.second]
    touching = PairCosts(pairs.first[kept], pairs.second[kept], pairs.table[kept])
    return folded(replace(objective, pairs=touching), ~trips, shifts)


def _pinned(constraints: Constraints, trips: np.ndarray, shifts: np.ndarray) -> Constraints:
    lower, upper = (np.where(trips, shifts, bound) for bound in (constraints.lower, constraints.upper))
    return replace(constraints, lower=lower, upper=upper)


def _relaxations(kept: Constraints, names: pd.Series) -> dict[str, Constraints]:
    """The constraints without each rule in turn; `names` go with their rules. The greatest shift is only widened."""
    lower, upper, budgets = kept.lower, kept.upper, kept.budgets
    extra = EXTRA_SHIFT_MINUTES * (lower < upper)
    wider = {"lower": lower - extra * (lower < 0), "upper": upper + extra * (upper > 0)}
    relaxed = {"shift": replace(kept, **wider)}
    for rule in names.unique():
        relaxed[rule] = replace(kept, rules=kept.rules[(names != rule).to_numpy()])
    for rule, use in (("vehicle hours", "per_minute"), ("moved trips", "per_move")):
        lifted = np.isin(np.arange(len(budgets.limits)), budgets.uses["budget"][budgets.uses[use] != 0])
        if lifted.any():
            relaxed[rule] = replace(kept, budgets=replace(budgets, limits=np.where(lifted, NO_LIMIT, budgets.limits)))
    return relaxed
