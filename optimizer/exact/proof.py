"""A whole problem in CP-SAT, which bounds the optimum and, given time, proves it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from ortools.sat.python import cp_model

from optimizer.exact.formulation import Formulation, formulate
from optimizer.presolve.reduction import reduce
from optimizer.presolve.simplification import longest_waits
from optimizer.problem import Problem

FIRST_OBJECTIVE_SHARE = 2 / 3
"""Of the time limit, for the first of two objectives in lexicographic order. The second gets all that is left."""


@dataclass(frozen=True)
class ExactResult:
    """No timetable costs less than `bound`. `seconds` is the solver's own time, without building the model."""

    x: np.ndarray
    cost: int
    bound: int
    seconds: float

    @property
    def proved(self) -> bool:
        return self.bound >= self.cost


@dataclass(frozen=True)
class Effort:
    seconds: float
    threads: int = 1
    seed: int = 0


def solve_whole(problem: Problem, effort: Effort) -> ExactResult:
    """The best timetable found in the time, never worse than the start."""
    reduction = reduce(problem)
    small, objective = reduction.problem, reduction.problem.objective
    # CP-SAT keeps an objective's constant as a float, which would blur the bound.
    floors = objective.own.min(axis=1, keepdims=True)
    links = objective.synchronizations
    small = replace(small, objective=replace(objective, own=objective.own - floors))
    constant = int(floors.sum())
    in_order = len(links.connections) and links.reward_seconds > _span_of_the_rest(small)
    result = _solve_in_order(small, effort) if in_order else _solve_at_once(small, effort)
    bound = min(result.bound, result.cost)
    return ExactResult(result.x[reduction.variable_of], constant + result.cost, constant + bound, result.seconds)


def _span_of_the_rest(problem: Problem) -> int:
    """The most by which two timetables can differ in all but their rewards for synchronizations."""
    objective, links = problem.objective, problem.objective.synchronizations
    tables = sum(int(np.ptp(table, axis=1).sum(dtype=np.int64)) for table in (objective.own, objective.pairs.table))
    return tables + int(links.connections["riders"] @ longest_waits(links, problem.constraints))


def _solve_at_once(problem: Problem, effort: Effort) -> ExactResult:
    terms = formulate(problem, with_waits=True)
    reward = problem.objective.synchronizations.reward_seconds
    terms.model.minimize(terms.tables + terms.waiting - reward * terms.synchronized)
    x, bound, seconds = _run(problem, terms, problem.start, effort, effort.seconds)
    return ExactResult(x, problem.objective.cost(x), bound, seconds)


def _solve_in_order(problem: Problem, effort: Effort) -> ExactResult:
    """Most synchronized riders first, then the least waiting among timetables with as many."""
    objective, links = problem.objective, problem.objective.synchronizations
    terms = formulate(problem, with_waits=False)
    terms.model.minimize(-terms.synchronized)
    x, bound, seconds = _run(problem, terms, problem.start, effort, FIRST_OBJECTIVE_SHARE * effort.seconds)
    most = -bound
    found = links.totals(x)[0]
    found = found if links.enough_riders is None else min(found, links.enough_riders)
    terms = formulate(problem, with_waits=True)
    terms.model.add(terms.synchronized == found)
    terms.model.minimize(terms.tables + terms.waiting)
    x, bound, more_seconds = _run(problem, terms, x, effort, effort.seconds - seconds)
    if most > found:
        bound = int(objective.pairs.table.min(axis=1).sum(dtype=np.int64))
    return ExactResult(x, objective.cost(x), bound - links.reward_seconds * most, seconds + more_seconds)


def _run(
    problem: Problem, terms: Formulation, start: np.ndarray, effort: Effort, seconds: float
) -> tuple[np.ndarray, int, float]:
    """The better of the start and the solver's timetable, a bound on the model's objective, and the time taken."""
    _hint(terms, start)
    solver = _tuned_solver(effort, seconds, by_cores=len(problem.objective.synchronizations.connections) > 0)
    with ThreadPoolExecutor(1) as thread:  # This thread stays free to hear Ctrl-C.
        try:
            status = thread.submit(solver.solve, terms.model).result()
        finally:
            solver.stop_search()
    if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
        raise RuntimeError(f"CP-SAT refused a problem that has a timetable: {solver.solution_info()}")
    if status == cp_model.UNKNOWN:
        return start, _plain_bound(terms.model), solver.wall_time
    x = np.array([solver.value(variable) for variable in terms.x], np.int32)
    bound = solver.response_proto.inner_objective_lower_bound + round(terms.model.proto.objective.offset)
    return min(x, start, key=problem.objective.cost), bound, solver.wall_time


def _tuned_solver(effort: Effort, seconds: float, by_cores: bool) -> cp_model.CpSolver:
    """Synchronizations are proved soonest by unsatisfiable cores, and tables by their whole linear relaxation."""
    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.max_time_in_seconds, settings.absolute_gap_limit = max(seconds, 0.0), 0
    settings.num_workers, settings.random_seed = effort.threads, effort.seed % 2**31
    settings.catch_sigint_signal = False
    # A full presolve of so many literals can take longer than the search.
    settings.cp_model_probing_level, settings.symmetry_level, settings.max_presolve_iterations = 0, 0, 1
    settings.find_big_linear_overlap = False
    settings.add_lp_constraints_lazily, settings.root_lp_iterations, settings.cut_level = False, 1_000_000, 0
    if effort.threads == 1:
        settings.optimize_with_core, settings.linearization_level = by_cores, int(not by_cores)
    else:
        first, second = ("core", "default_lp") if by_cores else ("default_lp", "core")
        settings.subsolvers.extend([first, second, "quick_restart_no_lp", "max_lp"])
    return solver


def _hint(terms: Formulation, x: np.ndarray) -> None:
    """Hint every variable of the model, as CP-SAT starts from a whole hint far sooner than from a part."""
    model = terms.model
    solver = cp_model.CpSolver()
    for variable, value in zip(terms.x, x.tolist(), strict=True):
        model.add_hint(variable, value)
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.num_workers, solver.parameters.catch_sigint_signal = 1, False
    if solver.solve(model) == cp_model.OPTIMAL:
        model.clear_hints()
        model.proto.solution_hint.vars.extend(range(len(model.proto.variables)))
        model.proto.solution_hint.values.extend(solver.response_proto.solution)


def _plain_bound(model: cp_model.CpModel) -> int:
    """The objective with each variable at its better end, for a solver that was stopped before it had a bound."""
    objective, variables = model.proto.objective, model.proto.variables
    terms = zip(objective.vars, objective.coeffs, strict=True)
    return round(objective.offset) + sum(min(weight * end for end in variables[row].domain) for row, weight in terms)
