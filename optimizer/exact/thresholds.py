"""Literals that say "x[second] - x[first] is at least k", shared by every term that asks the same question."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from optimizer.problem import Constraints

ZERO = -1
"""As a variable: the constant 0, so that a variable's own value is a difference too."""


def minutes_up(seconds: int) -> int:
    return -(-seconds // 60)


class Thresholds:
    """The variables and rules of a model, and an order encoding of the differences on which its costs depend."""

    def __init__(self, model: cp_model.CpModel, constraints: Constraints) -> None:
        self.model = model
        self._bounds = [*zip(constraints.lower.tolist(), constraints.upper.tolist(), strict=True), (0, 0)]
        self.x = [model.new_int_var(low, high, "") for low, high in self._bounds]
        self._rules = {(first, second): (least, most) for first, second, least, most in constraints.rules.tolist()}
        self._literals: dict[tuple[int, int], dict[int, cp_model.IntVar]] = defaultdict(dict)
        self._values: dict[tuple[int, int], cp_model.IntVar] = {}
        self._always = model.new_constant(1)
        for first, second, least, most in constraints.rules.tolist():
            model.add_linear_constraint(self.x[second] - self.x[first], least, most)

    def range(self, first: int, second: int) -> tuple[int, int]:
        """The least and greatest `x[second] - x[first]`."""
        if first == second:
            return 0, 0
        low, high = self._bounds[second][0] - self._bounds[first][1], self._bounds[second][1] - self._bounds[first][0]
        least, most = self._rules.get((first, second), (low, high))
        back_least, back_most = self._rules.get((second, first), (-high, -low))
        return max(low, least, -back_most), min(high, most, -back_least)

    def at_least(self, first: int, second: int, minutes: int) -> Any:
        low, high = self.range(first, second)
        if not low < minutes <= high:
            return self._always if minutes <= low else ~self._always
        if first > second:
            return ~self.at_least(second, first, 1 - minutes)
        literals = self._literals[first, second]
        if minutes not in literals:
            literals[minutes] = self.model.new_bool_var("")
        return literals[minutes]

    def table(self, first: int, second: int, costs: np.ndarray, origin: int) -> cp_model.LinearExpr:
        """`costs[x[second] - x[first] - origin]`, as the sum of its steps."""
        low, high = self.range(first, second)
        steps = np.diff(costs[low - origin : high - origin + 1].astype(np.int64))
        at = np.flatnonzero(steps)
        literals = [self.at_least(first, second, low + 1 + index) for index in at.tolist()]
        return cp_model.LinearExpr.weighted_sum(literals, steps[at].tolist()) + int(costs[low - origin])

    def joint_table(self, first: int, second: int, costs: np.ndarray, origin: int) -> cp_model.LinearExpr:
        """As `table`, with a literal for each pair of values. That is far larger, and its relaxation far tighter."""
        low, high = self.range(first, second)
        values = [range(self._bounds[end][0], self._bounds[end][1] + 1) for end in (first, second)]
        cells = {(a, b): self.model.new_bool_var("") for a in values[0] for b in values[1] if low <= b - a <= high}
        for side, variable in enumerate((first, second)):
            for value in values[side]:
                matching = [literal for cell, literal in cells.items() if cell[side] == value]
                self.model.add_exactly_one([*matching, ~self._equals(variable, value)])
        return cp_model.LinearExpr.weighted_sum(list(cells.values()), [int(costs[b - a - origin]) for a, b in cells])

    def _equals(self, variable: int, value: int) -> cp_model.IntVar:
        if (variable, value) not in self._values:
            literal = self._values[variable, value] = self.model.new_bool_var("")
            above, below = self.at_least(ZERO, variable, value + 1), ~self.at_least(ZERO, variable, value)
            self.model.add_exactly_one([below, literal, above])
        return self._values[variable, value]

    def close(self) -> None:
        """Tie the literals to their differences: by implications to propagate, and by their convex hull to relax."""
        for (first, second), literals in self._literals.items():
            low, high = self.range(first, second)
            difference = self.x[second]
            if first != ZERO:
                difference = self.model.new_int_var(low, high, "")
                self.model.add(difference == self.x[second] - self.x[first])
            levels = sorted(literals)
            ladder = [literals[level] for level in levels]
            for level, literal in literals.items():
                self.model.add(difference >= level).only_enforce_if(literal)
                self.model.add(difference < level).only_enforce_if(~literal)
            for lower, higher in pairwise(ladder):
                self.model.add_implication(higher, lower)
            rises = np.diff([low, *levels, high + 1]).tolist()
            self.model.add(difference >= low + cp_model.LinearExpr.weighted_sum(ladder, rises[:-1]))
            self.model.add(difference <= levels[0] - 1 + cp_model.LinearExpr.weighted_sum(ladder, rises[1:]))
