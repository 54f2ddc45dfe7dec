"""Weighs candidate journeys so that they come near the counts.

A journey's weight is its first one, times a factor for each of its traits: its two stops, its hour, its lines, and so
on. The factors are the most likely ones, where a count is negative binomial and a factor's logarithm is normal about 0.
So a trait moves as far as the riders who were counted can bear out, and no further.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from pipeline.demand.evidence import Counts

MOST_STEPS = 80
STRAY_RIDERS = 0.3
"""Any count may hold this many riders that no candidate explains."""


@dataclass(frozen=True)
class Trait:
    """`amounts` has a row for each cell or rider, and a column for each factor. `spread` is their logs' sd."""

    amounts: csr_array
    spread: float


def kinds(codes: np.ndarray, spread: float) -> Trait:
    """A trait of which each row has one kind."""
    return Trait(csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1))), spread)


class _Likelihood:
    """Counts that no candidate can add to are left out."""

    def __init__(self, counts: Sequence[Counts], adds_to: csr_array, weights: np.ndarray) -> None:
        reads = vstack([each.reads for each in counts], format="csr")
        used = np.intersect1d(reads.indices, np.flatnonzero(np.diff(adds_to.indptr)))
        self.adds_to = adds_to[used]
        kept = reads[:, used] @ (self.adds_to @ weights) > 0
        self.reads = reads[kept][:, used]
        self.kind = np.repeat(np.arange(len(counts)), [len(each.riders) for each in counts])[kept]
        self.riders = np.concatenate([each.weight * each.riders for each in counts])[kept]
        self.whole = np.array([each.whole for each in counts])[self.kind]
        self.shape = np.concatenate([each.errors for each in counts])[kept] ** -2

    def expected(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The riders of each count, and the multiple of the model's that gives its kind of count the right total."""
        read = self.reads @ (self.adds_to @ weights)
        scale = np.where(self.whole, 1, self._totals(self.riders) / np.maximum(self._totals(read), 1e-300))
        return scale * read, scale

    def loss(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """And its gradient."""
        expected, scale = self.expected(weights)
        mean, seen = expected + STRAY_RIDERS, self.riders + STRAY_RIDERS
        loss = (seen + self.shape) @ np.log((self.shape + mean) / (self.shape + seen)) - seen @ np.log(mean / seen)
        slope = (seen + self.shape) / (self.shape + mean) - seen / mean
        slope -= np.where(self.whole, 0, self._totals(slope * expected) / np.maximum(self._totals(expected), 1e-300))
        return loss, scale * slope @ self.reads @ self.adds_to

    def firmness(self, weights: np.ndarray) -> np.ndarray:
        """For each rider, roughly how much the counts that it adds to tell of its weight's logarithm."""
        expected, scale = self.expected(weights)
        return weights * (scale * self.shape / (self.shape + expected) @ self.reads @ self.adds_to)

    def _totals(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.kind, values)[self.kind]


def weigh(
    first: np.ndarray, of_cells: Sequence[Trait], of_riders: Trait, counts: Sequence[Counts], adds_to: csr_array
) -> np.ndarray:
    """`first` has the weights by cell and rider. The result is flat, and to scale only if counts are `whole`."""
    from scipy.optimize import minimize  # Slow to import, and most runs have no counts.

    cells = hstack([each.amounts for each in of_cells], format="csr")
    riders = of_riders.amounts
    spread = np.concatenate([np.full(each.amounts.shape[1], each.spread) for each in (*of_cells, of_riders)])
    likelihood = _Likelihood(counts, adds_to, first.reshape(-1))

    def by_factor(values: np.ndarray, power: int = 1) -> np.ndarray:
        of_cell = values.reshape(first.shape) @ np.ones(first.shape[1])
        return np.append(of_cell @ (cells if power == 1 else cells.power(power)), values @ riders)

    # The search goes by steps of about one standard error, or the well counted factors would make it crawl.
    step = (by_factor(likelihood.firmness(first.reshape(-1)), 2) + spread**-2) ** -0.5

    def weights_at(steps: np.ndarray) -> np.ndarray:
        cell_logs, rider_logs = np.split(steps * step, [cells.shape[1]])
        factors = np.exp(np.clip(cells @ cell_logs, -40, 40))
        return (first * factors[:, None]).reshape(-1) * (riders @ np.exp(np.clip(rider_logs, -40, 40)))

    def loss(steps: np.ndarray) -> tuple[float, np.ndarray]:
        weights = weights_at(steps)
        deviations = steps * step / spread
        misfit, slope = likelihood.loss(weights)
        return misfit + deviations @ deviations / 2, step * (by_factor(slope * weights) + deviations / spread)

    options = {"maxiter": MOST_STEPS, "ftol": 1e-5}
    return weights_at(minimize(loss, np.zeros(len(step)), jac=True, method="L-BFGS-B", options=options).x)
