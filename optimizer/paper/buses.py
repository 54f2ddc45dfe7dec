"""How the wait falls as buses are added, and the fewest with which nobody waits longer than a tolerance.

An added bus is one more trip of a line, at any minute of the horizon. It takes riders on and brings none, so that the
demand stays as it is. No headway limit holds for it; the instance's own buses keep theirs.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from optimizer.objectives.synchronization import paper_objective
from optimizer.paper.covering import BusPlan, any_plan, cover, fewest_exactly, groups_of
from optimizer.paper.instance import Instance
from optimizer.paper.model import connections_of, constraints_of, in_order_of_queues, parts_of, rider_unit
from optimizer.paper.searching import Search
from optimizer.problem import Problem

RUN_SHARE = 0.1
"""Of a whole search, for each number of buses."""
GROWTH = 0.4
"""Each step of the curve adds this share of the buses added so far, and at least one."""
KEPT_SHARES = (0, *(0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.6, 0.8, 0.9, 0.95, 0.99) * 2)
"""Of the added buses of the best plan so far, for each try at a plan with fewer."""
MOST_EXACT_SEATS = 10_000
"""Feeders times minutes of the horizon. With more, CP-SAT proves nothing in the time."""
PROOF_SECONDS = 5
"""CP-SAT's deterministic time, at an effort of 1."""
MOST_BUSES, MOST_CHOICES = 50_000, 10_000_000
"""Added buses, and pairs of a feeder and an added bus that its riders might take."""


def curve_of(
    instance: Instance,
    tolerance: int,
    start: np.ndarray,
    search: Search,
    effort: float,
    progress: Callable[[float], None] = lambda _: None,
) -> tuple[list[BusPlan], bool]:
    """Plans from no added bus up to the fewest that keep the tolerance, and whether that number is proved.

    Only the last plan keeps it. Where none can, the curve ends once no further bus helps.
    """
    enough = any_plan(instance, tolerance)
    enough = enough and fewest(instance, tolerance, enough, search)
    progress(0.4)
    curve, proved = [], False
    for plan in _growing(instance, start, search):
        if enough and len(plan.added) >= len(enough.added):
            break
        if riders_over(instance, plan, tolerance) == 0:
            enough = fewest(instance, tolerance, plan, search)
            break
        curve.append(plan)
    progress(0.7)
    if enough:
        if enough.added and len(list(groups_of(instance))) * instance.horizon_minutes <= MOST_EXACT_SEATS:
            enough, proved = fewest_exactly(instance, tolerance, enough, PROOF_SECONDS * effort)
        enough = replace(enough, x=search.run(problem_with(instance, enough, tolerance), RUN_SHARE))
        curve = [*(plan for plan in curve if len(plan.added) < len(enough.added)), enough]
    curve = _bettered_from_above(instance, curve, search)
    last = next((index for index, plan in enumerate(curve) if not riders_over(instance, plan, tolerance)), len(curve))
    curve = curve[: last + 1]
    return curve, proved or not curve[-1].added


