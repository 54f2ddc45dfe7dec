"""Why each trip moved, and how much gain each rule held back."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.problem import Constraints, Problem
from optimizer.search.polishing import polished_cost
from pipeline.assignment.assignment import Assignment
from pipeline.assignment.model import RiderModel
from pipeline.assignment.pricing import transfer_costs
from pipeline.assignment.sampling import in_order
from pipeline.retiming.objectives import build_objective
from pipeline.retiming.revision import Revision
from pipeline.routing.router import Router
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.settings import SearchSettings
from pipeline.stages import stage

REASONS_A_TRIP = 2
LEAST_SHARE = 0.2
"""A second reason is given if it is worth this share of the first."""
EXTRA_SHIFT_MINUTES = 2
NO_LIMIT = 10**9


@dataclass(frozen=True)
class BindingRule:
    """`share` is what the objective gains without the rule, as a share of what the revision gains by that measure."""

    rule: str
    share: float


@dataclass(frozen=True)
class Explanation:
    """Why each trip moved, as `move_reasons` has it, and the rules that held it back."""

    reasons: pd.DataFrame
    binding_rules: list[BindingRule]


@stage("explain")
def explain(model: RiderModel, rulebook: Rulebook, revision: Revision, search: SearchSettings) -> Explanation | None:
    assignment, shifts = revision.plan.assignment, revision.shifts
    if assignment is None or revision.evaluation is None or not shifts.any():
        return None
    reasons = move_reasons(model.router, assignment, shifts)
    return Explanation(reasons, binding_rules(model.router, rulebook, assignment, shifts, search))


def move_reasons(router: Router, assignment: Assignment, shifts: np.ndarray) -> pd.DataFrame:
    """For each moved trip, the connections that would suffer most if it alone were put back, the best first.

    Columns: trip, arrives (whether it is the feeder), feeder_call, departure_call, and spare_seconds: the time left
    after the walk and the margin in the source timetable.
    """
    transfers, delays = assignment.transfers, router.expected_delays(shifts)
    feeder, departure = (router.network.column("trip")[end] for end in router.network.transfer_ends(transfers))
    moved = shifts[departure] - shifts[feeder]
    works, parts = transfers.slack_seconds.to_numpy() + 60 * moved >= 0, []
    for own, other, sign in ((feeder, departure, 1), (departure, feeder, -1)):
        rows = np.flatnonzero(works & (shifts[own] != 0) & (own != other))
        now, put_back, today = (
            transfer_costs(transfers.iloc[rows], delays, minutes[rows])
            for minutes in (moved, moved + sign * shifts[own], 0 * moved)
        )
        # A connection that is worse than today is no reason to give, even if it could have been worse still.
        worth = (put_back - now) * ((moved[rows] == 0) | (now < today))
        part = {"trip": own[rows], "other": other[rows], "arrives": sign > 0, "worth": worth, "row": rows}
        parts.append(_leading(pd.DataFrame(part), len(shifts)))
    reasons = _leading(pd.concat(parts), len(shifts)).sort_values(["trip", "worth"], ascending=[True, False])
    reasons = reasons.drop_duplicates(["trip", "other"]).groupby("trip").head(REASONS_A_TRIP)
    chosen = assignment.transfers.iloc[reasons.row]
    return reasons[["trip", "arrives"]].assign(
        feeder_call=chosen.feeder_call.to_numpy(),
        departure_call=chosen.departure_call.to_numpy(),
        margin_seconds=chosen.margin_seconds.to_numpy(),
        spare_seconds=chosen.slack_seconds.to_numpy(),
    )


def _leading(reasons: pd.DataFrame, trips: int) -> pd.DataFrame:
    best = np.zeros(trips)
    np.maximum.at(best, reasons.trip.to_numpy(), reasons.worth.to_numpy())
    return reasons[reasons.worth > LEAST_SHARE * best[reasons.trip]]


def binding_rules(
    router: Router, rulebook: Rulebook, assignment: Assignment, shifts: np.ndarray, search: SearchSettings
) -> list[BindingRule]:
    """Found by searching on without each rule, the greatest first. Each is net of a search with all rules."""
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
