"""The condition/action weight matrix and how it learns (the paper's sections 5.1.2 and 5.1.3).

Columns are the intensifiers, then the diversifiers. Row 0 is the condition after a diversifier, row i + 1 the one
after intensifier i, and the last row is a local optimum of every neighbourhood.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

AFTER_DIVERSIFIER, LOCAL_OPTIMUM = 0, -1

Experience = tuple[int, int]
"""A condition and the operator that was chosen in it."""


PACE_MEMORY = 0.7
"""Gains dwindle as a search goes on, so each cycle leaves this share of those before it in the pace."""
GREATEST_MERIT = 3


@dataclass
class Pace:
    """What an agent's recent cycles have gained, and the work that they took."""

    gain: float = 0
    work: float = 0

    def merit(self, gain: float, work: float) -> float:
        """Take in a cycle. Returns its gain for its work, as a multiple of the pace."""
        self.gain = PACE_MEMORY * self.gain + gain
        self.work = PACE_MEMORY * self.work + work
        return min(gain / work * self.work / self.gain, GREATEST_MERIT) if gain else 0.0


def initial_weights(intensifiers: int, diversifiers: int, weight: float) -> np.ndarray:
    """The paper's Figure 9, with `weight` for its alpha."""
    weights = np.zeros((intensifiers + 2, intensifiers + diversifiers))
    weights[:LOCAL_OPTIMUM, :intensifiers] = weight
    weights[LOCAL_OPTIMUM, intensifiers:] = weight
    return weights


def choose(row: np.ndarray, draw: float) -> int:
    """Roulette selection: each operator's chance is its share of the row. `draw` is uniform in [0, 1)."""
    wheel = row.cumsum()
    return int(wheel.searchsorted(draw * wheel[-1], side="right"))


def reinforce(weights: np.ndarray, experiences: Sequence[Experience], reward: float) -> None:
    """Add the reward (sigma) to each choice of a cycle that paid."""
    for condition, operator in set(experiences):
        weights[condition, operator] += reward


def imitate(own: np.ndarray, received: np.ndarray, rate: float) -> np.ndarray:
    """Mimetism: move towards the weights of an agent that improved the coalition's best, at the rate rho."""
    return (1 - rate) * own + rate * received
