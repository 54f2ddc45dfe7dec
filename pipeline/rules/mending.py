"""The least further moves with which a scheduler's change keeps the rules, and the rule that asks for each."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import UNBOUNDED, Constraints, holds
from pipeline.network.network import Network
from pipeline.network.words import TripWords, move_words
from pipeline.rules.breaches import Breach
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.rules.repair import CLOCK, repair

ASKED = "asked"
"""As a move's rule: the trip is one of a connection that was asked for."""
SHAPE_KEPT = ("break", "twin")
"""What a mend keeps of the timetable's shape, where it can. A pulse or a meet would drag in whole routes."""
TIES = {
    "headway": "to keep its headway with",
    "layover": "to keep the layover between it and",
    "fleet": "to need no more buses, as it shares one with",
    "break": "to keep a driver's break between it and",
    "last connection": "to keep a last connection with",
    "timed transfer": "to keep a timed transfer with",
    "pulse": "to keep its pulse with",
    "meet": "to keep its meet with",
    "twin": "to stay the twin of",
    "same days": "to keep the same timetable as",
    ASKED: "to keep the connection with",
}


class Move(NamedTuple):
    """`trip` moves because `rule` ties it to the trip `by`, which is CLOCK if there is none."""

    trip: int
    rule: str
    by: int


@dataclass(frozen=True)
class Mender:
    network: Network
    rulebook: Rulebook

    def mend(
        self, shifts: np.ndarray, fixed: np.ndarray, only: Breach | None = None
    ) -> tuple[np.ndarray, list[Move]] | None:
        """The fewest minutes of change to trips that are not `fixed`, or None if no such change keeps the rules.

        What the fixed trips break among themselves stays broken, as no other trip can help that.
        With `only`, the other breaches may stay too.
        """
        limits, constraints = self._shaped
        lower, upper = self.rulebook.allowing(shifts).bounds_by_hand()
        rules = constraints.rules
        is_shape = np.arange(len(rules)) >= len(self.rulebook.limits)
        is_open = ~(fixed[rules["first"]] & fixed[rules["second"]])
        within = replace(constraints, lower=np.where(fixed, shifts, lower), upper=np.where(fixed, shifts, upper))
        if only:
            own = self.network.trips.trip_id.isin(only.trip_ids).to_numpy()
            is_open &= holds(rules, shifts) | (own[rules["first"]] & own[rules["second"]])
        if only and only.trip_ids:
            budgets = within.budgets
            room = np.where(budgets.used(shifts) > budgets.limits, UNBOUNDED, budgets.limits)
            within = replace(within, budgets=replace(budgets, limits=room))
        for kept in (is_open & (~is_shape | holds(rules, shifts)), is_open & ~is_shape):
            if (found := repair(replace(within, rules=rules[kept]), shifts)) is not None:
                moves = dragged(limits[kept], shifts, found)
                told = {move.trip for move in moves}
                others = [trip for trip in np.flatnonzero(found != shifts).tolist() if trip not in told]
                is_outside = (shifts < lower) | (shifts > upper)
                return found, moves + [Move(at, "shift" if is_outside[at] else "vehicle hours", CLOCK) for at in others]
        return None

    @cached_property
    def _shaped(self) -> tuple[pd.DataFrame, Constraints]:
        shape = self.rulebook.shape.limits
        limits = pd.concat([self.rulebook.limits, shape[shape.rule.isin(SHAPE_KEPT)]], ignore_index=True)
        return limits, as_constraints(self.network, replace(self.rulebook, limits=limits))


def dragged(limits: pd.DataFrame, start: np.ndarray, shifts: np.ndarray, leading: tuple[Move, ...] = ()) -> list[Move]:
    """Why trips went from `start` to `shifts`. First those that make up what `start` lacks, and the `leading` ones.

    Then each that would break a rule if it stayed, after the one that drags it in.
    """
    first, second = limits["first"].to_numpy(np.int64), limits["second"].to_numpy(np.int64)
    least, most, rules = limits.least.to_numpy(), limits.most.to_numpy(), limits.rule.to_numpy()
    moved = shifts != start

    def broken(these: np.ndarray, those: np.ndarray) -> np.ndarray:
        change = 60 * (those[second] - these[first])
        return (change < least) | (change > most)

    moves: dict[int, Move] = {}
    for row in np.flatnonzero(broken(start, start)):
        for trip, other in ((int(first[row]), int(second[row])), (int(second[row]), int(first[row]))):
            if moved[trip]:
                moves.setdefault(trip, Move(trip, rules[row], other if start[other] else CLOCK))
    for move in leading:
        moves.setdefault(move.trip, move)
    drags = defaultdict(list)
    for leads, follows, alone in ((first, second, broken(shifts, start)), (second, first, broken(start, shifts))):
        for row in np.flatnonzero(moved[follows] & alone):
            drags[int(leads[row])].append(Move(int(follows[row]), rules[row], int(leads[row])))
    order = list(moves)
    for trip in order:
        for move in drags[trip]:
            if move.trip not in moves:
                moves[move.trip] = move
                order.append(move.trip)
    return list(moves.values())


def move_lines(words: TripWords, moves: list[Move], shifts: np.ndarray) -> list[str]:
    """Trips go by today's times. Twins that move for the same reason share a line."""
    days: dict[str, dict[str, None]] = {}
    for move in moves:
        own = words.days(move.trip)
        if move.by == CLOCK:
            why = "for the connection" if move.rule == ASKED else f'for the rule "{move.rule}"'
        else:
            why = TIES.get(move.rule, f'as the rule "{move.rule}" ties it to') + f" {words.start(move.by)}"
            why += "" if words.days(move.by) == own else f" on {words.days(move.by)}"
        days.setdefault(f"{words.start(move.trip)}: {move_words(int(shifts[move.trip]))}, {why}", {})[own] = None
    return [f"{', '.join(names)}, {line}" for line, names in days.items()]
