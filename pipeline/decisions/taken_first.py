"""What was taken before becomes proposal 1, so that every other proposal is new, and can be taken or left."""

from dataclasses import replace

import numpy as np

from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.planning.edits import find_edits, patterns_of
from pipeline.proposals.descriptions import REQUIRED
from pipeline.proposals.explanation import Explanation
from pipeline.proposals.instructions import instructions
from pipeline.proposals.proposals import Proposal, plan_of, proposal_numbers
from pipeline.proposals.revision import Revision
from pipeline.rules.constraints import Rulebook, as_constraints

TAKEN = "It was taken before."
PARTLY_TAKEN = "Part of it was taken before, and the rules require the rest."


def taken_first(network: Network, rulebook: Rulebook, decided: np.ndarray, revision: Revision) -> Revision:
    """The search's first proposal also has the trips that it moved along with the `decided` ones.

    They become proposal 2, unless the rules require some of them.
    """
    plan, proposals = revision.plan, revision.proposals
    if not revision.offer or not proposals or decided[trips := proposals[0].trips].all() or not decided[trips].any():
        return revision
    constraints = as_constraints(network, rulebook.keeping_shape(plan))
    if not constraints.allow(plan.shifts * decided):
        return revision
    taken = _part(network, plan, proposals[0], trips[decided[trips]])
    beside = _part(network, plan, proposals[0], trips[~decided[trips]])
    parted = [taken, replace(beside, gain=0.0, needs=(1,), required=False)]
    closures = [{1}, {1, 2}]
    for proposal in proposals[1:]:
        needs = {1, *(number + 1 for number in proposal.needs if number > 1)}
        closure = set().union(*(closures[number - 1] for number in needs))
        if not constraints.allow(plan_of([proposal, *(parted[number - 1] for number in closure)], plan).shifts):
            needs.add(2)
        parted.append(replace(proposal, needs=tuple(sorted(needs))))
        closures.append(closure | needs | {len(parted)})
    return replace(revision, offer=replace(revision.offer, proposals=parted))


def _part(network: Network, plan: Plan, proposal: Proposal, trips: np.ndarray) -> Proposal:
    part = replace(proposal, trips=trips)
    return replace(part, edits=find_edits(network, patterns_of(network), plan_of([part], plan).shifts).edit.nunique())


def retold(network: Network, decided: np.ndarray, plan: Plan, explanation: Explanation) -> Explanation:
    """Proposal 1 says that it was taken, and an edit that it shares with proposal 2 is told in two."""
    told = list(explanation.proposals)
    if not told or not decided[told[0].proposal.trips].any():
        return explanation
    words = TAKEN if decided[told[0].proposal.trips].all() else PARTLY_TAKEN
    told[0] = replace(told[0], reason=told[0].reason.replace(REQUIRED, words))
    numbers = proposal_numbers([each.proposal for each in told], len(plan.shifts))
    for at, each in enumerate(told[:2]):
        edits = instructions(network, plan.only(numbers == at + 1))
        if sorted(edits.words) != sorted(each.instructions):
            told[at] = replace(
                each, instructions=edits.words.tolist(), journeys=edits.journey.tolist(), days=edits.day.tolist()
            )
    return replace(explanation, proposals=told)
