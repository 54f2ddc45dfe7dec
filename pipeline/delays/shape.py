"""The shape of a delay's distribution: a shifted lognormal, since buses are a little early and sometimes very late.

A delay is its mean plus its standard deviation times a standard delay. The tables here are of standard delays.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from optimizer.compiled import inlined

SKEW = 0.5
"""With the default mean and spread, a tenth of the calls are over a minute early and a twelfth over five late."""
SCALE = float(np.sqrt(np.expm1(SKEW**2)))
WIDEST, STEPS_A_UNIT, MIXES = 8, 20, 8
"""The tables reach this many standard deviations either way, for this many mixes of two buses' variances."""


def standard_delay(normal: np.ndarray) -> np.ndarray:
    return (np.exp(SKEW * normal - SKEW**2 / 2) - 1) / SCALE


def _normal_quantiles(count: int) -> np.ndarray:
    return ndtri((np.arange(count) + 0.5) / count)


def _tail_of_difference(feeder_share: float) -> np.ndarray:
    """The chance that one delay less another is over each level, where the first has this share of the variance."""

    def over(level: np.ndarray) -> np.ndarray:
        return ndtr(-(np.log(np.maximum(1 + SCALE * level, 1e-300)) + SKEW**2 / 2) / SKEW).mean(axis=1)

    feeder = feeder_share**0.5
    onward = (1 - feeder_share) ** 0.5
    other = standard_delay(_normal_quantiles(128))
    if feeder >= onward:
        return over((_LEVELS[:, None] + onward * other) / feeder)
    return 1 - over((feeder * other - _LEVELS[:, None]) / onward)


_LEVELS = np.linspace(-WIDEST, WIDEST, 2 * WIDEST * STEPS_A_UNIT + 1)
NORMAL = _normal_quantiles(2048)
_TAILS = np.array([_tail_of_difference(mix / MIXES) for mix in range(MIXES + 1)])
_BEYOND = np.maximum(standard_delay(NORMAL) - _LEVELS[:, None], 0)
_EXCESS_MEANS, _EXCESS_VARIANCES = _BEYOND.mean(axis=1), _BEYOND.var(axis=1)
del _BEYOND


@inlined
def miss_chance(lead_seconds: float, feeder_variance: float, onward_variance: float) -> float:
    """The chance that a transfer fails, where the rider is on average `lead_seconds` ahead of the onward bus."""
    variance = feeder_variance + onward_variance
    if lead_seconds**2 >= WIDEST**2 * variance:
        return 1.0 if lead_seconds < 0 else 0.0
    return _TAILS[int(MIXES * feeder_variance / variance + 0.5), _column(lead_seconds / np.sqrt(variance))]


@inlined
def excess(mean: float, variance: float, allowance: float) -> tuple[float, float]:
    """The mean and variance of what a layover or a dwell of `allowance` seconds leaves of a delay."""
    if (allowance - mean) ** 2 >= WIDEST**2 * variance:
        return (mean - allowance, variance) if mean > allowance else (0.0, 0.0)
    column = _column((allowance - mean) / np.sqrt(variance))
    return np.sqrt(variance) * _EXCESS_MEANS[column], variance * _EXCESS_VARIANCES[column]


@inlined
def _column(level: float) -> int:
    return int((level + WIDEST) * STEPS_A_UNIT + 0.5)
