"""The paper's two objectives against each other: the least waiting for a number of riders, and the whole front.

Each run puts a price on a synchronized rider, up to the number that is wanted. It does best at the lowest price that
still reaches that number, so short runs find that price first.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from optimizer.paper.searching import Search
from optimizer.problem import Problem

FIRST_PRICE_SECONDS = 480
PROBES, PROBE_SHARE, PROBE_STEP = 4, 0.04, 1.5
NEARLY = 0.995
"""A probe that has this share of the riders counts as reaching them: a longer run finds the rest."""
MAIN_SHARE, LAST_SHARE = 0.6, 0.8
"""The main run's share of all work, and the last run's of what is then left. A run ends a little over its share."""
LAST_PRICE = 3
"""As a multiple of the main run's. On a small instance, the best timetable may be the cheapest only at such a price."""
RISES = (1.2, 1.45, 1.75, 2.1, 2.5, 3, 4, 6, math.inf)
"""The multiples at which descents win the last riders."""
MORE_RIDERS = 1.015
"""What a descent asks for, against the one before, if that had its riders and was not acceptable."""

POINT_SHARE, STRICT_SHARE = 0.2, 0.05
"""Of a whole search, for each point of a front: with a price on riders, and then with none too high."""


@dataclass(frozen=True)
class Point:
    """A timetable, its synchronized riders in the problem's units, and their seconds of waiting."""

    x: np.ndarray
    riders: int
    seconds: int


def point_of(problem: Problem, x: np.ndarray) -> Point:
    return Point(x, *problem.objective.synchronizations.totals(x))


def best_for(riders: int, points: Iterable[Point]) -> Point:
    """The least waiting among the points with this many riders or, failing that, the nearest to it."""
    return min(points, key=lambda point: (-min(point.riders, riders), point.seconds, -point.riders))


def asking_for(problem: Problem, riders: int, price_seconds: float = math.inf) -> Problem:
    """A problem in lexicographic order, changed so that only this many riders earn a reward, of at most this price."""
    links = problem.objective.synchronizations
    links = replace(links, enough_riders=riders, reward_seconds=math.ceil(min(price_seconds, links.reward_seconds)))
    return replace(problem, objective=replace(problem.objective, synchronizations=links))


def least_waiting(
    problem: Problem,
    riders: int,
    search: Search,
    share: float = 1.0,
    price_seconds: float = FIRST_PRICE_SECONDS,
    acceptable: Callable[[np.ndarray], bool] = lambda _: True,
) -> list[Point]:
    """The acceptable timetables met in looking for the least waiting with this many riders, in `share` of the work."""
    points: list[Point] = []
    end = search.spent + share
    low = 0.0
    high = math.inf

    def run(price: float, part: float, start: np.ndarray = problem.start) -> Point:
        points.append(point_of(problem, search.run(replace(asking_for(problem, riders, price), start=start), part)))
        return points[-1]

    for _ in range(PROBES):
        if run(price_seconds, PROBE_SHARE * share).riders >= NEARLY * riders:
            high = price_seconds
        else:
            low = price_seconds
        price_seconds = high / PROBE_STEP if not low else low * PROBE_STEP if high == math.inf else (low * high) ** 0.5
    point = run(price_seconds, MAIN_SHARE * share)
    wanted = riders
    for rise in RISES:
        if search.spent >= end or (point.riders >= wanted and acceptable(point.x)):
            break
        if point.riders >= wanted:
            wanted = math.ceil(MORE_RIDERS * wanted)
        dearer = replace(asking_for(problem, wanted, rise * price_seconds), start=point.x)
        points.append(point := point_of(problem, search.descend(dearer)))
    best = best_for(riders, [point for point in points if acceptable(point.x)] or points)
    run(LAST_PRICE * price_seconds if best.riders >= riders else math.inf, LAST_SHARE * (end - search.spent), best.x)
    return [point for point in points if acceptable(point.x)]


def trace_front(problem: Problem, search: Search, first_riders: int) -> Iterator[list[Point]]:
    """The front so far, after each of its searches. It ends once every number of riders has had its answer.

    The first two searches are for the most riders and for `first_riders`. Each later one halves the longest stretch of
    the front that is still open. An answer settles all numbers from the one asked for to the one reached.
    """
    front, asked = [point_of(problem, search.run(problem))], [0]
    yield front
    while stretches := _open_stretches(front, asked):
        _, fewest, most = max(stretches)
        first = len(asked) == 1 and fewest <= first_riders <= most
        asked.append(riders := first_riders if first else (fewest + most) // 2)
        front = unbettered(front + least_waiting(problem, riders, search, POINT_SHARE, _slope(front, riders)))
        # Where the front is hollow, no finite price leads to it: fewer riders or more are always the better bargain.
        strict = replace(asking_for(problem, riders), start=best_for(riders, front).x)
        front = unbettered([*front, point_of(problem, search.run(strict, STRICT_SHARE))])
        yield front


def _open_stretches(front: list[Point], asked: list[int]) -> list[tuple[float, int, int]]:
    """Under each point, the numbers of riders for which less waiting may yet be found, led by their drawn length."""
    stretches = []
    below = 0
    below_seconds = 0
    top = front[-1]
    for point in front:
        settled = min((riders for riders in asked if below < riders <= point.riders), default=point.riders + 1)
        if point.seconds > 0 and settled > below + 1:
            steepness = (point.seconds - below_seconds) / top.seconds / (point.riders - below)
            stretches.append(((settled - below - 1) * math.hypot(1 / top.riders, steepness), below + 1, settled - 1))
        below, below_seconds = point.riders, point.seconds
    return stretches


def _slope(front: list[Point], riders: int) -> float:
    """The waiting that a further rider costs around this number, over enough of the front to even out its steps."""
    numbers = [0, *(point.riders for point in front)]
    reach = max(riders / 20, 1)
    seconds = np.interp([riders - reach, riders + reach], numbers, [0, *(point.seconds for point in front)])
    return max(float(seconds[1] - seconds[0]) / (2 * reach), 60)


def unbettered(points: Iterable[Point]) -> list[Point]:
    """Those that no other matches in both riders and waiting, from the fewest riders to the most."""
    front: list[Point] = []
    for point in sorted(points, key=lambda point: (-point.riders, point.seconds)):
        if not front or point.seconds < front[-1].seconds:
            front.append(point)
    return front[::-1]
