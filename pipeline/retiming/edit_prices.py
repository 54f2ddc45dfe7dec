"""What an edit costs the search. The price follows the feed's own gains, and then the limits on its shape."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from optimizer.presolve.reduction import tied_variables
from optimizer.problem import Objective, PairCosts, Problem
from optimizer.search.polishing import polished
from pipeline.assignment.model import RiderModel
from pipeline.network.network import Network
from pipeline.retiming.edits import Patterns, find_edits, patterns_of
from pipeline.rules.shape import Shape
from pipeline.settings import SearchSettings

LEAST_GAIN_MINUTES = 1.2
"""A journey. A feed with less to gain is priced as if it had this, or it would get many edits that nobody feels."""
EDITS_SHARE, FEWEST_EDITS = 0.25, 30
"""A day may have this share of the edits that moving its trips freely would take; or one for each pattern; or 30."""
FIRST_UNEVEN_PRICE = 0.5
"""In edits, for each trip that is no longer evenly spaced, until the rounds show what each day needs."""
UNEVEN_AIM, EDITS_AIM = 0.98, 1.05
"""Of the limits. The ranking drops what goes beyond them, and a weak edit is cheaper to drop than a step."""
SPARE_EDITS = 4
"""On top of that aim for a limit on all edits, so that the ranking has a choice however low it is."""
TOLERATED = 1.2
GREATEST_STEP = 2.0
"""The most that a price changes by between two rounds, as a factor."""
LEAST_UNEVEN_PRICE = 0.25
LARGEST_COST = 2**27


@dataclass(frozen=True)
class EditPrices:
    """`minutes` are the rider-minutes of an average day that an edit must save, times its rows' `weights`.

    `weights` go with the rows of `patterns`. The rest is by day type: the price of an `uneven` trip in edits, the most
    edits, and the `surcharge` that holds the search to them, as a factor.
    """

    patterns: Patterns
    weights: np.ndarray
    minutes: float
    uneven: np.ndarray
    most_edits: np.ndarray
    surcharge: np.ndarray

    def charged(self, objective: Objective, units: float, published: np.ndarray) -> Objective:
        """The objective with half an edit at each end of a stretch. Steps that are `published` already are free."""
        patterns, trip = self.patterns, self.patterns.trip
        price, own = units * self.minutes * self.weights * self.surcharge[patterns.day], objective.own.copy()
        values = objective.origin + np.arange(own.shape[1])
        for ends in (patterns.opens, np.roll(patterns.opens, -1)):
            moves = (values != 0) & (values != published[trip[ends], None])
            np.add.at(own, trip[ends], (price[ends, None] / 2 * moves).astype(np.int64))
        later = np.flatnonzero(~patterns.opens)
        spoiled = patterns.regular[later - 1].astype(int) + patterns.regular[later]
        cost = (price[later - 1] + price[later]) / 2 * (0.5 + spoiled * self.uneven[patterns.day[later]])
        first, second, pairs = trip[later - 1], trip[later], objective.pairs
        reach = pairs.reach if len(pairs.first) else own.shape[1] - 1
        steps = np.arange(-reach, reach + 1)
        stepped = (steps != 0) & (steps != (published[second] - published[first])[:, None])
        table = np.append(pairs.table, np.minimum(cost, LARGEST_COST).astype(np.int32)[:, None] * stepped)
        first, second = (np.append(*ends).astype(np.int32) for ends in ((pairs.first, first), (pairs.second, second)))
        return replace(objective, own=own, pairs=PairCosts(first, second, table.reshape(-1, len(steps))))

    def overdrawn(self, network: Network, shape: Shape, shifts: np.ndarray) -> bool:
        """Whether these shifts go so far beyond a limit that the ranking would have to drop much of them."""
        patterns, most = self.patterns, TOLERATED * ((shape.max_edits or np.inf) + SPARE_EDITS)
        return bool(
            np.any(patterns.uneven(shifts) > patterns.most_uneven(shape.regular_kept))
            or np.any(patterns.edits(shifts) > TOLERATED * self.most_edits)
            or (np.isfinite(most) and find_edits(network, patterns, shifts).edit.nunique() > most)
        )

    def steered(self, network: Network, shape: Shape, shifts: np.ndarray) -> Self:
        """The prices for the next round, after one that gave these shifts."""
        minutes, uneven = self.minutes, self.uneven
        if shape.regular_kept:
            allowed = UNEVEN_AIM * self.patterns.most_uneven(shape.regular_kept)
            uneven = np.maximum(uneven * _step(self.patterns.uneven(shifts), allowed), LEAST_UNEVEN_PRICE)
        if shape.max_edits is not None:
            edits = find_edits(network, self.patterns, shifts).edit.nunique()
            minutes *= float(_step(edits, EDITS_AIM * shape.max_edits + SPARE_EDITS))
        surcharge = np.maximum(self.surcharge * _step(self.patterns.edits(shifts), EDITS_AIM * self.most_edits), 1)
        return replace(self, minutes=minutes, uneven=uneven, surcharge=surcharge)


def price_edits(model: RiderModel, shape: Shape, problem: Problem, units: float, search: SearchSettings) -> EditPrices:
    """An edit costs `search.edit_cost` times what the average trip gains by a quick descent in which edits are free.

    It is as much work on a day that is rare, so there it must gain more for each date: by the root of how much rarer.
    """
    network, patterns = model.network, patterns_of(model.network)
    share, trip_shares = np.array([day.share for day in network.own.days])[patterns.day], network.trip_shares()
    family = tied_variables(problem.constraints)[patterns.trip].astype(np.int64) * len(trip_shares)
    twins = np.unique(family + network.column("pattern")[patterns.journey], return_inverse=True)[1]
    together = np.minimum(np.bincount(twins, share), 1)[twins]
    usual = np.quantile(together, 0.5, weights=share, method="inverted_cdf")
    weights = share * np.sqrt(np.maximum(usual / np.maximum(together, 1e-9), 1))
    free, movable = polished(problem), problem.constraints.lower < problem.constraints.upper
    gain = (problem.objective.cost(problem.start) - problem.objective.cost(free)) / units
    least = LEAST_GAIN_MINUTES * (search.objective == "riders") * model.journeys / max(float(trip_shares.sum()), 1e-9)
    minutes = search.edit_cost * max(gain / max(float(trip_shares[movable].sum()), 1e-9), least)
    most_edits = np.maximum(np.floor(EDITS_SHARE * patterns.edits(free)), FEWEST_EDITS)
    most_edits = np.maximum(most_edits, np.bincount(patterns.day[patterns.opens], minlength=patterns.days))
    most_edits += 0 if shape.max_edits is None else np.inf
    days = np.ones(patterns.days)
    return EditPrices(
        patterns, weights, minutes, days * FIRST_UNEVEN_PRICE * bool(shape.regular_kept), most_edits, days
    )


def _step(found: np.ndarray | float, wanted: np.ndarray | float) -> np.ndarray:
    """Counts answer to a price by about its root."""
    return np.clip(((found + 1) / (wanted + 1)) ** 2, 1 / GREATEST_STEP, GREATEST_STEP)
