"""The rounds of a search. Their number and size follow smoothly from the feed's size, and never from a clock."""

from dataclasses import dataclass, replace

import numpy as np

from optimizer.search.strategy import WORK_A_SECOND
from pipeline.assignment.sampling import BATCHES_A_DAY, sample_share
from pipeline.planning.parameters import SEARCH
from pipeline.routing.router import Router
from pipeline.rules.constraints import Rulebook


@dataclass(frozen=True)
class Round:
    """`batches` and `work` are those of all agents together. No trip moves by more than `limit_minutes`.

    The cost `discount` falls from 1 to 0. In a round that is `apart`, each agent tries a perturbation of its own.
    """

    batches: int
    work: int
    limit_minutes: int
    discount: float
    apart: bool = False
    widens: bool = False
    number: int = 0


def rounds_for(router: Router, rulebook: Rulebook, effort: float, explores: bool) -> list[Round]:
    """A wider limit on shifts only adds rounds: it begins with those that a narrow one has."""
    batches = effort * SEARCH.batches * sample_share(router)
    count = max(round(batches**0.5 / SEARCH.round_size), 1)
    trips = int(rulebook.movable.sum())
    work = effort * SEARCH.work_a_trip * trips * SEARCH.halving_work_trips / (SEARCH.halving_work_trips + trips)
    size = max(round(batches / count), BATCHES_A_DAY), round(work / count)
    perturbations = round(effort * SEARCH.perturbations * sample_share(router) * smallness(router)) * explores
    cooling = np.linspace(0, explores, count)[::-1].tolist()
    widest = rulebook.widest_shift
    rounds: list[Round] = []
    for limit in [
        *range(max(SEARCH.stride_minutes, rulebook.shape.stride_minutes), widest, SEARCH.stride_minutes),
        widest,
    ]:
        first, *later = (Round(*size, limit, discount) for discount in cooling)
        rounds += [replace(first, widens=bool(rounds)), *[replace(first, apart=True)] * perturbations, *later]
    return [replace(each, number=number) for number, each in enumerate(rounds)]


def batches_for_holds(router: Router, effort: float) -> int:
    return max(round(effort**0.5 * SEARCH.hold_batches * sample_share(router)), BATCHES_A_DAY)


def smallness(router: Router) -> float:
    """From 1 for a network that costs next to nothing to route, down to 0."""
    return 1 / (1 + (router.steps_a_day / SEARCH.halving_perturbation_steps) ** 4)


def seconds_for(rounds: list[Round]) -> float:
    """Generously, for one core. Routing takes about three times as long as the search."""
    return 6 * sum(each.work for each in rounds) / WORK_A_SECOND