def too_large(instance: Instance) -> bool:
    """Whether the most buses that the instance could need would fill the memory."""
    groups: Counter[int] = Counter()
    buses: Counter[int] = Counter()
    for group in groups_of(instance):
        line = group.onward.line
        groups[line] += 1
        buses[line] += -(-group.riders // group.room) if group.room else buses[line] <= instance.horizon_minutes
    return buses.total() > MOST_BUSES or sum(groups[line] * buses[line] for line in groups) > MOST_CHOICES


def problem_with(instance: Instance, plan: BusPlan, tolerance: int | None = None) -> Problem:
    """The least waiting of all riders, where no bus left, or any longer wait, counts as the longest T / F.

    With a tolerance, the most riders within it come first, and only their waiting counts.
    """
    own = constraints_of(instance)
    count = len(plan.added)
    constraints = replace(
        own,
        lower=np.append(own.lower, np.zeros(count, int)),
        upper=np.append(own.upper, np.full(count, instance.horizon_minutes)),
        moments=np.append(own.moments, plan.x[len(own.lower) :]),
        lines=[*own.lines, *np.arange(len(own.lower), len(plan.x), dtype=np.int32)[:, None]],
    )
    links = connections_of(instance, plan.added)
    if tolerance is None:
        links.connections["next_feeder"] = -1
        worth_seconds = 60 * max(instance.horizon_minutes // min(line.trips for line in instance.lines), 1)
    else:  # A feeder that follows itself makes (4.8) a fixed limit.
        links.connections["next_feeder"], links.connections["headway_seconds"] = links.connections["feeder"], tolerance
        worth_seconds = None
    return Problem(constraints, paper_objective(links, constraints, worth_seconds), plan.x)


def riders_over(instance: Instance, plan: BusPlan, tolerance: int) -> int:
    """Those who wait longer or have no bus left, in hundredths."""
    _, riders, wait, _ = connections_of(instance, plan.added).boardings(plan.x)
    return int(riders[wait > tolerance].sum()) * rider_unit(instance)


def _growing(instance: Instance, start: np.ndarray, search: Search) -> Iterator[BusPlan]:
    """Plans with ever more buses, from none until no further bus helps. All buses are re-timed at each step."""
    plan = BusPlan(start)
    share = 1.0
    while True:
        yield (plan := replace(plan, x=search.run(problem_with(instance, plan), share)))
        if not (buses := _most_useful(instance, plan, max(round(GROWTH * len(plan.added)), 1))):
            return
        plan = plan.adding(buses)
        share = RUN_SHARE


def _bettered_from_above(instance: Instance, curve: list[BusPlan], search: Search) -> list[BusPlan]:
    """Each plan, or the next larger one with buses taken away. Buses that pay only together are found this way."""
    curve = list(curve)
    for index in reversed(range(len(curve) - 1)):
        fewer = curve[index + 1].keeping(len(curve[index].added))
        fewer = replace(fewer, x=search.run(problem_with(instance, fewer), RUN_SHARE))
        curve[index] = min(curve[index], fewer, key=lambda plan: problem_with(instance, plan).objective.cost(plan.x))
    return curve


def _most_useful(instance: Instance, plan: BusPlan, count: int) -> list[tuple[int, int]]:
    """Up to this many buses, each at the line and minute that save most waiting after the ones before."""
    links = problem_with(instance, plan).objective.synchronizations
    transfers = in_order_of_queues(instance)
    connection, riders, wait, _ = links.boardings(plan.x)
    trips = [instance.lines[each.feeder.line].trips for each in transfers]
    line, travel = np.repeat([(each.onward.line, each.onward.travel_seconds) for each in transfers], trips, axis=0).T
    ready = 60 * plan.x[links.connections["feeder"]] + links.connections["ready_seconds"]
    wait = np.minimum(wait, links.reward_seconds)
    minutes = np.arange(instance.horizon_minutes + 1)

    def waits_for(rows: np.ndarray) -> np.ndarray:
        slack = 60 * minutes + (travel - ready)[connection[rows], None]
        return np.where(slack < 0, np.inf, slack)

    def savings(number: int) -> np.ndarray:
        rows = line[connection] == number
        room = instance.lines[number].room
        saved = np.maximum(wait[rows, None] - waits_for(rows), 0)
        seats = math.inf if room is None else parts_of(room) / rider_unit(instance)
        return riders[rows] @ saved * np.minimum(seats / np.maximum(riders[rows] @ (saved > 0), 1), 1)

    gains = np.array([savings(number) for number in range(len(instance.lines))])
    buses: list[tuple[int, int]] = []
    while len(buses) < count and gains.max() > 0:
        number, minute = divmod(int(gains.argmax()), len(minutes))
        buses.append((number, minute))
        rows = line[connection] == number
        wait[rows] = np.minimum(wait[rows], waits_for(rows)[:, minute])
        gains[number] = savings(number)
    return buses


def fewest(instance: Instance, tolerance: int, plan: BusPlan, search: Search) -> BusPlan:
    """From a plan that keeps the tolerance: take buses away, re-time the rest, and add what is then missing."""
    random = np.random.default_rng(search.strategy.seed)
    own = len(plan.keeping(0).x)
    covered = cover(instance, plan.x[:own], tolerance, random)
    plan = min(plan, covered or plan, key=lambda each: len(each.added))
    for share in KEPT_SHARES:
        if plan.added:
            problem = problem_with(instance, plan.keeping(int(share * len(plan.added))), tolerance)
            if len((links := problem.objective.synchronizations).queues) == 0:
                links.connections["riders"] = 1  # One rider without a bus needs one as much as ten do.
            x = search.run(_servable(instance, problem, tolerance), RUN_SHARE)
            if (covered := cover(instance, x[:own], tolerance, random)) and len(covered.added) <= len(plan.added):
                plan = covered
    return plan


def _servable(instance: Instance, problem: Problem, tolerance: int) -> Problem:
    """Feeders stay where a bus within the horizon can take their riders on, or else where they are."""
    lower, upper = problem.constraints.lower.copy(), problem.constraints.upper.copy()
    for group in groups_of(instance):
        (least, most), bus = group.lags(tolerance), group.feeder
        lower[bus], upper[bus] = max(lower[bus], -most), min(upper[bus], instance.horizon_minutes - least)
    lower = np.minimum(lower, problem.start)
    upper = np.maximum(upper, problem.start)
    return replace(problem, constraints=replace(problem.constraints, lower=lower, upper=upper))
