"""The operators that an agent chooses from. Each changes the state in place and keeps every rule."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from optimizer.kernels import groups
from optimizer.kernels.annealing import anneal
from optimizer.kernels.descent import descend
from optimizer.kernels.model import Chains
from optimizer.kernels.rebuilding import AT_RANDOM, rebuild
from optimizer.kernels.regions import stretches
from optimizer.kernels.retiming import retime
from optimizer.kernels.tightening import tighten
from optimizer.kernels.trellis import blank_trellis
from optimizer.search.cycle import SHORT_CHAIN, Cycle
from optimizer.search.hopping import hop
from optimizer.search.stretches import move_stretches

COOLING_RANGE = 12


@dataclass(frozen=True)
class Operator:
    """`largest_region` is the most trips that a cycle takes on when this operator starts it.

    A search begins with the operators marked as `opener`, which agents take in turn. Where riders take the first
    bus, as in the paper's model, an operator's first weight is multiplied by its `bias`.
    """

    name: str
    apply: Callable[[Cycle], None]
    from_paper: bool = False
    largest_region: int = 0
    opener: bool = False
    bias: float = 1.0


def _descend_lines(cycle: Cycle, kind: int, pushes: bool = False) -> None:
    harm = cycle.scale / 4 if kind in (groups.CORRESPONDENCE, groups.PULSE) else 0.0
    _descend(cycle, cycle.landscape.lines, kind, pushes, harm)


def _descend_blocks(cycle: Cycle) -> None:
    _descend(cycle, cycle.landscape.blocks, groups.LINE, True, 0.0)


def _descend(cycle: Cycle, chains: Chains, kind: int, pushes: bool, harm: float) -> None:
    descend(cycle.landscape.model, chains, cycle.state, cycle.region, kind, pushes, harm, cycle.descent_work)


def _retime_chains(cycle: Cycle) -> None:
    for chains in (cycle.landscape.lines, cycle.landscape.blocks):
        _retime(cycle, chains, 0, 1.0)


def _retime(cycle: Cycle, chains: Chains, work: int, hot: float) -> None:
    if len(chains.members) and len(spans := stretches(chains, cycle.region, SHORT_CHAIN)):
        trellis = blank_trellis(len(cycle.state.x), int((spans[:, 1] - spans[:, 0]).max()))
        retime(cycle.landscape.model, cycle.state, trellis, chains.members, spans, work, hot, hot / COOLING_RANGE)


def _tighten(cycle: Cycle) -> None:
    if len(cycle.landscape.model.connections):
        tighten(cycle.landscape.model, cycle.state, cycle.region)


def _generate(cycle: Cycle) -> None:
    """Draw every line's departures afresh, first to last."""
    for line in cycle.lines:
        rebuild(cycle.landscape.model, cycle.state, line, np.full(len(line), AT_RANDOM, np.int32))


def _cross(cycle: Cycle) -> None:
    """Algorithm 2: each line keeps its departures up to a random cut, then follows the mate's as closely as it can."""
    for line in cycle.lines:
        tail = line[cycle.random.integers(len(line)) :]
        rebuild(cycle.landscape.model, cycle.state, tail, cycle.mate[tail])


def _mutate(cycle: Cycle) -> None:
    """Draw one departure of each line afresh, between its neighbours."""
    for line in cycle.lines:
        chosen = cycle.random.integers(len(line))
        rebuild(cycle.landscape.model, cycle.state, line[chosen : chosen + 1], np.full(1, AT_RANDOM, np.int32))


def _anneal(cycle: Cycle) -> None:
    hot = cycle.scale * cycle.random.uniform(0.5, 1.5)
    work = cycle.annealing_work()
    anneal(cycle.landscape.model, cycle.landscape.lines, cycle.state, cycle.region, work, hot, hot / COOLING_RANGE)


def _anneal_lines(cycle: Cycle) -> None:
    _retime(cycle, cycle.landscape.lines, cycle.annealing_work(), cycle.scale * cycle.random.uniform(0.5, 1.5))


INTENSIFIERS = (
    Operator("one departure", partial(_descend_lines, kind=groups.TRIP), from_paper=True),
    Operator("two departures", partial(_descend_lines, kind=groups.TWO_TRIPS), from_paper=True),
    Operator("whole line", partial(_descend_lines, kind=groups.LINE), from_paper=True),
    Operator("corresponding departures", partial(_descend_lines, kind=groups.CORRESPONDENCE), from_paper=True),
    Operator("push", partial(_descend_lines, kind=groups.TRIP, pushes=True)),
    Operator("whole block", _descend_blocks),
    Operator("exact re-timing", _retime_chains, bias=4),
    Operator("least waiting", _tighten, bias=4),
)

DIVERSIFIERS = (
    Operator("greedy generation", _generate, from_paper=True, largest_region=30),
    Operator("crossover", _cross, from_paper=True, largest_region=60),
    Operator("mutation", _mutate, from_paper=True, largest_region=60),
    Operator("annealing", _anneal, largest_region=1000, opener=True, bias=0.1),
    Operator("line annealing", _anneal_lines, largest_region=1000, opener=True, bias=2),
    Operator("basin hopping", hop, largest_region=150, bias=6),
)

STRETCHES = Operator("whole edits", move_stretches, largest_region=1000, opener=True)
"""A further diversifier, for problems in which a step within a line costs."""
