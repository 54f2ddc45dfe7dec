"""The search for shifts. Better connections change riders' paths, so routing and searching take turns."""

import math
import time
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from optimizer.problem import Objective, Problem
from optimizer.search.coalition import OperatorRecord
from optimizer.search.workers import Workers
from pipeline.assignment.assignment import Assignment, combined
from pipeline.assignment.model import RiderModel
from pipeline.assignment.sampling import Batch, draw_batches
from pipeline.retiming.edit_prices import EditPrices, price_edits
from pipeline.retiming.effort import effort_for
from pipeline.retiming.objectives import build_objective, damped, weighted
from pipeline.retiming.solvers import Allowance, Proof, solve_round
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.settings import SearchSettings
from pipeline.stages import report_progress, stage

ASSIGNMENT_STREAM = 1
LEAST_SECONDS = 0.05
FURTHER_ROUNDS = 0.4
"""A search that goes on with more caution gets this share of the first one's rounds."""
SETTLING_ROUNDS, SETTLING_WORK = 3, 0.3
"""While the shape's limits are overdrawn, the last round is searched again at higher prices, with less work."""
MEMORY = 0.7
"""The share of a round's assignment that comes from earlier rounds. Without it, trips chase the riders to and fro."""


@dataclass(frozen=True)
class Anchor:
    """Shifts that keep the rules, to start from, and for each trip the rider-minutes a day that leaving them costs."""

    shifts: np.ndarray
    move_minutes: np.ndarray


@dataclass(frozen=True)
class Plan:
    """`shifts` are minutes for each of the network's trips. `obstacle` says why there was no search, if so.

    `history` has, for each round, the objective's gain at each exchange, in minutes a journey. `assignment` is the last
    round's view of the riders, and `proof` is the exact solver's.
    """

    shifts: np.ndarray
    obstacle: str | None = None
    history: list[list[float]] = field(default_factory=list)
    operators: list[OperatorRecord] = field(default_factory=list)
    assignment: Assignment | None = None
    timed_out: bool = False
    proof: Proof | None = None
    edit_prices: EditPrices | None = None


@stage("search")
def plan_shifts(
    model: RiderModel,
    rulebook: Rulebook,
    search: SearchSettings,
    workers: Workers,
    anchor: Anchor | None = None,
    earlier: Plan | None = None,
) -> Plan:
    """The search starts from the source, unless it has an `anchor` or goes on from an `earlier` plan.

    Early rounds are bold: a surprise costs nothing at first, and today's connections are discounted. That is left out
    in those two cases, and where the time limit may end the search early.
    """
    network, shape, from_source = model.network, rulebook.shape, anchor is None and earlier is None
    anchor = anchor or Anchor(rulebook.start, np.full(len(network.trips), search.move_cost_minutes))
    if obstacle := _obstacle(model, rulebook):
        return Plan(anchor.shifts, obstacle)
    deadline = time.monotonic() + (search.time_limit_seconds or math.inf)
    constraints = as_constraints(network, rulebook.keeping_shape(anchor.shifts))
    effort = effort_for(model.router.steps_a_day(), int(rulebook.movable.sum()), search.effort, not shape.free_form)
    plan = earlier or Plan(anchor.shifts.astype(np.int32))
    random = np.random.default_rng([search.seed, ASSIGNMENT_STREAM, len(plan.history)])
    rounds = math.ceil(effort.rounds * (FURTHER_ROUNDS if earlier else 1))
    explores = from_source and rounds > 1 and (search.time_limit_seconds or math.inf) > effort.seconds
    for number in range(rounds + SETTLING_ROUNDS):
        prices = plan.edit_prices and plan.edit_prices.steered(network, shape, plan.shifts)
        if number < rounds:
            halfway = (time.monotonic() + deadline) / 2
            batches = draw_batches(network, model.travel, effort.batches, random)
            progress = number / (rounds - 1) if explores else 1
            bolder = model.with_surprise(progress * model.router.costs.surprise / 60)
            assignment = _next_assignment(bolder, rulebook, plan, batches, search.cores, halfway)
            hurried = time.monotonic() > halfway
            progress, mends = 1 if hurried else progress, earlier is not None
            seen = damped(assignment, network, plan.shifts, progress, in_stretches=shape.counts_edits, mends=mends)
            riders, units = build_objective(search.objective, model.router, rulebook, seen, plan.shifts)
        elif not prices or not prices.overdrawn(network, shape, plan.shifts):
            break
        if shape.counts_edits and not prices:
            prices = price_edits(model, shape, Problem(constraints, riders, rulebook.start), units, search)
        objective = prices.charged(riders, units, anchor.shifts) if prices else riders
        objective = _with_move_costs(objective, anchor.shifts, units * anchor.move_minutes * network.trip_shares())
        seconds = search.time_limit_seconds and max(deadline - time.monotonic(), LEAST_SECONDS)
        work = effort.work if number < rounds else round(SETTLING_WORK * effort.work)
        allowance = Allowance(len(plan.history), work, seconds, shape.counts_edits)
        problem = Problem(constraints, objective, plan.shifts)
        result, proof = solve_round(problem, search, allowance, workers, partial(_tell, number, rounds))
        gains = [(result.history[0][1] - cost) / units / model.journeys for _, cost in result.history]
        operators, timed_out = _added(plan.operators, result.operators), hurried or result.timed_out
        plan = Plan(result.x, None, [*plan.history, gains], operators, assignment, timed_out, proof, prices)
        if timed_out:
            break
    return plan


