"""How much gain each rule holds back, measured by searching on without it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.problem import Constraints, Problem
from optimizer.search.polishing import polished_cost
from pipeline.assignment.assignment import Assignment
from pipeline.assignment.sampling import in_order
from pipeline.retiming.objectives import build_objective
from pipeline.routing.router import Router
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.settings import SearchSettings

EXTRA_SHIFT_MINUTES = 2
NO_LIMIT = 10**9


@dataclass(frozen=True)
class BindingRule:
    """`share` is what the objective gains without the rule, as a share of what the revision gains by that measure."""

    rule: str
    share: float


def binding_rules(
    router: Router, rulebook: Rulebook, assignment: Assignment, shifts: np.ndarray, search: SearchSettings
) -> list[BindingRule]:
    """The greatest first. Each is net of what the same search finds with every rule kept."""
    kept = as_constraints(router.network, rulebook)
    relaxed = _relaxations(kept, rulebook.limits.rule)
    widest = replace(rulebook, lower=relaxed["shift"].lower, upper=relaxed["shift"].upper)
    objective, _ = build_objective(search.objective, router, widest, assignment, shifts)
    gain = objective.cost(rulebook.start) - objective.cost(shifts)
    if gain <= 0:
        return []
    problems = [Problem(constraints, objective, shifts) for constraints in (kept, *relaxed.values())]
    control, *costs = in_order(polished_cost, problems, search.cores)
    rules = [BindingRule(rule, max(control - cost, 0) / gain) for rule, cost in zip(relaxed, costs, strict=True)]
    return sorted(rules, key=lambda rule: -rule.share)


def _relaxations(kept: Constraints, names: pd.Series) -> dict[str, Constraints]:
    """The constraints without each rule in turn; `names` go with their rules. The greatest shift is only widened."""
    lower, upper, budgets = kept.lower, kept.upper, kept.budgets
    wider = {"lower": lower - EXTRA_SHIFT_MINUTES * (lower < 0), "upper": upper + EXTRA_SHIFT_MINUTES * (upper > 0)}
    relaxed = {"shift": replace(kept, **wider)}
    for rule in names.unique():
        relaxed[rule] = replace(kept, rules=kept.rules[(names != rule).to_numpy()])
    for rule, use in (("vehicle hours", "per_minute"), ("moved trips", "per_move")):
        lifted = np.isin(np.arange(len(budgets.limits)), budgets.uses["budget"][budgets.uses[use] != 0])
        if lifted.any():
            relaxed[rule] = replace(kept, budgets=replace(budgets, limits=np.where(lifted, NO_LIMIT, budgets.limits)))
    return relaxed
