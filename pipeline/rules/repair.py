"""The least change to a timetable that makes it keep its constraints, as an integer program."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array, diags_array, eye_array, hstack, vstack

from optimizer.presolve.reduction import tightened
from optimizer.problem import RULE, Constraints, holds

CHOICE = np.dtype([("demand", "i4"), *RULE.descr])
"""A rule that is one way to meet a demand. Each demand needs at least one of its rules to hold."""

NO_CHOICES = np.zeros(0, CHOICE)
CLOCK = -1
"""As a choice's `first`, it stands for what never moves. The choice then bounds the shift of its `second` alone."""
LOCAL_ROUNDS = 12
SOLVER_OPTIONS = {"node_limit": 500, "mip_rel_gap": 0.05}
"""The effort is counted in nodes and not in seconds, so that the answer is the same on any machine."""


def choices_met(choices: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    return holds(choices, np.append(shifts, 0))


def repair(
    constraints: Constraints, wanted: np.ndarray, choices: np.ndarray = NO_CHOICES, *, fewest_trips: bool = False
) -> np.ndarray | None:
    """The timetable with the fewest minutes of change from `wanted`, or None if none is found.

    With `fewest_trips`, the minutes only decide between timetables that change equally few trips.
    Most of a timetable needs no change, so the program starts small and takes in the rules that its answers break.
    """
    lower, upper = tightened(constraints.lower, constraints.upper, constraints.rules)
    if (lower > upper).any():
        return None
    rules, budgets = constraints.rules, constraints.budgets
    least, most = lower[rules["second"]] - upper[rules["first"]], upper[rules["second"]] - lower[rules["first"]]
    rules = np.unique(rules[(least < rules["least"]) | (most > rules["most"])])
    x = centre = np.clip(wanted, lower, upper).astype(np.int32)
    taken, capped = np.zeros(len(rules), bool), np.zeros(len(budgets.limits), bool)
    rounds = 0
    while True:
        broken = ~holds(rules, x)
        over = budgets.used(x) > budgets.limits
        met = np.isin(choices["demand"], choices["demand"][choices_met(choices, x)])
        if not broken.any() and not over.any() and met.all():
            return x
        touched = x != centre
        touched[rules["first"][broken]] = touched[rules["second"][broken]] = True
        taken |= touched[rules["first"]] | touched[rules["second"]] | (rounds >= LOCAL_ROUNDS)
        capped |= over
        program = _Program(lower, upper, centre)
        program.keep(rules[taken])
        program.choose(choices)
        for budget in np.flatnonzero(capped):
            program.cap(budgets.uses[budgets.uses["budget"] == budget], int(budgets.limits[budget]))
        if (solved := program.solve(fewest_trips)) is None:
            return None
        x = solved
        rounds = rounds + 1


def off_the_bars(
    constraints: Constraints,
    shifts: np.ndarray,
    bars: Callable[[np.ndarray], np.ndarray],
    solve: Callable[[Constraints], np.ndarray | None],
) -> np.ndarray | None:
    """`shifts` once more with no shift that the shape `bars`, or None if no such timetable is found.

    A trip on a barred shift goes on to the next that it may have, or back if there is none. Trips that go later are
    settled first, since their longer step may spare those that go earlier.
    """
    values = np.arange(constraints.lower.min(initial=0), constraints.upper.max(initial=0) + 1)
    barred = np.broadcast_to(bars(values), (len(shifts), len(values)))
    while len(trips := np.flatnonzero(barred[np.arange(len(shifts)), shifts - values[0]])):
        lower, upper = constraints.lower.copy(), constraints.upper.copy()
        for trip in trips[shifts[trips] > 0] if shifts[trips].max() > 0 else trips:
            allowed = values[~barred[trip] & (values >= lower[trip]) & (values <= upper[trip])]
            later, earlier = allowed[allowed > shifts[trip]], allowed[allowed < shifts[trip]]
            if len(later) and (shifts[trip] > 0 or not len(earlier)):
                lower[trip] = later[0]
            elif len(earlier):
                upper[trip] = earlier[-1]
            else:
                return None
        constraints = replace(constraints, lower=lower, upper=upper)
        if (solved := solve(constraints)) is None:
            return None
        shifts = solved
    return shifts


class _Program:
    """Rows of the form `sum <= limit`. The first columns are the timetable's values, and the rest are switches."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray, centre: np.ndarray) -> None:
        self.lower, self.upper, self.centre = lower, upper, centre
        self.columns = len(centre)
        self.blocks: list[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]] = []

    def keep(self, rules: np.ndarray) -> None:
        first, second = rules["first"], rules["second"]
        for a, b, limit in ((first, second, rules["most"]), (second, first, -rules["least"])):
            binds = self.upper[b] - self.lower[a] > limit
            self._add_rows(limit[binds], (b[binds], 1), (a[binds], -1))

    def choose(self, choices: np.ndarray) -> None:
        chosen = self._switches(len(choices))
        first = choices["first"]
        second = choices["second"]
        lower, upper = np.append(self.lower, 0), np.append(self.upper, 0)
        for a, b, limit in ((first, second, choices["most"]), (second, first, -choices["least"])):
            widest = upper[b] - lower[a]
            trips = ((np.maximum(each, 0), sign * (each != CLOCK)) for each, sign in ((b, 1), (a, -1)))
            self._add_rows(widest, *trips, (chosen, np.maximum(widest - limit, 0)))
        demands, row = np.unique(choices["demand"], return_inverse=True)
        self.blocks.append((row, chosen, np.full(len(row), -1), np.full(len(demands), -1)))

    def cap(self, uses: np.ndarray, limit: int) -> None:
        counted = uses[uses["per_move"] != 0]
        moves = self._switches(len(counted))
        variable = counted["variable"]
        self._add_rows(0 * moves, (variable, 1), (moves, -np.maximum(self.upper[variable], 0)))
        self._add_rows(0 * moves, (variable, -1), (moves, np.minimum(self.lower[variable], 0)))
        columns, factors = np.append(uses["variable"], moves), np.append(uses["per_minute"], counted["per_move"])
        self.blocks.append((0 * columns, columns, factors, np.array([limit])))

    def solve(self, fewest_trips: bool) -> np.ndarray | None:
        """Each value is its centre, plus a rise, less a fall. Values that no row names stay out."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        count = len(self.centre)
        parts = [
            coo_array((factors, (row, column)), (len(limits), self.columns))
            for row, column, factors, limits in self.blocks
        ]
        matrix = csr_array(vstack(parts), dtype=float)
        limits = np.concatenate([block[3] for block in self.blocks]) - matrix[:, :count] @ self.centre
        named = np.unique(matrix.indices[matrix.indices < count])
        switches = np.ones(self.columns - count)
        rises, falls = (self.upper - self.centre)[named], (self.centre - self.lower)[named]
        room = np.concatenate([rises, falls, switches])
        costs = np.append(np.ones(2 * len(named)), 0 * switches)
        matrix = hstack([matrix[:, named], -matrix[:, named], matrix[:, count:]])
        if fewest_trips:
            # One more switch for each trip lets it change, and costs more than all minutes can.
            widest = np.maximum(rises, falls)
            changes = hstack([eye_array(len(named))] * 2 + [coo_array((len(named), len(switches)))])
            matrix = block_array([[matrix, None], [changes, diags_array(-widest.astype(float))]])
            limits, room = np.append(limits, 0 * named), np.append(room, np.ones(len(named)))
            costs = np.append(costs, np.full(len(named), widest.sum() + 1))
        result = milp(
            costs,
            constraints=LinearConstraint(matrix, ub=limits),
            integrality=np.ones(len(room)),
            bounds=Bounds(0, room),
            options=SOLVER_OPTIONS | ({"mip_rel_gap": 0} if fewest_trips else {}),
        )
        if result.x is None:
            return None
        x, (rise, fall) = self.centre.copy(), np.rint(result.x[: 2 * len(named)]).astype(np.int32).reshape(2, -1)
        x[named] += rise - fall
        return x

    def _switches(self, count: int) -> np.ndarray:
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def _add_rows(self, limits: np.ndarray, *terms: tuple[np.ndarray, np.ndarray | int]) -> None:
        """One row for each limit. A term is a column for each row, and its factor."""
        factors = np.concatenate([np.broadcast_to(factor, len(limits)) for _, factor in terms])
        row = np.tile(np.arange(len(limits)), len(terms))
        self.blocks.append((row, np.concatenate([column for column, _ in terms]), factors, limits))
