"""Small made-up problems, and slow, obvious ways to price and solve them."""

import itertools

import numpy as np

from optimizer.problem import (
    CAPPED,
    CONNECTION,
    OPTION,
    RULE,
    UNBOUNDED,
    USE,
    Budgets,
    Caps,
    Constraints,
    Objective,
    PairCosts,
    Problem,
    Synchronizations,
    records,
)


def made_up_problem(seed, count=24, reach=3, budgets=True, connections=True):
    """Every kind of rule and term at random, including ties and fixed trips. No shifts is always allowed."""
    random = np.random.default_rng(seed)
    upper = random.integers(1, reach + 1, count) * (random.random(count) > 0.12)
    lower = -random.integers(0, reach + 1, count) * (upper > 0)
    lines = np.array_split(np.arange(count, dtype=np.int32), max(count // 5, 2))
    blocks = np.array_split(random.permutation(count).astype(np.int32), max(count // 4, 2))
    rules = [
        records(RULE, first=line[:-1], second=line[1:], least=-room, most=room)
        for line in lines
        for room in [random.choice(4, len(line) - 1, p=[0.1, 0.3, 0.3, 0.3])]
    ]
    rules += [
        records(RULE, first=block[:-1], second=block[1:], least=-random.integers(0, 4, len(block) - 1), most=UNBOUNDED)
        for block in blocks
    ]
    constraints = Constraints(
        lower,
        upper,
        np.concatenate(rules),
        random.random(count),
        lines,
        blocks,
        _budgets(random, count, blocks) if budgets else Budgets(),
        _caps(lines) if budgets else Caps(),
    )
    first, second = random.integers(count, size=(2, 3 * count), dtype=np.int32)
    objective = Objective(
        random.integers(-200, 200, (count, 2 * reach + 1)),
        -reach,
        PairCosts(first, second, random.integers(-500, 500, (len(first), 4 * reach + 1), dtype=np.int32)),
        _synchronizations(random, count, lines) if connections else Synchronizations(),
    )
    return Problem(constraints, objective, np.zeros(count, np.int32))


def _budgets(random, count, blocks):
    ends = np.array([[block[0], block[-1]] for block in blocks])
    hours = records(USE, variable=ends, budget=0, per_minute=np.array([-1, 1]))
    moves = records(USE, variable=np.arange(count), budget=1, per_move=1)
    return Budgets(np.append(hours, moves), np.array([random.integers(3), 2 * count // 3]), np.ones(2))


def _caps(lines):
    """Half the trips may start an edit, and a quarter may bend."""
    rows = [
        records(
            CAPPED,
            before=np.append(-1, line[:-1]),
            variable=line,
            after=np.append(line[1:], -1),
            bend_cap=np.where((line > line[0]) & (line < line[-1]), 1, -1),
        )
        for line in lines
    ]
    return Caps(np.concatenate(rows), sum(map(len, lines)) // np.array([2, 4]))


def _synchronizations(random, count, lines):
    """Departures may overtake each other, and some connections are the same as others."""
    options = records(OPTION, variable=np.arange(count), seconds=random.integers(0, 900, count))
    onward = [lines[index] for index in random.integers(len(lines), size=2 * count)]
    connections = records(
        CONNECTION,
        feeder=random.integers(count, size=len(onward)),
        ready_seconds=30 * random.integers(0, 30, len(onward)),
        next_feeder=np.where(random.random(len(onward)) < 0.3, -1, random.integers(count, size=len(onward))),
        headway_seconds=random.integers(0, 400, len(onward)),
        first_option=[line[0] for line in onward],
        last_option=[line[-1] + 1 for line in onward],
        riders=random.integers(0, 4, len(onward)),
    )
    return Synchronizations(np.append(connections, connections[:3]), options, int(random.choice([150, 600])))


def slow_cost(objective, x):
    x, pairs, links = x.tolist(), objective.pairs, objective.synchronizations
    cost = sum(int(row[value - objective.origin]) for row, value in zip(objective.own, x, strict=True))
    for first, second, row in zip(pairs.first, pairs.second, pairs.table, strict=True):
        cost += int(row[x[second] - x[first] + pairs.reach])
    for feeder, ready, next_feeder, headway, start, end, riders in links.connections.tolist():
        slacks = [60 * (x[trip] - x[feeder]) + seconds - ready for trip, seconds in links.options[start:end].tolist()]
        wait = min((slack for slack in slacks if slack >= 0), default=None)
        if wait is not None and (next_feeder < 0 or wait <= headway + 60 * (x[next_feeder] - x[feeder])):
            cost += riders * min(wait - links.reward_seconds, 0)
    return cost


def every_timetable(constraints):
    ranges = [range(low, high + 1) for low, high in zip(constraints.lower, constraints.upper, strict=True)]
    timetables = np.array(list(itertools.product(*ranges)), np.int32)
    for first, second, least, most in constraints.rules.tolist():
        difference = timetables[:, second] - timetables[:, first]
        timetables = timetables[(least <= difference) & (difference <= most)]
    return [x for x in timetables if constraints.allow(x)]


def least_cost(problem):
    return min(slow_cost(problem.objective, x) for x in every_timetable(problem.constraints))
