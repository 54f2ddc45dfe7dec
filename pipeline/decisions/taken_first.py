"""What was taken before becomes proposal 1, so that every other proposal is new, and can be taken or left."""

from dataclasses import replace

import numpy as np

from pipeline.network.network import Network
from pipeline.network.plan import Plan
from pipeline.proposals.descriptions import REQUIRED
from pipeline.proposals.explanation import Explanation
from pipeline.proposals.instructions import instructions
from pipeline.proposals.proposals import proposal_numbers
from pipeline.proposals.revision import Revision
from pipeline.rules.constraints import Rulebook

TAKEN = "It was taken before."
PARTLY_TAKEN = "Part of it was taken before, and the rules require the rest."


def taken_first(network: Network, rulebook: Rulebook, decided: np.ndarray, revision: Revision) -> Revision:
    return revision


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
