"""The least retimings that meet a requirement, and the rule that makes each of their trips move."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.problem import Constraints
from pipeline.network.holidays import holidays
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.rules.constraints import Rulebook, as_constraints
from pipeline.rules.mending import ASKED, Move, dragged
from pipeline.rules.repair import CLOCK, off_the_bars, repair
from pipeline.rules.requirements import Requirement, chosen
from pipeline.rules.shape import twin_limits

SHAPE_KEPT = (("break", "twin", "pulse", "meet"), ("break", "twin", "pulse"), ("break", "twin"), ("break",), ())
"""Where the shape stands in the way, it is given up in these steps."""
NO_TRIPS = np.zeros(0, np.int64)


@dataclass(frozen=True)
class ConnectionRetiming:
    """In `moves`, a trip comes after the one that drags it in."""

    shifts: np.ndarray
    moves: list[Move]
    minutes: int

    @property
    def size(self) -> tuple[int, int]:
        """The trips that move, and their minutes in all."""
        return len(self.moves), self.minutes


def sparing_holidays(network: Network, rulebook: Rulebook) -> Rulebook:
    """A holiday on Sunday's times may share a departure with the weekdays. As its twin, that would drag in Sunday."""
    limits = rulebook.shape.limits
    if not (limits.rule == "twin").any():
        return rulebook
    twins = twin_limits(network.own, without=holidays(network))
    return replace(rulebook, shape=replace(rulebook.shape, limits=pd.concat([limits[limits.rule != "twin"], twins])))


def least_retimings(
    network: Network, rulebook: Rulebook, requirement: Requirement, base: np.ndarray
) -> list[ConnectionRetiming]:
    """The first is the least of those that keep as much of the timetable's shape as any can.

    The next keeps no shape but the breaks, if that makes it smaller. The others leave the feeders alone, or the onward
    buses. Each starts from the shifts of `base`.
    """
    if (shaped := shapeliest(network, rulebook, requirement, base)) is None:
        return []
    kept, least = shaped
    choices = requirement.choices
    one_sided = (least_retiming(network, kept, requirement, base, choices[end]) for end in ("first", "second"))
    found = sorted(filter(None, one_sided), key=lambda each: each.size)
    shapeless = least_retiming(network, _keeping(rulebook, SHAPE_KEPT[-2], base), requirement, base)
    if shapeless and shapeless.size < least.size:
        found.insert(0, shapeless)
    # Of two that are equally small, one that moves a single route is simpler.
    first = next((each for each in found if each.size == least.size), least)
    return list({each.shifts.tobytes(): each for each in (first, *found)}.values())


def shapeliest(
    network: Network, rulebook: Rulebook, requirement: Requirement, base: np.ndarray
) -> tuple[Rulebook, ConnectionRetiming] | None:
    """The rules with as much of the shape as the requirement leaves, and the least retiming that keeps them."""
    for kinds in SHAPE_KEPT:
        if retiming := least_retiming(network, kept := _keeping(rulebook, kinds, base), requirement, base):
            return kept, retiming
    return None


def _keeping(rulebook: Rulebook, kinds: tuple[str, ...], base: np.ndarray) -> Rulebook:
    limits = rulebook.shape.limits
    return replace(rulebook, shape=replace(rulebook.shape, limits=limits[limits.rule.isin(kinds)])).keeping_shape(
        Plan(base)
    )


def least_retiming(
    network: Network, rulebook: Rulebook, requirement: Requirement, base: np.ndarray, staying: np.ndarray = NO_TRIPS
) -> ConnectionRetiming | None:
    """The fewest trips, and then the fewest minutes. The trips `staying` move no more than the settings require."""
    constraints = as_constraints(network, rulebook)
    lower, upper = constraints.lower.copy(), constraints.upper.copy()
    lower[staying] = upper[staying] = np.where(base, base, rulebook.start)[staying]
    constraints = replace(constraints, lower=lower, upper=upper)

    def solve(within: Constraints) -> np.ndarray | None:
        return repair(within, base, requirement.choices, fewest_trips=True)

    if (shifts := solve(constraints)) is None:
        return None
    if (rounded := off_the_bars(constraints, shifts, rulebook.shape.bars, solve)) is not None:
        shifts = rounded
    met = chosen([requirement], shifts)
    limits = pd.concat([met.assign(rule=ASKED), rulebook.limits], ignore_index=True)
    moves = dragged(limits, base, shifts, _for_fixed_times(rulebook, shifts != base))
    needed = np.where(np.isin(np.arange(len(shifts)), [move.trip for move in moves]), shifts, base)
    if constraints.allow(needed):
        shifts = needed
    moves += [Move(trip, "vehicle hours", CLOCK) for trip in np.flatnonzero(shifts != needed).tolist()]
    return ConnectionRetiming(shifts, moves, int(np.abs(shifts - base).sum()))


def _for_fixed_times(rulebook: Rulebook, moved: np.ndarray) -> tuple[Move, ...]:
    must_move = moved & (rulebook.lower * rulebook.upper > 0)
    timed = ((each.rule, each.choices["second"][each.choices["first"] == CLOCK]) for each in rulebook.requirements)
    return tuple(Move(trip, rule, CLOCK) for rule, trips in timed for trip in trips[must_move[trips]].tolist())
