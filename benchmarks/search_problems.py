"""The problems on which the search is measured: generated instances of the paper's model, and those of real feeds."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from optimizer.paper.generator import TYPES, generate
from optimizer.problem import Problem
from pipeline.gtfs.feed import read_feed
from pipeline.jobs.baseline import build_baseline
from pipeline.paper.solving import Goal, problem_of
from pipeline.planning.acceptance import Acceptance
from pipeline.planning.planner import Planner
from pipeline.settings import load_settings

PROBLEM_HELP = "a type from A1 to A12, or the path of a feed"


def named_problem(name: str) -> Problem:
    return problem_of(generate(TYPES[name], 0), Goal()) if name in TYPES else feed_problem(Path(name))


def feed_problem(path: Path) -> Problem:
    """What a default run hands to its solver in the first round."""
    baseline = build_baseline(read_feed(path), settings := load_settings())
    planner = Planner.of(baseline.model, baseline.rulebook, settings.search)
    acceptance = Acceptance(planner)
    return planner.prepared([acceptance.origin], planner.rounds()[0], acceptance.late_price, math.inf)[1][0]


def time_slice(problem: Problem, trips: int, start_share: float, minutes: int) -> Problem:
    """Only so many trips that follow each other in time may move, and by at most these minutes."""
    constraints = problem.constraints
    in_order = np.argsort(constraints.moments, kind="stable")
    movable, reach = in_order[(constraints.lower < constraints.upper)[in_order]], np.zeros(len(in_order), int)
    reach[movable[int(start_share * len(movable)) :][:trips]] = minutes
    lower, upper = np.maximum(constraints.lower, -reach), np.minimum(constraints.upper, reach)
    return replace(problem, constraints=replace(constraints, lower=lower, upper=upper))


def has_edits(problem: Problem) -> bool:
    """Whether it is a feed's problem, in which edits have a price."""
    return not len(problem.objective.synchronizations.connections)
