"""Makes a problem smaller without changing its answers.

Variables that the rules tie together become one, bounds are tightened through the rules, and terms that no
move can change are folded away.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from optimizer.presolve.simplification import simplified
from optimizer.problem import RULE, Caps, Constraints, Objective, PairCosts, Problem, Synchronizations, records


@dataclass(frozen=True)
class Reduction:
    """A smaller problem. `x[variable_of]` turns its timetable into one of the original, at the same cost."""

    problem: Problem
    variable_of: np.ndarray


def reduce(problem: Problem) -> Reduction:
    variable_of = tied_variables(problem.constraints)
    count = int(variable_of.max(initial=-1)) + 1
    constraints = _merged_constraints(problem.constraints, variable_of, count)
    start = np.zeros(count, np.int32)
    start[variable_of] = problem.start
    return Reduction(
        Problem(constraints, _merged_objective(problem.objective, variable_of, constraints), start), variable_of
    )


def tied_variables(constraints: Constraints) -> np.ndarray:
    """A label for each variable, shared by those that must be equal: each lies on a cycle of "not less than"."""
    rules = constraints.rules
    count = len(constraints.lower)
    rising, falling = rules[rules["least"] >= 0], rules[rules["most"] <= 0]
    below, above = np.append(rising["first"], falling["second"]), np.append(rising["second"], falling["first"])
    graph = coo_array((np.ones(len(below)), (below, above)), shape=(count, count))
    return connected_components(graph, connection="strong")[1].astype(np.int32)


def tightened(lower: np.ndarray, upper: np.ndarray, rules: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest value that each variable takes in any timetable. They cross where there is none."""
    lower, upper = lower.astype(np.int32), upper.astype(np.int32)
    first, second, least, most = (np.ascontiguousarray(rules[name]) for name in RULE.names or ())
    while np.all(lower <= upper):
        room = int((upper - lower).sum())
        np.maximum.at(lower, second, lower[first] + least)
        np.maximum.at(lower, first, lower[second] - most)
        np.minimum.at(upper, second, upper[first] + most)
        np.minimum.at(upper, first, upper[second] - least)
        if int((upper - lower).sum()) == room:
            break
    return lower, upper


def _merged_constraints(constraints: Constraints, variable_of: np.ndarray, count: int) -> Constraints:
    lower, upper = np.full(count, np.iinfo(np.int32).min), np.full(count, np.iinfo(np.int32).max)
    np.maximum.at(lower, variable_of, constraints.lower)
    np.minimum.at(upper, variable_of, constraints.upper)
    rules = _merged_rules(constraints.rules, variable_of, count)
    lower, upper = tightened(lower, upper, rules)
    first, second = rules["first"], rules["second"]
    binding = (lower[second] - upper[first] < rules["least"]) | (upper[second] - lower[first] > rules["most"])
    moments = np.zeros(count)
    moments[variable_of] = constraints.moments
    uses = constraints.budgets.uses.copy()
    uses["variable"] = variable_of[uses["variable"]]
    free = lower < upper
    return Constraints(
        lower,
        upper,
        rules[binding],
        moments,
        _merged_chains(constraints.lines, variable_of, free),
        _merged_chains(constraints.blocks, variable_of, free),
        replace(constraints.budgets, uses=uses),
        _merged_caps(constraints.caps, variable_of),
    )


def _merged_caps(caps: Caps, variable_of: np.ndarray) -> Caps:
    """A variable that is tied to its neighbours never counts."""
    rows = caps.rows.copy()
    for name in ("before", "variable", "after"):
        rows[name] = np.append(variable_of, -1)[rows[name]]
    may_bend = (rows["bend_cap"] >= 0) & (rows["after"] != rows["variable"])
    return replace(caps, rows=rows[(rows["before"] != rows["variable"]) | may_bend])


