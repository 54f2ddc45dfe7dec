"""A problem laid out for the kernels: for each variable, the rules and terms that it touches."""

from typing import NamedTuple

import numpy as np

from optimizer.problem import QUEUE, Objective, Problem, Synchronizations, records, row_starts

NO_LIMIT = 2**62

NEIGHBOUR = np.dtype([("other", "i4"), ("least", "i4"), ("most", "i4")])
"""`least <= x[other] - x[v] <= most`."""

PARTNER = np.dtype([("other", "i4"), ("sign", "i4"), ("centre", "i8")])
"""The pair costs `pair_costs[centre + sign * (x[other] - x[v])]`."""

PLACE = np.dtype([("position", "i4"), ("start", "i4"), ("end", "i4")])
"""A variable stands at `members[position]`, in the chain `members[start:end]`."""


class Chains(NamedTuple):
    """Lines or blocks. Variable v stands at `places[place_start[v]:place_start[v + 1]]`."""

    members: np.ndarray
    place_start: np.ndarray
    places: np.ndarray


class Model(NamedTuple):
    """Variable v's rows of a table lie between `..._start[v]` and `..._start[v + 1]`. Strong partners come first.

    A wait over `longest_seconds` costs nothing. `queues` holds each connection's, or none if all are independent.
    """

    lower: np.ndarray
    upper: np.ndarray
    own: np.ndarray
    origin: int
    neighbour_start: np.ndarray
    neighbours: np.ndarray
    partner_start: np.ndarray
    partners: np.ndarray
    pair_costs: np.ndarray
    use_start: np.ndarray
    uses: np.ndarray
    limits: np.ndarray
    capped_start: np.ndarray
    capped: np.ndarray
    caps: np.ndarray
    touch_start: np.ndarray
    touches: np.ndarray
    connections: np.ndarray
    options: np.ndarray
    reward_seconds: int
    longest_seconds: int
    enough_riders: int
    queues: np.ndarray


class Landscape(NamedTuple):
    """All that an agent needs of a problem. `free` lists the variables that can move, in order of time."""

    model: Model
    lines: Chains
    blocks: Chains
    free: np.ndarray


def lay_out(problem: Problem) -> Landscape:
    constraints, objective = problem.constraints, problem.objective
    count = len(constraints.lower)
    uses, links = constraints.budgets.uses, objective.synchronizations
    model = Model(
        constraints.lower.astype(np.int32),
        constraints.upper.astype(np.int32),
        np.ascontiguousarray(objective.own, np.int64),
        int(objective.origin),
        *_neighbours(constraints.rules, count),
        *_partners(objective, count),
        np.ascontiguousarray(objective.pairs.table, np.int32).reshape(-1),
        *_by_owner(uses["variable"], uses, count),
        constraints.budgets.limits.astype(np.int64),
        *_capped(constraints.caps.rows, count),
        constraints.caps.limits.astype(np.int64),
        *_touches(objective, count),
        links.connections,
        links.options,
        int(links.reward_seconds),
        int(links.reward_seconds) if links.enough_riders is None else NO_LIMIT,
        NO_LIMIT if links.enough_riders is None else int(links.enough_riders),
        _queues(links),
    )
    free = np.flatnonzero(constraints.lower < constraints.upper)
    in_order = free[np.argsort(constraints.moments[free], kind="stable")].astype(np.int32)
    return Landscape(model, _chains(constraints.lines, count), _chains(constraints.blocks, count), in_order)


def _by_owner(owners: np.ndarray, rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """NumPy sorts narrow integers by radix, and `take` copies records whole: both are several times as fast."""
    return row_starts(owners, count), rows.take(np.argsort(owners.astype(np.min_scalar_type(count)), kind="stable"))


def _neighbours(rules: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    rows = records(
        NEIGHBOUR,
        other=np.append(rules["second"], rules["first"]),
        least=np.append(rules["least"], -rules["most"]),
        most=np.append(rules["most"], -rules["least"]),
    )
    return _by_owner(np.append(rules["first"], rules["second"]), rows, count)


def _capped(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row once for each of its distinct variables."""
    before, variable, after = rows["before"], rows["variable"], rows["after"]
    has_before = (before >= 0) & (before != variable)
    has_after = (after >= 0) & (after != variable) & (after != before)
    owners = np.concatenate([variable, before[has_before], after[has_after]])
    return _by_owner(owners, np.concatenate([rows, rows[has_before], rows[has_after]]), count)


def _partners(objective: Objective, count: int) -> tuple[np.ndarray, np.ndarray]:
    pairs = objective.pairs
    strong_first = np.argsort(-np.ptp(pairs.table, axis=1), kind="stable")
    ends = np.column_stack([pairs.first, pairs.second])[strong_first]
    centre = strong_first[:, None] * pairs.table.shape[1] + pairs.reach
    rows = records(PARTNER, other=ends[:, ::-1], sign=np.array([1, -1]), centre=centre)
    return _by_owner(ends.reshape(-1), rows, count)


def _touches(objective: Objective, count: int) -> tuple[np.ndarray, np.ndarray]:
    links, options = objective.synchronizations.connections, objective.synchronizations.options
    owner, option = objective.synchronizations.expanded()
    variable = np.concatenate([links["feeder"], links["next_feeder"], options["variable"][option]]).astype(np.int64)
    connection = np.concatenate([np.arange(len(links)), np.arange(len(links)), owner])
    variable, connection = np.divmod(np.unique((variable * len(links) + connection)[variable >= 0]), max(len(links), 1))
    return row_starts(variable, count), connection.astype(np.int32)


def _queues(links: Synchronizations) -> np.ndarray:
    rows = np.arange(0 if links.independent else len(links.connections))
    queues = records(QUEUE, first=rows, last=rows + 1, room=NO_LIMIT)
    for queue in links.queues:
        queues[queue["first"] : queue["last"]] = queue
    return queues


def _chains(chains: list[np.ndarray], count: int) -> Chains:
    members = np.concatenate([np.zeros(0, np.int32), *chains]).astype(np.int32)
    sizes = np.array([len(chain) for chain in chains], np.int64)
    ends = np.repeat(np.cumsum(sizes), sizes)
    places = records(PLACE, position=np.arange(len(members)), start=ends - np.repeat(sizes, sizes), end=ends)
    return Chains(members, *_by_owner(members, places, count))
