"""Each proposal in a scheduler's words: what to change, why, who loses, and what it is worth."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pipeline.assignment.assignment import Assignment
from pipeline.assignment.model import RiderModel
from pipeline.network.network import Network
from pipeline.proposals.effects import Steps, connection_effects, gap_effects, layover_effects
from pipeline.proposals.firmness import Worth
from pipeline.proposals.instructions import clock, destinations, instructions, minutes, route_words
from pipeline.proposals.proposals import Proposal, proposal_numbers
from pipeline.proposals.revision import Revision

LEAST_REASON_SHARE = 0.05
"""A connection or a gap that gains less than this share of a proposal's gain is not its reason."""
SHORT_LAYOVER_MINUTES = 10
"""A longer one absorbs the usual delays already."""
REQUIRED = "The rules require it."
NO_REASON = "No one connection stands out: it is the sum of small gains."
NO_LOSER = "No connection loses clearly."


@dataclass(frozen=True)
class Description:
    """A proposal in words.

    For the report: `journeys` holds the first vehicle journey of each instruction, and `days` its commonest day type.
    `stop` is where the reason applies, and `losing_stop` where riders lose; each is -1 if there is none.
    """

    proposal: Proposal
    instructions: list[str]
    reason: str
    who_loses: str
    worth: Worth
    journeys: list[int]
    days: list[int]
    stop: int
    losing_stop: int


class _Sentence(NamedTuple):
    """With the calls that it speaks of, the first of which is at its place."""

    words: str
    calls: tuple[int, ...] = ()


def describe_proposals(model: RiderModel, revision: Revision, worths: list[Worth]) -> list[Description]:
    """Each sentence is true of the timetable with the proposals before it, against the one with this proposal too."""
    if not revision.offer or not revision.proposals:
        return []
    network, proposals, assignment = model.network, revision.proposals, revision.offer.assignment
    steps = Steps(revision.plan.shifts, proposal_numbers(proposals, len(revision.plan.shifts)))
    reasons, losers = ({}, {}) if assignment is None else _sentences(model, assignment, steps, proposals)
    edits, line = instructions(network, revision.plan), network.column("line")
    rows_of = edits.groupby(steps.numbers[edits.trip]).indices
    words, journeys, days = (edits[name].to_numpy() for name in ("words", "journey", "day"))
    found = []
    for number, (proposal, worth) in enumerate(zip(proposals, worths, strict=True), 1):
        reason = reasons.get(number, _Sentence("" if proposal.required else NO_REASON))
        loser = losers.get(number, _Sentence("" if assignment is None else NO_LOSER))
        # The edits that the reason speaks of lead, as a short list shows only the first.
        spoken_of = line[network.calls.vehicle_journey[list(reason.calls)]].tolist()
        rows = sorted(rows_of.get(number, []), key=lambda row: line[journeys[row]] not in spoken_of)
        why = f"{REQUIRED * proposal.required} {reason.words}".strip()
        stop, losing_stop = (int(network.calls.stop[each.calls[0]]) if each.calls else -1 for each in (reason, loser))
        places = journeys[rows].tolist(), days[rows].tolist(), stop, losing_stop
        found.append(Description(proposal, words[rows].tolist(), why, loser.words, worth, *places))
    return found


def _sentences(
    model: RiderModel, assignment: Assignment, steps: Steps, proposals: list[Proposal]
) -> tuple[dict[int, _Sentence], dict[int, _Sentence]]:
    """The reasons and the losers, by proposal. A connection or a gap that gains enough comes before a layover."""
    words, connections = _Words(model.network), connection_effects(model, assignment, steps)
    alike = [words.alike(row) for row in connections.itertuples()]
    connections = connections.assign(alike=alike).assign(unclear=lambda rows: rows.duplicated("alike", keep=False))
    layovers = layover_effects(model.network.own, steps)
    reasons = {row.proposal: words.layover(row) for row in layovers.itertuples() if row.before < SHORT_LAYOVER_MINUTES}
    gains = [
        *((row, words.connection) for row in connections[connections.gain > 0].itertuples()),
        *((row, words.gap) for row in gap_effects(model.network, assignment, steps).itertuples()),
    ]
    for row, say in sorted(gains, key=lambda each: each[0].gain):
        if row.gain >= LEAST_REASON_SHARE * proposals[row.proposal - 1].gain:
            reasons[row.proposal] = say(row)
    return reasons, {row.proposal: words.connection(row) for row in connections[connections.gain < 0].itertuples()}


class _Words:
    """A sentence for a row of the effects. A bus goes by the time that it has today."""

    def __init__(self, network: Network) -> None:
        self.network, self.calls, self.routes = (
            network,
            network.calls,
            np.array(route_words(network), object)[network.column("route")],
        )
        self.places, self.towards = network.stops["name"].to_numpy()[network.stops.station], destinations(network)

    def alike(self, row: Any) -> str:
        """What two connections share if only their directions tell them apart."""
        place = self.places[self._stop(row.feeder_call)]
        return repr((row.proposal, self._route(row.feeder_call), self._route(row.departure_call), place))

    def connection(self, row: Any) -> _Sentence:
        ends, stop = (row.feeder_call, row.departure_call), self._stop(row.feeder_call)
        first, second = map(self._route, ends)
        if row.unclear or first == second:
            first, second = (
                f"{self._route(call)} (for {self.towards[self.calls.vehicle_journey[call]]})" for call in ends
            )
        if math.isinf(row.after):
            what = f"miss the last bus, where they waited {minutes(int(row.before))}"
        elif math.isinf(row.before):
            what = f"wait {minutes(int(row.after))} for the last bus, which they used to miss"
        elif (row.after > row.before) == (row.gain > 0):
            what = f"have {minutes(int(row.after))} to spare, not {row.before:.0f}"
        else:
            what = f"wait {minutes(int(row.after))}, not {row.before:.0f}"
        case = f"the {clock(self.calls.arrival[row.feeder_call])} arrival" + f" and {row.arrivals - 1} more" * (
            row.arrivals > 1
        )
        return _Sentence(f"Riders from {first} to {second} at {self.places[stop]} {what} ({case}).", ends)

    def gap(self, row: Any) -> _Sentence:
        first, second, stop = self._route(row.first_call), self._route(row.second_call), self._stop(row.first_call)
        following = "the next" if first == second else second
        earlier = f"the {clock(self.calls.departure[row.first_call])} of {first}"
        what = f"{earlier} is followed by {following} after {minutes(int(row.after))}, not {row.before:.0f}"
        return _Sentence(
            f"Buses are spaced more evenly: at {self.places[stop]}, {what}.", (row.first_call, row.second_call)
        )

    def layover(self, row: Any) -> _Sentence:
        call = self.network.column("first_call")[row.journey]
        trip, stop = f"the {clock(self.calls.departure[call])} of {self._route(call)}", self._stop(call)
        layover = f"the layover at {self.places[stop]} before {trip} is {minutes(int(row.after))}, not {row.before:.0f}"
        return _Sentence(f"A late bus has more time to recover: {layover}.", (call,))

    def _route(self, call: int) -> str:
        return self.routes[self.calls.vehicle_journey[call]]

    def _stop(self, call: int) -> int:
        return int(self.calls.stop[call])
