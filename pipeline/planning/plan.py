"""The search for shifts. Better connections change riders' paths, so routing and searching take turns."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from optimizer.problem import Objective, Problem
from optimizer.search.coalition import OperatorRecord
from optimizer.search.workers import Workers
from pipeline.demand.sampling import draw_batches
from pipeline.demand.survey import Survey, combined
from pipeline.planning.effort import effort_for
from pipeline.planning.objectives import build_objective
from pipeline.planning.solvers import Allowance, solve_round
from pipeline.planning.surveys import as_trusted, survey_riders
from pipeline.rules.constraints import as_constraints
from pipeline.study import Study

SURVEY_STREAM = 1
LEAST_SECONDS = 0.05
MEMORY = 0.5
"""The share of a round's survey that comes from the rounds before. Without it, trips chase the riders to and fro."""


@dataclass(frozen=True)
class Anchor:
    """Shifts that keep the rules, to start from, and for each trip the rider-minutes a day that leaving them costs."""

    shifts: np.ndarray
    move_minutes: np.ndarray


@dataclass(frozen=True)
class Plan:
    """`shifts` are minutes for each of the network's trips. `obstacle` says why there was no search, if so.

    `history` has, for each round, the objective's gain at each exchange, in minutes a journey. `survey` is the last
    round's view of the riders, and `notes` holds what the solver has to say, for the summary.
    """

    shifts: np.ndarray
    obstacle: str | None = None
    history: list[list[float]] = field(default_factory=list)
    operators: list[OperatorRecord] = field(default_factory=list)
    survey: Survey | None = None
    timed_out: bool = False
    notes: dict[str, Any] = field(default_factory=dict)


def plan_shifts(
    study: Study, workers: Workers, progress: Callable[[float], None], anchor: Anchor | None = None
) -> Plan:
    """Without an `anchor` the search starts from the source, boldly. With one, every round is as wary as the last."""
    network, search, boldly = study.network, study.settings.search, anchor is None
    anchor = anchor or Anchor(study.rulebook.start, np.full(len(network.trips), search.move_cost_minutes))
    if obstacle := _obstacle(study):
        return Plan(anchor.shifts, obstacle)
    deadline = time.monotonic() + (search.time_limit_seconds or math.inf)
    constraints, effort = as_constraints(network, study.rulebook), effort_for(study)
    random = np.random.default_rng([search.seed, SURVEY_STREAM])
    plan = Plan(anchor.shifts.astype(np.int32))
    for number in range(effort.rounds):
        halfway = (time.monotonic() + deadline) / 2
        survey = _next_survey(study, plan, effort.survey_batches, random, halfway)
        hurried = time.monotonic() > halfway
        wariness = number / (effort.rounds - 1) if boldly and effort.rounds > 1 and not hurried else 1
        objective, units = build_objective(study, as_trusted(study, survey, plan.shifts, wariness), plan.shifts)
        objective = _with_move_costs(objective, anchor.shifts, units * anchor.move_minutes * network.trip_shares())
        seconds = search.time_limit_seconds and max(deadline - time.monotonic(), LEAST_SECONDS)
        result, notes = solve_round(
            Problem(constraints, objective, plan.shifts),
            search,
            Allowance(number, effort.work, seconds),
            workers,
            partial(_tell, progress, number, effort.rounds),
        )
        gains = [(result.history[0][1] - cost) / units / study.demand.journeys for _, cost in result.history]
        operators = _added(plan.operators, result.operators)
        plan = Plan(result.x, None, [*plan.history, gains], operators, survey, hurried or result.timed_out, notes)
        if plan.timed_out:
            break
    return plan


def _next_survey(study: Study, plan: Plan, size: int, random: np.random.Generator, deadline: float) -> Survey:
    """Fresh riders on the plan's timetable, blended with those of the rounds before."""
    batches = draw_batches(study.network, study.demand.travel, size, random)
    reach = int((study.rulebook.upper - study.rulebook.lower).max())
    survey = survey_riders(study, plan.shifts, batches, reach, deadline)
    if plan.survey is None:
        return survey
    return combined([plan.survey.scaled(MEMORY), survey.scaled(1 - MEMORY)])


def _tell(progress: Callable[[float], None], number: int, rounds: int, share: float) -> None:
    progress((number + share) / rounds)


def _obstacle(study: Study) -> str | None:
    network, travel = study.network, study.demand.travel
    if not network.days:
        return "no trip runs on any date"
    if not network.routes.is_bus.any():
        return "the feed has no bus routes"
    if np.array_equal(study.rulebook.lower, study.rulebook.upper) or study.rulebook.max_moved == 0:
        inexact = (network.trips.headway_seconds > 0).any()
        return "no trip may move" + ("; --expand-frequencies spells out trips given as frequencies" if inexact else "")
    if not len(study.zones.table):
        return "no two lines meet, so nobody changes buses"
    if not study.demand.journeys or not travel.pattern.arrivals.any():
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
