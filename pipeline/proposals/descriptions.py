"""Each proposal in a scheduler's words: what to change, why, who loses, and what it is worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.assignment.assignment import Assignment
from pipeline.assignment.model import RiderModel
from pipeline.evaluation.evaluation import Evaluation
from pipeline.planning.listing import Proposal, proposal_numbers
from pipeline.planning.revision import Revision
from pipeline.proposals.connection_effects import connection_effects
from pipeline.proposals.effects import gap_effects, layover_effects
from pipeline.proposals.firmness import Worth
from pipeline.proposals.instructions import instructions
from pipeline.proposals.sentences import Case, Sentence, Sentences
from pipeline.proposals.steps import Steps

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
    `case` and `losing_case` are the transfers that the two sentences tell of, if they do.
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
    case: Case | None = None
    losing_case: Case | None = None


def describe_proposals(model: RiderModel, revision: Revision, worths: list[Worth]) -> list[Description]:
    """Each sentence compares today's timetable with the one that has every proposal."""
    if not revision.proposals:
        return []
    network = model.network
    proposals = revision.proposals
    assignment = revision.state.assignment if revision.state else None
    steps = Steps(revision.plan.shifts, proposal_numbers(proposals, len(revision.plan.shifts)))
    reasons, losers = _sentences(revision.evaluation, assignment, steps, proposals) if revision.evaluation else ({}, {})
    edits = instructions(network, revision.plan)
    line = network.column("line")
    shift = steps.shifts[network.column("trip")]
    rows_of = edits.groupby(steps.numbers[edits.trip]).indices
    words, journeys, days = (edits[name].to_numpy() for name in ("words", "journey", "day"))
    found = []
    for number, (proposal, worth) in enumerate(zip(proposals, worths, strict=True), 1):
        reason = reasons.get(number, Sentence("" if proposal.required else NO_REASON))
        loser = losers.get(number, Sentence(NO_LOSER if revision.evaluation else ""))
        # The edits that the reason speaks of lead, as a short list shows only the first.
        spoken_of = network.calls.vehicle_journey[list(reason.calls)]
        rows = rows_of.get(number, np.zeros(0, np.int64))
        on_line = line[journeys[rows], None] == line[spoken_of]
        moves_alike = on_line & (shift[journeys[rows], None] == shift[spoken_of])
        rows = rows[np.lexsort((~on_line.any(axis=1), ~moves_alike.any(axis=1)))]
        why = f"{REQUIRED * proposal.required} {reason.words}".strip()
        stop, losing_stop = (int(network.calls.stop[each.calls[0]]) if each.calls else -1 for each in (reason, loser))
        places = journeys[rows].tolist(), days[rows].tolist(), stop, losing_stop, reason.case, loser.case
        found.append(Description(proposal, words[rows].tolist(), why, loser.words, worth, *places))
    return found


def _sentences(
    evaluation: Evaluation, assignment: Assignment | None, steps: Steps, proposals: Sequence[Proposal]
) -> tuple[dict[int, Sentence], dict[int, Sentence]]:
    """The reasons and the losers, by proposal. A connection or a gap that gains enough comes before a layover."""
    network = evaluation.before.timetable.model.network
    words = Sentences(network)
    connections = connection_effects(evaluation, steps)
    layovers = layover_effects(network.own, steps)
    reasons = {row.proposal: words.layover(row) for row in layovers.itertuples() if row.before < SHORT_LAYOVER_MINUTES}
    gains = [(row, words.connection) for row in connections[connections.gain > 0].itertuples()]
    if assignment:
        gains += [(row, words.gap) for row in gap_effects(network, assignment, steps).itertuples()]
    for row, say in sorted(gains, key=lambda each: each[0].gain):
        if row.gain >= LEAST_REASON_SHARE * proposals[row.proposal - 1].alone.minutes * evaluation.journeys:
            reasons[row.proposal] = say(row)
    return reasons, {row.proposal: words.connection(row) for row in connections[connections.gain < 0].itertuples()}
