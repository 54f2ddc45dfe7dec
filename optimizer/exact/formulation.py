"""A problem as a CP-SAT model."""

from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExpr

from optimizer.exact.boarding import add_boardings
from optimizer.exact.thresholds import ZERO, Thresholds, minutes_up
from optimizer.presolve.simplification import longest_waits
from optimizer.problem import Budgets, Caps, Problem

MOST_JOINT_LITERALS = 40_000
"""Beyond this, a literal for each pair of values costs more time than its tighter relaxation saves."""


@dataclass(frozen=True)
class Formulation:
    """A timetable `x` costs `tables + waiting - reward_seconds * synchronized`."""

    model: cp_model.CpModel
    x: list[cp_model.IntVar]
    tables: LinearExpr
    synchronized: LinearExpr
    waiting: LinearExpr


def formulate(problem: Problem, with_waits: bool) -> Formulation:
    """Without waits, the model is far smaller and can only count synchronized riders."""
    objective, pairs, links = problem.objective, problem.objective.pairs, problem.objective.synchronizations
    thresholds = Thresholds(cp_model.CpModel(), problem.constraints)
    _add_budgets(thresholds, problem.constraints.budgets)
    _add_caps(thresholds, problem.constraints.caps)
    tables = [thresholds.table(ZERO, variable, row, objective.origin) for variable, row in enumerate(objective.own)]
    sizes = (problem.constraints.upper - problem.constraints.lower + 1).astype(int)
    joint = sizes[pairs.first] @ sizes[pairs.second] <= MOST_JOINT_LITERALS
    pair_table = thresholds.joint_table if joint else thresholds.table
    for first, second, row in zip(pairs.first.tolist(), pairs.second.tolist(), pairs.table, strict=True):
        tables.append(pair_table(first, second, row, -pairs.reach))
    synchronized, waiting = (
        _add_connections(thresholds, problem, with_waits)
        if links.independent
        else add_boardings(thresholds, links, with_waits)
    )
    thresholds.close()
    return Formulation(thresholds.model, thresholds.x[:ZERO], LinearExpr.sum(tables), synchronized, waiting)


def _add_connections(thresholds: Thresholds, problem: Problem, with_waits: bool) -> tuple[LinearExpr, LinearExpr]:
    """The synchronized riders, and their seconds of waiting."""
    links = problem.objective.synchronizations
    synchronized = []
    waits = []
    options = links.options.tolist()
    longest = longest_waits(links, problem.constraints).tolist()
    for row, (feeder, ready, next_feeder, headway, start, end, _) in enumerate(links.connections.tolist()):
        slacks = [(variable, seconds - ready) for variable, seconds in options[start:end]]
        taken = _add_choice(thresholds, feeder, next_feeder, headway, slacks)
        missed = thresholds.model.new_bool_var("")
        thresholds.model.add_exactly_one([*taken, missed])  # (4.7)
        synchronized.append(1 - missed)
        waits.append(_add_wait(thresholds, feeder, slacks, taken, longest[row]) if with_waits else 0)
    riders = links.connections["riders"].tolist()
    return LinearExpr.weighted_sum(synchronized, riders), LinearExpr.weighted_sum(waits, riders)


def _add_budgets(thresholds: Thresholds, budgets: Budgets) -> None:
    taken: list[list[Any]] = [[] for _ in budgets.limits]
    for variable, budget, per_minute, per_move in budgets.uses.tolist():
        taken[budget].append(per_minute * thresholds.x[variable])
        if per_move:
            moved = thresholds.at_least(ZERO, variable, 1) + thresholds.at_least(variable, ZERO, 1)
            taken[budget].append(per_move * moved)
    for terms, limit in zip(taken, budgets.limits.tolist(), strict=True):
        thresholds.model.add(LinearExpr.sum(terms) <= limit)


def _add_caps(thresholds: Thresholds, caps: Caps) -> None:
    model, x = thresholds.model, thresholds.x
    counted: list[list[cp_model.IntVar]] = [[] for _ in caps.limits]
    for before, variable, after, edit_cap, bend_cap in caps.rows.tolist():
        edit, stays = model.new_bool_var(""), model.new_bool_var("")
        model.add(x[variable] == 0).only_enforce_if(stays)
        model.add(x[variable] == x[before]).only_enforce_if([~edit, ~stays])
        counted[edit_cap].append(edit)
        if bend_cap >= 0:
            counted[bend_cap].append(bend := model.new_bool_var(""))
            model.add(x[before] + x[after] == 2 * x[variable]).only_enforce_if(~bend)
    for literals, limit in zip(counted, caps.limits.tolist(), strict=True):
        model.add(LinearExpr.sum(literals) <= limit)


def _add_choice(
    thresholds: Thresholds, feeder: int, next_feeder: int, headway: int, slacks: list[tuple[int, int]]
) -> list[cp_model.IntVar]:
    """The paper's Y for each departure, given as its variable and its seconds to spare when nothing has moved."""
    model = thresholds.model
    taken = [thresholds.model.new_bool_var("") for _ in slacks]
    reached = [thresholds.at_least(feeder, variable, minutes_up(-slack)) for variable, slack in slacks]
    for index, (variable, slack) in enumerate(slacks):
        model.add_implication(taken[index], reached[index])  # (4.5)
        before, slack_before = slacks[index - 1]
        if index > 0 and 60 * thresholds.range(before, variable)[0] + slack >= slack_before:
            # (4.6). Where the two keep their order, this is tighter than two implications.
            model.add(taken[index] <= reached[index] - reached[index - 1])
        if next_feeder >= 0:
            in_time = thresholds.at_least(variable, next_feeder, minutes_up(slack - headway))
            model.add_implication(taken[index], in_time)  # (4.8)
            if 60 * thresholds.range(feeder, next_feeder)[0] + headway >= 0:
                # No departure is both before this feeder and after the next.
                model.add(taken[index] <= reached[index] + in_time - 1)
    return taken


def _add_wait(
    thresholds: Thresholds, feeder: int, slacks: list[tuple[int, int]], taken: list[cp_model.IntVar], longest: int
) -> LinearExpr:
    """(4.1) for the departure taken, in seconds. Minimizing it also picks the first of several that are reached."""
    model, x = thresholds.model, thresholds.x
    minutes = model.new_int_var(0, longest // 60, "")
    for (variable, slack), chosen in zip(slacks, taken, strict=True):
        model.add(minutes == x[variable] - x[feeder] + slack // 60).only_enforce_if(chosen)
    model.add(minutes == 0).only_enforce_if([~chosen for chosen in taken])
    return 60 * minutes + LinearExpr.weighted_sum(taken, [slack % 60 for _, slack in slacks])
