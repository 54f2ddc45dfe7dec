"""The sets of trips that move together in one step."""

from optimizer.compiled import inner, tight_loop
from optimizer.kernels.boarding import option_taken
from optimizer.kernels.model import Chains, Model
from optimizer.kernels.moves import FORBIDDEN, change_in_cost, keeps_rules, propose, push
from optimizer.kernels.state import State

TRIP, TWO_TRIPS, LINE, CORRESPONDENCE, LATER_TRIPS, EARLIER_TRIPS, PULSE = range(7)
"""One trip; it and the next of its chain; its whole chain; it and the trips that it connects with; the rest or the
start of its chain; all trips linked to it through connections that the step would spoil."""

STRONG_PARTNERS = 10
LARGEST_PULSE = 24
TIGHT_SECONDS = 120
"""A synchronized connection with a wait under this holds its two trips together."""


@inner
def _propose_stretch(chains: Chains, state: State, start: int, end: int, step: int) -> None:
    for position in range(start, end):
        propose(state, chains.members[position], state.x[chains.members[position]] + step)


@inner
def _follow(model: Model, state: State, variable: int, step: int) -> None:
    """Take a trip along, as far as its bounds allow."""
    propose(state, variable, min(max(state.x[variable] + step, model.lower[variable]), model.upper[variable]))


@inner
def _take_partners(model: Model, state: State, variable: int, step: int, harm: float) -> None:
    """Take along the trips whose connection with this one would get dearer by more than `harm` if they stayed."""
    x, trial = state.x, state.trial
    first = model.partner_start[variable]
    for row in range(first, min(model.partner_start[variable + 1], first + STRONG_PARTNERS)):
        pair = model.partners[row]
        other = pair["other"]
        now = model.pair_costs[pair["centre"] + pair["sign"] * (x[other] - x[variable])]
        apart = model.pair_costs[pair["centre"] + pair["sign"] * (x[other] - trial[variable])]
        if trial[other] == x[other] and apart - now > harm:
            _follow(model, state, other, step)
    for row in range(model.touch_start[variable], model.touch_start[variable + 1]):
        connection = model.touches[row]
        feeder = model.connections[connection]["feeder"]
        if -state.connection_costs[connection] > harm and (feeder == variable) == (step > 0):
            taken, wait = option_taken(model, x, connection)
            if wait < max(TIGHT_SECONDS, 60 * abs(step)) and (feeder == variable or taken == variable):
                _follow(model, state, taken if feeder == variable else feeder, step)
    state.counters[0]["work"] += STRONG_PARTNERS + model.touch_start[variable + 1] - model.touch_start[variable]


@tight_loop
def price_step(
    model: Model,
    chains: Chains,
    state: State,
    kind: int,
    variable: int,
    place: int,
    step: int,
    harm: float,
    pushes: bool,
) -> int:
    """Propose that a group around `variable` moves by `step` minutes, and price that. FORBIDDEN if it cannot.

    `place` is the variable's row of `chains.places`, for the kinds that follow a chain. With `pushes`, trips in the
    way are pushed aside. The caller accepts or discards the move.
    """
    if not model.lower[variable] <= state.x[variable] + step <= model.upper[variable]:
        return FORBIDDEN
    propose(state, variable, state.x[variable] + step)
    if kind == CORRESPONDENCE:
        _take_partners(model, state, variable, step, harm)
    elif kind == PULSE:
        index = 0
        while index < state.counters[0]["moved"] < LARGEST_PULSE:
            _take_partners(model, state, state.moved[index], step, harm)
            index += 1
    elif kind != TRIP:
        spot = chains.places[place]
        start = spot["start"] if kind in (LINE, EARLIER_TRIPS) else spot["position"]
        end = spot["end"] if kind in (LINE, LATER_TRIPS) else spot["position"] + 1
        end = min(spot["end"], end + 1) if kind == TWO_TRIPS else end
        if pushes:
            for position in range(start, end):
                _follow(model, state, chains.members[position], step)
        else:
            _propose_stretch(chains, state, start, end, step)
    allowed = push(model, state) if pushes else keeps_rules(model, state)
    return change_in_cost(model, state) if allowed else FORBIDDEN


@inner
def follows_chain(kind: int) -> bool:
    return kind not in (TRIP, CORRESPONDENCE, PULSE)
