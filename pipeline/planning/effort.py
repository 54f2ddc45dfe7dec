"""The rounds of a search. Their number and size follow smoothly from the feed's size, and never from a clock."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.search.strategy import WORK_A_SECOND
from pipeline.assignment.sampling import BATCHES_A_DAY, sample_share
from pipeline.routing.router import Router
from pipeline.rules.constraints import Rulebook

BATCHES = 140
"""In a full sample, over all rounds that the agents search together."""
HOLD_BATCHES = 80
"""In a full sample, to choose holds by, where no search has left its riders."""
ROUND_SIZE = 1.6
"""Rounds and their batches both grow with the root of all batches. A round gets this many times that root."""
WORK_A_TRIP, HALVING_WORK_TRIPS = 420_000, 1900
"""A city's frequent trips have less to gain each. With this many, each gets half the work."""
EXCURSIONS, HALVING_EXCURSION_STEPS = 20, 28_000
"""A network with few calls and transfers has few good timetables, far apart, and can afford to look for them."""
STRIDE_MINUTES = 5
"""The limit on shifts widens by this much at a time."""


@dataclass(frozen=True)
class Round:
    """`batches` and `work` are those of all agents together. No trip moves by more than `limit_minutes`.

    `boldness` falls from 1 to 0. Agents go their own ways in a round that is `apart`.
    """

    batches: int
    work: int
    limit_minutes: int
    boldness: float
    apart: bool = False
    widens: bool = False
    number: int = 0


def rounds_for(router: Router, rulebook: Rulebook, effort: float, explores: bool) -> list[Round]:
    """A wider limit on shifts only adds rounds: it begins with those that a narrow one has."""
    batches = effort * BATCHES * sample_share(router)
    count = max(round(batches**0.5 / ROUND_SIZE), 1)
    trips = int(rulebook.movable.sum())
    work = effort * WORK_A_TRIP * trips * HALVING_WORK_TRIPS / (HALVING_WORK_TRIPS + trips)
    size = max(round(batches / count), BATCHES_A_DAY), round(work / count)
    excursions = round(effort * EXCURSIONS * sample_share(router) * smallness(router)) * explores
    cooling = np.linspace(0, explores, count)[::-1].tolist()
    widest = rulebook.widest_shift
    rounds: list[Round] = []
    for limit in [*range(max(STRIDE_MINUTES, rulebook.shape.stride_minutes), widest, STRIDE_MINUTES), widest]:
        first, *later = (Round(*size, limit, boldness) for boldness in cooling)
        rounds += [replace(first, widens=bool(rounds)), *[replace(first, apart=True)] * excursions, *later]
    return [replace(each, number=number) for number, each in enumerate(rounds)]


def batches_for_holds(router: Router, effort: float) -> int:
    return max(round(effort**0.5 * HOLD_BATCHES * sample_share(router)), BATCHES_A_DAY)


def smallness(router: Router) -> float:
    """From 1 for a network that costs next to nothing to route, down to 0."""
    return 1 / (1 + (router.steps_a_day() / HALVING_EXCURSION_STEPS) ** 4)


def seconds_for(rounds: list[Round]) -> float:
    """Generously, for one core. Routing takes about three times as long as the search."""
    return 6 * sum(each.work for each in rounds) / WORK_A_SECOND
