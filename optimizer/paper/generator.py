"""Made-up instances of the types A1 to A12, after the paper's Table 4 and the text around it.

The paper does not say which lines meet where, or how many riders change. Here lines are dealt evenly over the zones,
and each calls at a second zone with an even chance. All lines of a zone exchange 1 to 10 riders a bus, both ways.
"""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np

from optimizer.paper.instance import Instance, Line, Transfer, Visit

HORIZON_MINUTES = 120


class InstanceType(NamedTuple):
    """|I|, |B| and lambda."""

    lines: int
    zones: int
    flexibility_minutes: int


SIZES = ((5, 3), (15, 3), (20, 5), (25, 5), (35, 8), (40, 8))
TYPES = {
    f"A{2 * row + column + 1}": InstanceType(*size, flexibility)
    for row, size in enumerate(SIZES)
    for column, flexibility in enumerate((6, 10))
}


def generate(kind: InstanceType, seed: int) -> Instance:
    """Two types that differ in flexibility alone get the same network from one seed, so that they can be compared."""
    random = np.random.default_rng([seed, kind.lines, kind.zones])
    lines = []
    for number, trips in enumerate(random.integers(4, 11, kind.lines).tolist(), 1):
        even = HORIZON_MINUTES / trips
        least = math.ceil(even - kind.flexibility_minutes)
        most = math.floor(even + kind.flexibility_minutes)
        lines.append(Line(str(number), trips, least, most))
    transfers = []
    for zone, members in enumerate(_lines_of_zones(kind, random), 1):
        visits = [Visit(line, str(zone), 60 * int(random.integers(20, 61))) for line in sorted(members)]
        walk_seconds = 60 * int(random.integers(3, 6))
        transfers += [Transfer(*pair, int(random.integers(1, 11)), walk_seconds) for pair in permutations(visits, 2)]
    return Instance(HORIZON_MINUTES, tuple(lines), tuple(transfers))


def _lines_of_zones(kind: InstanceType, random: np.random.Generator) -> list[set[int]]:
    """Every zone has two lines or more."""
    zones = [set(range(zone, kind.lines, kind.zones)) for zone in range(kind.zones)]
    for line in range(kind.lines):
        if kind.zones > 1 and random.random() < 0.5:
            zones[(line + random.integers(1, kind.zones)) % kind.zones].add(line)
    for members in zones:
        while len(members) < min(2, kind.lines):
            members.add(int(random.integers(kind.lines)))
    return zones