def _merged_rules(rules: np.ndarray, variable_of: np.ndarray, count: int) -> np.ndarray:
    """One rule for each pair of variables, as strict as all of that pair's rules together."""
    first, second = variable_of[rules["first"]].astype(np.int64), variable_of[rules["second"]].astype(np.int64)
    flipped, apart = first > second, first != second
    least = np.where(flipped, -rules["most"], rules["least"])[apart]
    most = np.where(flipped, -rules["least"], rules["most"])[apart]
    keys, pair = np.unique((np.minimum(first, second) * count + np.maximum(first, second))[apart], return_inverse=True)
    merged = records(RULE, first=keys // max(count, 1), second=keys % max(count, 1))
    merged["least"][pair], merged["most"][pair] = least, most
    np.maximum.at(merged["least"], pair, least)
    np.minimum.at(merged["most"], pair, most)
    return merged


def _merged_chains(chains: list[np.ndarray], variable_of: np.ndarray, free: np.ndarray) -> list[np.ndarray]:
    renamed = (variable_of[chain] for chain in chains)
    distinct = dict.fromkeys(tuple(dict.fromkeys(chain[free[chain]].tolist())) for chain in renamed)
    return [np.array(chain, np.int32) for chain in distinct if chain]


def _merged_objective(objective: Objective, variable_of: np.ndarray, constraints: Constraints) -> Objective:
    count = len(constraints.lower)
    own = np.zeros((count, objective.own.shape[1]), np.int64)
    _add_rows(own, variable_of, objective.own)
    pairs = merged_pairs(
        variable_of[objective.pairs.first], variable_of[objective.pairs.second], objective.pairs.table, count
    )
    links, constant = simplified(_renamed(objective.synchronizations, variable_of), constraints)
    own[:1] += constant
    merged = Objective(own, objective.origin, pairs, links)
    return folded(merged, constraints.lower == constraints.upper, constraints.lower)


def folded(objective: Objective, fixed: np.ndarray, x: np.ndarray) -> Objective:
    """With the `fixed` variables held at `x`, a pair in which only one variable moves is that one's own cost."""
    own = objective.own.copy()
    pairs = objective.pairs
    reach = objective.pairs.reach
    values = objective.origin + np.arange(own.shape[1])
    same = pairs.first == pairs.second
    onto_second = fixed[pairs.first] & ~same
    onto_first = fixed[pairs.second] & ~same & ~onto_second
    _add_rows(own, pairs.first[same], pairs.table[same, reach][:, None])
    for chosen, target, held, sign in (
        (onto_second, pairs.second, pairs.first, 1),
        (onto_first, pairs.first, pairs.second, -1),
    ):
        columns = np.clip(reach + sign * (values - x[held[chosen], None]), 0, 2 * reach)
        _add_rows(own, target[chosen], np.take_along_axis(pairs.table[chosen], columns, axis=1))
    kept = ~(same | onto_first | onto_second)
    return replace(objective, own=own, pairs=PairCosts(pairs.first[kept], pairs.second[kept], pairs.table[kept]))


def _add_rows(table: np.ndarray, targets: np.ndarray, rows: np.ndarray) -> None:
    """`np.add.at` is quick only on flat arrays of one type."""
    cells = targets[:, None].astype(np.intp) * table.shape[1] + np.arange(table.shape[1])
    np.add.at(table.reshape(-1), cells.reshape(-1), np.broadcast_to(rows, cells.shape).astype(table.dtype).reshape(-1))


def merged_pairs(first: np.ndarray, second: np.ndarray, table: np.ndarray, count: int) -> PairCosts:
    """One table for each pair of variables: the sum of all that were given for it, in either order."""
    flipped = first > second
    keys, pair = np.unique(
        np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second), return_inverse=True
    )

    def summed(chosen: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(chosen)
        return csr_array((np.ones(len(rows), table.dtype), (pair[rows], rows)), shape=(len(keys), len(pair))) @ table

    total = summed(~flipped)
    total += summed(flipped)[:, ::-1]
    return PairCosts((keys // max(count, 1)).astype(np.int32), (keys % max(count, 1)).astype(np.int32), total)


def _renamed(synchronizations: Synchronizations, variable_of: np.ndarray) -> Synchronizations:
    connections, options = synchronizations.connections.copy(), synchronizations.options.copy()
    connections["feeder"] = variable_of[connections["feeder"]]
    connections["next_feeder"] = np.where(connections["next_feeder"] < 0, -1, variable_of[connections["next_feeder"]])
    options["variable"] = variable_of[options["variable"]]
    return replace(synchronizations, connections=connections, options=options)
