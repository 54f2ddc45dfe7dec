"""What an edit costs the search, and how many each day may have. Both follow from the feed's own gains."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from optimizer.presolve.reduction import tied_variables
from optimizer.problem import Caps, Objective, PairCosts, Problem
from optimizer.search.polishing import polished
from pipeline.assignment.model import RiderModel
from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.edits import Patterns, find_edits, patterns_of
from pipeline.planning.parameters import SEARCH
from pipeline.rules.constraints import Rulebook
from pipeline.rules.shape import Shape
from pipeline.settings import SearchSettings

GREATEST_STEP = 2.0
"""The most that the price changes by between two rounds, as a factor."""
LARGEST_COST = 2**27


@dataclass(frozen=True)
class EditPrices:
    """`minutes` are the rider-minutes of an average day that an edit must save, times its rows' `weights`.

    `weights` go with the rows of `patterns`. `uneven` is the price of a trip that loses its even spacing, in edits.
    """

    patterns: Patterns
    weights: np.ndarray
    minutes: float
    uneven: float
    caps: Caps

    def charged(self, objective: Objective, units: float, published: np.ndarray) -> Objective:
        """The objective with half an edit at each end of a stretch. Steps that are `published` already are free."""
        patterns, trip = self.patterns, self.patterns.trip
        price = units * self.minutes * self.weights
        own = objective.own.copy()
        values = objective.origin + np.arange(own.shape[1])
        for ends in (patterns.opens, np.roll(patterns.opens, -1)):
            moves = (values != 0) & (values != published[trip[ends], None])
            np.add.at(own, trip[ends], (price[ends, None] / 2 * moves).astype(np.int64))
        later = np.flatnonzero(~patterns.opens)
        spoiled = patterns.regular[later - 1].astype(int) + patterns.regular[later]
        cost = (price[later - 1] + price[later]) / 2 * (0.5 + spoiled * self.uneven)
        first, second = trip[later - 1], trip[later]
        pairs = objective.pairs
        reach = pairs.reach if len(pairs.first) else own.shape[1] - 1
        steps = np.arange(-reach, reach + 1)
        stepped = (steps != 0) & (steps != (published[second] - published[first])[:, None])
        table = np.append(pairs.table, np.minimum(cost, LARGEST_COST).astype(np.int32)[:, None] * stepped)
        first, second = (np.append(*ends).astype(np.int32) for ends in ((pairs.first, first), (pairs.second, second)))
        return replace(objective, own=own, pairs=PairCosts(first, second, table.reshape(-1, len(steps))))

    def minutes_for(self, plan: Plan) -> float:
        """What the plan's edits must save on an average day."""
        shifts = plan.shifts[self.patterns.trip]
        opens_edit = (shifts != 0) & (self.patterns.opens | (shifts != np.roll(shifts, 1)))
        return self.minutes * float(self.weights @ opens_edit)

    def steered(self, network: Network, shape: Shape, plan: Plan) -> Self:
        """Under a limit on all edits, the price after a round that gave this plan. Edits answer by about its root."""
        if shape.max_edits is None:
            return self
        edits = find_edits(network, self.patterns, plan.shifts).edit.nunique()
        step = ((edits + 1) / (SEARCH.more_edits * shape.max_edits + SEARCH.spare_edits + 1)) ** 2
        return replace(self, minutes=self.minutes * min(max(step, 1 / GREATEST_STEP), GREATEST_STEP))


def price_edits(
    model: RiderModel, rulebook: Rulebook, problem: Problem, units: float, search: SearchSettings
) -> EditPrices:
    """A quick descent in which edits are free shows what the feed has to gain."""
    network, shape = model.network, rulebook.shape
    patterns = patterns_of(network)
    trip_shares = network.trip_shares()
    free = polished(problem)
    movable = problem.constraints.lower < problem.constraints.upper
    gain = (problem.objective.cost(problem.start) - problem.objective.cost(free)) / units
    least = (
        SEARCH.least_gain_minutes
        * (search.objective == "riders")
        * model.journeys
        / max(float(trip_shares.sum()), 1e-9)
    )
    minutes = (
        SEARCH.edit_price_share * search.edit_cost * max(gain / max(float(trip_shares[movable].sum()), 1e-9), least)
    )
    worth = min(gain / model.journeys / SEARCH.full_gain_minutes, 1) if search.objective == "riders" else 1
    caps = _caps(patterns, rulebook, problem.start, free, worth)
    return EditPrices(
        patterns, _weights(network, patterns, problem), minutes, SEARCH.uneven_price * bool(shape.regular_kept), caps
    )


def _weights(network: Network, patterns: Patterns, problem: Problem) -> np.ndarray:
    """An edit is as much work on a rare day, so it must gain more for each date, by the root of how much rarer."""
    share = np.array([day.share for day in network.own.days])[patterns.day]
    family = tied_variables(problem.constraints)[patterns.trip].astype(np.int64) * len(network.trips)
    twins = np.unique(family + network.column("pattern")[patterns.journey], return_inverse=True)[1]
    together = np.minimum(np.bincount(twins, share), 1)[twins]
    usual = np.quantile(together, 0.5, weights=share, method="inverted_cdf")
    return share * np.sqrt(np.maximum(usual / np.maximum(together, 1e-9), 1))


def _caps(patterns: Patterns, rulebook: Rulebook, start: np.ndarray, free: np.ndarray, worth: float) -> Caps:
    """Edits that the rules require come on top, and the `start` always fits."""
    shape = rulebook.shape
    one_for_each = np.bincount(patterns.day[patterns.opens], minlength=patterns.days)
    usual = np.maximum(SEARCH.edits_share * patterns.edits(free), one_for_each)
    most_edits = np.maximum(np.floor(worth * usual), SEARCH.fewest_edits)
    if shape.max_edits is not None:
        most_edits = np.full(patterns.days, shape.max_edits)
    uneven, edits = patterns.counts(start)
    most_uneven = np.maximum(patterns.most_uneven(shape.regular_kept), uneven)
    return patterns.caps(most_uneven, np.maximum(most_edits + patterns.edits(rulebook.start), edits))
