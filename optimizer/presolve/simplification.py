"""Fewer connections at the same cost: those that are alike merge, and those that no move can change are dropped."""

from dataclasses import replace

import numpy as np

from optimizer.problem import UNBOUNDED, Constraints, Synchronizations, row_starts


def difference_ranges(constraints: Constraints, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on each `x[second] - x[first]`, from the two variables' own bounds and a rule between them."""
    lower = constraints.lower.astype(np.int64)
    upper = constraints.upper.astype(np.int64)
    rules = constraints.rules
    apart = first != second
    least, most = (lower[second] - upper[first]) * apart, (upper[second] - lower[first]) * apart
    keys = rules["first"].astype(np.int64) * len(lower) + rules["second"]
    order = np.argsort(keys)
    for start, end, forward in ((first, second, True), (second, first, False)) if len(rules) else ():
        wanted = start.astype(np.int64) * len(lower) + end
        row = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
        found = keys[row] == wanted
        rule = rules[row]
        least = np.where(found, np.maximum(least, rule["least"] if forward else -rule["most"]), least)
        most = np.where(found, np.minimum(most, rule["most"] if forward else -rule["least"]), most)
    return least, most


def slack_ranges(links: Synchronizations, constraints: Constraints) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest time to spare, in seconds, for each pair of `links.expanded()`."""
    owner, option = links.expanded()
    least, most = difference_ranges(constraints, links.connections["feeder"][owner], links.options["variable"][option])
    resting = links.options["seconds"][option] - links.connections["ready_seconds"][owner]
    return resting + 60 * least, resting + 60 * most


def longest_waits(links: Synchronizations, constraints: Constraints) -> np.ndarray:
    """For each connection, a bound on its wait in seconds when it is synchronized."""
    connections = links.connections
    owner = links.expanded()[0]
    least, most = slack_ranges(links, constraints)
    longest = np.zeros(len(connections), np.int64)
    np.maximum.at(longest, owner, most)
    if len(links.queues) == 0:  # In a queue, a departure that riders are sure to reach may be full.
        np.minimum.at(longest, owner[least >= 0], most[least >= 0])
    gap = difference_ranges(constraints, connections["feeder"], connections["next_feeder"])[1]
    headway = connections["headway_seconds"] + 60 * np.where(connections["next_feeder"] < 0, UNBOUNDED, gap)
    return np.clip(headway, 0, longest)


def simplified(links: Synchronizations, constraints: Constraints) -> tuple[Synchronizations, int]:
    """Connections that cost the same in every timetable, once the returned constant is added."""
    if len(links.connections) == 0 or len(links.queues):
        return links, 0
    owner = links.expanded()[0]
    least, most = slack_ranges(links, constraints)
    links = _keeping(links, (most >= 0) & (least <= longest_waits(links, constraints)[owner]))
    if not links.independent:
        return _merged(links), 0
    connections, (owner, option), free = links.connections, links.expanded(), constraints.lower < constraints.upper
    changes = free[connections["feeder"]] | (free[connections["next_feeder"]] & (connections["next_feeder"] >= 0))
    changes[owner[free[links.options["variable"][option]]]] = True
    constant = replace(links, connections=connections[~changes]).cost(constraints.lower)
    return _merged(_keeping(links, changes[owner])), constant


def _keeping(links: Synchronizations, kept: np.ndarray) -> Synchronizations:
    """Only these pairs of `links.expanded()`, and only connections that have riders and a departure."""
    owner, option = links.expanded()
    kept = kept & (links.connections["riders"][owner] != 0)
    connections = links.connections.copy()
    starts = row_starts(owner[kept], len(links.connections))
    connections["first_option"], connections["last_option"] = starts[:-1], starts[1:]
    return replace(links, connections=connections[np.diff(starts) > 0], options=links.options[option[kept]])


def _merged(links: Synchronizations) -> Synchronizations:
    """Connections are alike if they have the same feeders and the same time to spare for the same trips."""
    connections = links.connections
    options = links.options.copy()
    options["seconds"] -= connections["ready_seconds"][links.expanded()[0]]
    text = options.tobytes()
    size = options.itemsize
    fields = connections[["feeder", "next_feeder", "headway_seconds", "first_option", "last_option"]].tolist()
    first_of: dict[tuple[object, ...], int] = {}
    alike = [
        first_of.setdefault((*feeders, text[start * size : end * size]), row)
        for row, (*feeders, start, end) in enumerate(fields)
    ]
    merged = connections.copy()
    merged["riders"] = np.bincount(np.array(alike, np.int64), connections["riders"], len(connections))
    return replace(links, connections=merged[merged["riders"] != 0])
