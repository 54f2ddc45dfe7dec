"""Each proposal in a scheduler's words: what to change, why, who loses, and what it is worth."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.assignment.model import RiderModel
from pipeline.retiming.effects import Steps, connection_effects, gap_effects, layover_effects
from pipeline.retiming.instructions import clock, instructions, minutes, route_words
from pipeline.retiming.proposals import Proposal, proposal_numbers
from pipeline.retiming.revision import Revision

LEAST_REASON_SHARE = 0.05
"""A connection or a gap that gains less than this share of a proposal's gain is not its reason."""
SHORT_LAYOVER_MINUTES = 10
"""A longer one absorbs the usual delays already."""
REQUIRED = "The rules require it."
NO_REASON = "No one connection stands out: it is the sum of small gains."
NO_LOSER = "No connection that riders use gets worse."


@dataclass(frozen=True)
class Description:
    """`minutes_saved_a_journey` is the proposal's part of the evaluated gain.

    For the report: `journeys` holds the first vehicle journey of each instruction, and `days` its commonest day type.
    `stop` is where the reason applies, and `losing_stop` where riders lose; each is -1 if there is none.
    """

    proposal: Proposal
    instructions: list[str]
    reason: str
    who_loses: str
    minutes_saved_a_journey: float
    journeys: list[int]
    days: list[int]
    stop: int
    losing_stop: int


def describe_proposals(model: RiderModel, revision: Revision) -> list[Description]:
    """Each sentence is true of the timetable with the proposals before it, against the one with this proposal too."""
    network, proposals, assignment = model.network, revision.proposals, revision.plan.assignment
    if not proposals:
        return []
    steps, words = Steps(revision.shifts, proposal_numbers(proposals, len(revision.shifts))), _Words(model)
    reasons: dict[int, tuple[str, int]] = {}
    losers: dict[int, tuple[str, int]] = {}
    if assignment is not None:
        connections = connection_effects(model, assignment, steps)
        gains = [
            *((row, words.connection) for row in connections[connections.gain > 0].itertuples()),
            *((row, words.gap) for row in gap_effects(network, assignment, steps).itertuples()),
        ]
        layovers = layover_effects(network.own, steps)
        reasons = {row.proposal: words.layover(row) for row in layovers.itertuples() if row.before < SHORT_LAYOVER_MINUTES}
        for row, say in sorted(gains, key=lambda each: each[0].gain):
            if row.gain >= LEAST_REASON_SHARE * proposals[row.proposal - 1].gain:
                reasons[row.proposal] = say(row)
        losers = {row.proposal: words.connection(row) for row in connections[connections.gain < 0].itertuples()}
    edits = instructions(network, revision.shifts)
    rows_of, columns = edits.groupby(steps.numbers[edits.trip]).indices, [edits[name].to_numpy() for name in ("words", "journey", "day")]
    saved = revision.evaluation.gain.minutes_saved_a_journey if revision.evaluation else 0.0
    parts = shared_out(saved, np.array([each.gain for each in proposals]) / (model.journeys or 1))
    found = []
    for number, (proposal, part) in enumerate(zip(proposals, parts.tolist(), strict=True), 1):
        lines, journeys, days = (column[rows_of.get(number, [])].tolist() for column in columns)
        reason, stop = reasons.get(number, ("" if proposal.required else NO_REASON, -1))
        reason = f"{REQUIRED} {reason}".strip() if proposal.required else reason
        loser, losing_stop = losers.get(number, ("" if assignment is None else NO_LOSER, -1))
        found.append(Description(proposal, lines, reason, loser, part, journeys, days, stop, losing_stop))
    return found


def shared_out(total: float, estimates: np.ndarray) -> np.ndarray:
    """Parts that sum to the evaluated `total`. The search's estimates of gains are scaled, since it overstates them.

    Its losses stay as they are, unless riders lose even more. Then they bear it all.
    """
    gains, losses = np.maximum(estimates, 0), np.minimum(estimates, 0)
    if gains.any() and total >= losses.sum():
        return losses + gains * (total - losses.sum()) / gains.sum()
    weights = losses if losses.any() else np.ones(len(estimates))
    return total * weights / weights.sum()


class _Words:
    """A sentence for a row of the effects, and its stop. A bus goes by the time that it has today."""

    def __init__(self, model: RiderModel) -> None:
        network, zones = model.network, model.zones
        self.network, self.calls, self.routes = network, network.calls, route_words(network)
        self.stops = network.stops["name"].to_numpy()
        self.places = np.where(zones.of_stop >= 0, np.append(zones.table["name"], "")[zones.of_stop], self.stops)

    def connection(self, row: Any) -> tuple[str, int]:
        first, second, stop = self._route(row.feeder_call), self._route(row.departure_call), self._stop(row.feeder_call)
        who = f"who change buses on {first}" if first == second else f"from {first} to {second}"
        if math.isinf(row.after):
            what = f"miss the last bus, where they waited {minutes(int(row.before))}"
        elif math.isinf(row.before):
            what = f"wait {minutes(int(row.after))} for the last bus, which they used to miss"
        elif (row.after > row.before) == (row.gain > 0):
            what = f"have {minutes(int(row.after))} to spare, not {row.before:.0f}"
        else:
            what = f"wait {minutes(int(row.after))}, not {row.before:.0f}"
        case = f"the {clock(self.calls.arrival[row.feeder_call])} arrival" + f" and {row.arrivals - 1} more" * (row.arrivals > 1)
        return f"Riders {who} at {self.places[stop]} {what} ({case}).", stop

    def gap(self, row: Any) -> tuple[str, int]:
        first, second, stop = self._route(row.first_call), self._route(row.second_call), self._stop(row.first_call)
        following = "the next bus" if first == second else second
        what = f"{following} comes {minutes(int(row.after))} after the {clock(self.calls.departure[row.first_call])} of {first}"
        return f"Buses are spaced more evenly: at {self.stops[stop]}, {what}, not {row.before:.0f}.", stop

    def layover(self, row: Any) -> tuple[str, int]:
        call = self.network.column("first_call")[row.journey]
        trip, stop = f"the {clock(self.calls.departure[call])} of {self._route(call)}", self._stop(call)
        layover = f"the layover at {self.stops[stop]} before {trip} is {minutes(int(row.after))}, not {row.before:.0f}"
        return f"A late bus has more time to recover: {layover}.", stop

    def _route(self, call: int) -> str:
        return self.routes[self.network.column("route")[self.calls.vehicle_journey[call]]]

    def _stop(self, call: int) -> int:
        return int(self.calls.stop[call])
