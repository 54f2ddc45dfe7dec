"""The least retimings that meet a requirement, and the rule that makes each of their trips move."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.problem import Constraints
from pipeline.network.holidays import holidays
from pipeline.network.network import Network
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.rules.repair import CLOCK, off_the_bars, repair
from pipeline.rules.requirements import Requirement, chosen
from pipeline.rules.shape import twin_limits

ASKED = "asked"
"""As a move's rule: the trip is one of the connection's own."""
SHAPE_KEPT = (("break", "twin", "pulse", "meet"), ("break", "twin", "pulse"), ("break", "twin"), ("break",), ())
"""Where the shape stands in the way, it is given up in these steps."""
NO_TRIPS = np.zeros(0, np.int64)


class Move(NamedTuple):
    """`trip` moves because `rule` ties it to the trip `by`, which is CLOCK if there is none."""

    trip: int
    rule: str
    by: int


@dataclass(frozen=True)
class Retiming:
    """In `moves`, a trip comes after the one that drags it in."""

    shifts: np.ndarray
    moves: list[Move]

    @property
    def size(self) -> tuple[int, int]:
        """The trips that move, and their minutes in all."""
        return len(self.moves), int(np.abs(self.shifts).sum())


def sparing_holidays(network: Network, rulebook: Rulebook) -> Rulebook:
    """A holiday on Sunday's times may share a departure with the weekdays. As its twin, that would drag in Sunday."""
    limits = rulebook.shape.limits
    if not (limits.rule == "twin").any():
        return rulebook
    twins = twin_limits(network.own, without=holidays(network))
    return replace(rulebook, shape=replace(rulebook.shape, limits=pd.concat([limits[limits.rule != "twin"], twins])))


def least_retimings(network: Network, rulebook: Rulebook, requirement: Requirement) -> list[Retiming]:
    """The first is the least of those that keep as much of the timetable's shape as any can.

    The next keeps no shape but the breaks, if that makes it smaller. The others leave the feeders alone, or the onward
    buses.
    """
    if (shaped := shapeliest(network, rulebook, requirement)) is None:
        return []
    kept, least = shaped
    choices = requirement.choices
    one_sided = (least_retiming(network, kept, requirement, choices[end]) for end in ("first", "second"))
    found = sorted(filter(None, one_sided), key=lambda each: each.size)
    shapeless = least_retiming(network, _keeping(rulebook, SHAPE_KEPT[-2]), requirement)
    if shapeless and shapeless.size < least.size:
        found.insert(0, shapeless)
    # Of two that are equally small, one that moves a single route is simpler.
    first = next((each for each in found if each.size == least.size), least)
    return list({each.shifts.tobytes(): each for each in (first, *found)}.values())


def shapeliest(network: Network, rulebook: Rulebook, requirement: Requirement) -> tuple[Rulebook, Retiming] | None:
    """The rules with as much of the shape as the requirement leaves, and the least retiming that keeps them."""
    for kinds in SHAPE_KEPT:
        if retiming := least_retiming(network, kept := _keeping(rulebook, kinds), requirement):
            return kept, retiming
    return None


def _keeping(rulebook: Rulebook, kinds: tuple[str, ...]) -> Rulebook:
    limits = rulebook.shape.limits
    return replace(rulebook, shape=replace(rulebook.shape, limits=limits[limits.rule.isin(kinds)])).keeping_shape()


def least_retiming(
    network: Network, rulebook: Rulebook, requirement: Requirement, staying: np.ndarray = NO_TRIPS
) -> Retiming | None:
    """The fewest trips, and then the fewest minutes. The trips `staying` move no more than the settings require."""
    constraints = as_constraints(network, rulebook)
    lower, upper = constraints.lower.copy(), constraints.upper.copy()
    lower[staying] = upper[staying] = rulebook.start[staying]
    constraints = replace(constraints, lower=lower, upper=upper)

    def solve(within: Constraints) -> np.ndarray | None:
        return repair(within, 0 * rulebook.start, requirement.choices, fewest_trips=True)

    if (shifts := solve(constraints)) is None:
        return None
    if (rounded := off_the_bars(constraints, shifts, rulebook.shape.bars, solve)) is not None:
        shifts = rounded
    met = chosen([requirement], shifts)
    limits = pd.concat([met.assign(rule=ASKED), rulebook.limits], ignore_index=True)
    moves = _dragged(rulebook, limits, shifts)
    needed = np.isin(np.arange(len(shifts)), [move.trip for move in moves])
    if constraints.allow(shifts * needed):
        return Retiming(shifts * needed, moves)
    spare = [Move(trip, "vehicle hours", CLOCK) for trip in np.flatnonzero((shifts != 0) & ~needed).tolist()]
    return Retiming(shifts, moves + spare)


def _dragged(rulebook: Rulebook, limits: pd.DataFrame, shifts: np.ndarray) -> list[Move]:
    """First the trips that make up what today's times lack. Then each that would break a rule if it stayed."""
    first, second = limits["first"].to_numpy(np.int64), limits["second"].to_numpy(np.int64)
    least, most, rules = limits.least.to_numpy(), limits.most.to_numpy(), limits.rule.to_numpy()
    moves: dict[int, Move] = {}
    for row in np.flatnonzero((least > 0) | (most < 0)):
        for trip in (int(first[row]), int(second[row])):
            if shifts[trip]:
                moves.setdefault(trip, Move(trip, rules[row], CLOCK))
    for requirement in rulebook.requirements:
        timed = requirement.choices["second"][requirement.choices["first"] == CLOCK]
        for trip in timed[rulebook.lower[timed] * rulebook.upper[timed] > 0].tolist():
            moves.setdefault(trip, Move(trip, requirement.rule, CLOCK))
    drags = defaultdict(list)
    for leads, follows, alone in ((first, second, -60 * shifts[first]), (second, first, 60 * shifts[second])):
        for row in np.flatnonzero((shifts[follows] != 0) & ((alone < least) | (alone > most))):
            drags[int(leads[row])].append(Move(int(follows[row]), rules[row], int(leads[row])))
    order = list(moves)
    for trip in order:
        for move in drags[trip]:
            if move.trip not in moves:
                moves[move.trip] = move
                order.append(move.trip)
    return list(moves.values())
