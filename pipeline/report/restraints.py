"""How much gain each rule holds back, measured by searching on without it."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.problem import Problem
from optimizer.search.coalition import solve
from optimizer.search.strategy import Strategy
from pipeline.demand.survey import Survey
from pipeline.planning.objectives import build_objective
from pipeline.rules.rulebook import Rulebook, as_constraints
from pipeline.study import Study

EXTRA_SHIFT_MINUTES = 2
WORK_A_TRIP = 25_000
MOST_WORK = 250_000_000


@dataclass(frozen=True)
class Restraint:
    """`share` is what the objective gains without the rule, as a share of what the revision gains by that measure."""

    rule: str
    share: float


def measure_restraints(study: Study, survey: Survey, shifts: np.ndarray) -> list[Restraint]:
    """The greatest first. Each is net of what an equally long search finds with every rule kept."""
    rulebook, relaxed = study.rulebook, relaxations(study.rulebook)
    objective, _ = build_objective(replace(study, rulebook=relaxed["shift"]), survey, shifts)
    gain = objective.cost(rulebook.start) - objective.cost(shifts)
    if gain <= 0:
        return []
    free = int(np.count_nonzero(rulebook.lower < rulebook.upper))
    work = int(min(WORK_A_TRIP * free, MOST_WORK) * min(study.settings.search.effort, 1))
    strategy = Strategy(work, seed=study.settings.search.seed, agents=1, exchanges=1, toll_share=0)

    def best_cost(rules: Rulebook) -> int:
        return solve(Problem(as_constraints(study.network, rules), objective, shifts), strategy).cost

    control = best_cost(rulebook)
    restraints = [Restraint(rule, max(control - best_cost(rules), 0) / gain) for rule, rules in relaxed.items()]
    return sorted(restraints, key=lambda restraint: -restraint.share)


def relaxations(rulebook: Rulebook) -> dict[str, Rulebook]:
    """The rulebook without each of its rules in turn. The greatest shift is not dropped but widened."""
    lower, upper, limits = rulebook.lower, rulebook.upper, rulebook.limits
    wider = replace(
        rulebook, lower=lower - EXTRA_SHIFT_MINUTES * (lower < 0), upper=upper + EXTRA_SHIFT_MINUTES * (upper > 0)
    )
    relaxed = {"shift": wider}
    for rule in limits.rule.unique():
        relaxed[rule] = replace(rulebook, limits=limits[limits.rule != rule])
    if "vehicle hours" in relaxed:
        relaxed["vehicle hours"] = replace(rulebook, vehicle_hours_growth=1.0)
    if rulebook.max_moved is not None:
        relaxed["moved trips"] = replace(rulebook, max_moved=None)
    return relaxed