def _next_assignment(
    model: RiderModel, rulebook: Rulebook, plan: Plan, batches: list[Batch], threads: int, deadline: float
) -> Assignment:
    """Fresh riders on the plan's timetable, blended with those of the rounds before."""
    assignment = model.assign(plan.shifts, batches, int((rulebook.upper - rulebook.lower).max()), threads, deadline)
    if rulebook.has_weights:
        assignment = weighted(assignment, model.network, model.zones, rulebook.connections)
    if plan.assignment is None:
        return assignment.thinned()
    memory = min(MEMORY, 1 - 1 / (len(plan.history) + 1))
    return combined([plan.assignment.scaled(memory), assignment.scaled(1 - memory)]).thinned()


def _tell(number: int, rounds: int, share: float) -> None:
    report_progress(min((number + share) / rounds, 1))


def _obstacle(model: RiderModel, rulebook: Rulebook) -> str | None:
    network, travel = model.network, model.travel
    if not network.days:
        return "no trip runs on any date"
    if not network.routes.is_bus.any():
        return "the feed has no bus routes"
    if not rulebook.movable.any() or 0 in (rulebook.max_moved, rulebook.shape.max_edits):
        inexact = (network.trips.headway_seconds > 0).any()
        return "no trip may move" + ("; --expand-frequencies spells out trips given as frequencies" if inexact else "")
    if not len(model.zones.table):
        return "no two lines meet, so nobody changes buses"
    if not model.journeys or not travel.pattern.arrivals.any():
        return "no two stops are far enough apart for a journey by bus"
    return None


def _with_move_costs(objective: Objective, rest: np.ndarray, costs: np.ndarray) -> Objective:
    values = objective.origin + np.arange(objective.own.shape[1])
    return replace(objective, own=objective.own + np.ceil(costs).astype(np.int64)[:, None] * (values != rest[:, None]))


def _added(earlier: list[OperatorRecord], latest: list[OperatorRecord]) -> list[OperatorRecord]:
    """Uses and successes over all rounds, with the weights of the last."""
    if not earlier or not latest:
        return latest or earlier
    return [
        replace(new, uses=old.uses + new.uses, successes=old.successes + new.successes)
        for old, new in zip(earlier, latest, strict=True)
    ]
