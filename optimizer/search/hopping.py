"""Basin hopping: many short shakes and kicks of a region's lines, each followed by the exact descents."""

import math

import numpy as np

from optimizer.kernels.moves import FORBIDDEN, apply
from optimizer.kernels.rebuilding import rebuild
from optimizer.kernels.regions import stretches
from optimizer.kernels.retiming import retime
from optimizer.kernels.tightening import tighten
from optimizer.kernels.trellis import blank_trellis
from optimizer.problem import spread
from optimizer.search.cycle import CALL_WORK, SHORT_CHAIN, Cycle

MOST_MELTED_TRIPS = 60
"""A larger region is never melted: a quench would not bring it back near the best."""

KICK_CHANCE = 0.5
"""Of a hop starting with a kick and not a shake, where the objective counts synchronizations."""

LONGEST_KICK_MINUTES = 8
TOLERANCE, FINE_TOLERANCE = 0.3, 8
"""How much worse a basin may be and still be held, in common moves or in slight ones. More would be a random walk."""
MELT_CHANCE, MELT_HEAT, MELT_SWEEPS, QUENCH = 0.25, (1.5, 5), 8, 4
"""A melt is hotter than any common move, short, and cools by only this factor before the descent freezes it."""
SHAKE_HEAT, SHAKE_SWEEPS, COLD = (0.3, 2), 20, 6
"""A shake is about as hot as a common move, and cools to a sixth of one, where few worse moves are still taken."""
STIR_RANGE, STIR_SWEEPS = 30, 3
"""A stir lies between the slight terms and this many times their size, since nobody knows which size matters."""


def hop(cycle: Cycle) -> None:
    """Hop from basin to basin, now and then to a worse one, and end in the best."""
    model, lines, state, random = cycle.landscape.model, cycle.landscape.lines, cycle.state, cycle.random
    spans = stretches(lines, cycle.region, SHORT_CHAIN)
    counters = state.counters[0]
    if len(spans) == 0:
        return
    trips = np.unique(lines.members[spread(spans[:, 0], spans[:, 1])[1]])
    trellis = blank_trellis(len(state.x), int(np.diff(spans).max()))
    began = counters["work"]

    def descend_from(work: float = 0, hot: float = 1.0, cold: float = 1.0) -> None:
        retime(model, state, trellis, lines.members, random.permutation(spans), int(work), hot, cold)
        counters["work"] += CALL_WORK // 2

    descend_from()
    sweep_work, end = (counters["work"] - began) / 2, began + cycle.annealing_work()
    tolerance = min(TOLERANCE * cycle.scale, FINE_TOLERANCE * cycle.fine_scale if random.random() < 0.5 else math.inf)
    best = held = (counters["cost"], state.x[trips])
    while counters["work"] < end:
        if len(model.connections) and random.random() < KICK_CHANCE:
            retime(model, state, trellis, lines.members, _kick(cycle, spans), 0, 1.0, 1.0)
        else:
            sweeps, hot, cold = _draw_shake(cycle)
            descend_from(sweeps * sweep_work, hot, cold)
        bar = held[0] - tolerance * math.log(1 - random.random())
        # Less waiting seldom makes up for a whole synchronization, so basins further behind are not worth the work.
        while len(model.connections) and counters["cost"] < bar + model.reward_seconds and tighten(model, state, trips):
            descend_from()
        if counters["cost"] < bar:
            held = (counters["cost"], state.x[trips])
            best = held if held[0] < best[0] else best
        else:
            apply(model, state, trips, held[1], FORBIDDEN)
        counters["work"] += CALL_WORK // 2
    apply(model, state, trips, best[1], FORBIDDEN)


def _kick(cycle: Cycle, spans: np.ndarray) -> np.ndarray:
    """Move the start or the end of one line at any cost. Returns the spans with that one last, for others to adapt."""
    random, state = cycle.random, cycle.state
    spans = random.permutation(spans)
    line = cycle.landscape.lines.members[spans[-1, 0] : spans[-1, 1]][:: random.choice([-1, 1])].copy()
    step = random.choice([-1, 1]) * random.integers(1, LONGEST_KICK_MINUTES + 1)
    wanted = state.x[line] + step * (np.arange(len(line)) <= random.integers(len(line)))
    rebuild(cycle.landscape.model, state, line, wanted.astype(np.int32))
    return spans


def _draw_shake(cycle: Cycle) -> tuple[float, float, float]:
    """Sweeps over the lines, and the first and last temperature.

    Some shakes melt the timetable and quench it, which reaches narrow basins that a slow cooling passes by. Some stir
    only the small terms, such as the waits that come second in lexicographic order.
    """
    random = cycle.random
    cold = cycle.scale / COLD
    if len(cycle.region) <= MOST_MELTED_TRIPS and random.random() < MELT_CHANCE:
        hot = cycle.scale * random.uniform(*MELT_HEAT)
        return 2 * MELT_SWEEPS ** random.random(), hot, hot / QUENCH
    if random.random() < 0.5:
        return 2 * SHAKE_SWEEPS ** random.random(), cycle.scale * random.uniform(*SHAKE_HEAT), cold
    gentle = min(2 * cycle.fine_scale * STIR_RANGE ** random.random(), cold)
    return STIR_SWEEPS, gentle, gentle
