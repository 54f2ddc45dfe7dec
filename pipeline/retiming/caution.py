"""How much a surprise must cost the search, for a plan that makes no more riders late and still gains what it can."""

import math
from dataclasses import dataclass

import numpy as np

LATE_SHARE_A_FOLD = 0.006
"""The share of late riders falls by about this much when the cost of a surprise grows e-fold."""
RAISE_FACTORS, LEAST_MINUTES = (2, 6), 10
MOST_RAISES, MOST_HALVINGS = 3, 2
FELT_SHARE = 0.6
"""A further search remembers the earlier ones' assignments, so its plan has felt only this share of its caution."""
ENOUGH_GAIN = 0.7
"""A safe plan with this share of a risky one's gain is not worth trying to better."""


@dataclass
class Caution:
    """`minutes` is what a surprise costs in the next search. It rises until a plan is safe, and then bisects."""

    minutes: float
    risky_minutes: float | None = None
    risky_gain: float = 0
    safe_minutes: float | None = None
    safe_gain: float = 0
    raises: int = 0
    halvings: int = 0

    def try_again(self, gain: float, excess_late_share: float, too_slack: bool = False) -> bool:
        """Take in the outcome of a search at `minutes`. Returns whether another, at new `minutes`, may do better.

        A plan that is `too_slack` is safe, but gains only if buses are as late as assumed.
        """
        if too_slack and self.risky_minutes is None:
            self.risky_minutes, self.risky_gain = self.minutes / max(RAISE_FACTORS) ** 2, gain
        if excess_late_share > 0:
            felt = FELT_SHARE if self.raises and not self.halvings else 1
            self.risky_minutes, self.risky_gain = max(felt * self.minutes, LEAST_MINUTES), gain
        else:
            self.safe_minutes, self.safe_gain = self.minutes, max(gain * (not too_slack), self.safe_gain)
        if self.risky_minutes is None:
            return False
        if self.safe_minutes is None:
            self.minutes = self.risky_minutes * np.clip(math.exp(excess_late_share / LATE_SHARE_A_FOLD), *RAISE_FACTORS)
            self.raises += 1
            return self.raises <= MOST_RAISES
        self.minutes = math.sqrt(self.risky_minutes * self.safe_minutes)
        self.halvings += 1
        return self.halvings <= MOST_HALVINGS and self.safe_gain < ENOUGH_GAIN * self.risky_gain
