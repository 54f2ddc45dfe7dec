"""Each proposal in a scheduler's words: what to change, why, and who loses, with no other proposal but its needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.network.plan import Plan
from pipeline.planning.listing import Proposal
from pipeline.proposals.change import Change, Teller
from pipeline.proposals.connections import ConnectionLine
from pipeline.proposals.instructions import Edit, Instructions

LEAST_REASON_SHARE = 0.05
"""A connection with less than this share of a proposal's gain at stake is not its reason."""
SHORT_LAYOVER_SECONDS = 600
"""A longer one absorbs the usual delays already."""
REQUIRED = "The rules require it."
TAKEN = "It was taken before."
PARTLY_TAKEN = "Part of it was taken before, and the rules require the rest."
NO_REASON = "No one connection stands out: it is the sum of small gains."
NO_LOSER = "No connection stands out as worse."


@dataclass(frozen=True)
class Description:
    """`best` is the connection that `reason` tells of, if it does."""

    proposal: Proposal
    edits: list[Edit]
    change: Change
    reason: str
    who_loses: str
    best: ConnectionLine | None

    @property
    def instructions(self) -> list[str]:
        return [edit.words for edit in self.edits]


def describe_proposals(teller: Teller, proposals: Sequence[Proposal], decided: np.ndarray | None) -> list[Description]:
    """`decided` marks the trips that were taken before."""
    instructions = Instructions(teller.words)
    return [_described(teller, instructions, proposal, decided) for proposal in proposals]


def _described(
    teller: Teller, instructions: Instructions, proposal: Proposal, decided: np.ndarray | None
) -> Description:
    change = teller.change(
        Plan(proposal.base + proposal.shifts), Plan(proposal.base), proposal.transfers, proposal.alone
    )
    least = LEAST_REASON_SHARE * proposal.alone.minutes
    best = next((line for line in change.connections if line.is_better and line.weight >= least), None)
    worst = next((line for line in change.connections if not line.is_better), None)
    layovers = (line for line in change.costs if line.kind == "layover")
    eased = (line for line in layovers if line.seconds_before < min(line.seconds_after, SHORT_LAYOVER_SECONDS))
    reasons = [f"{line.said(change.before)}."] if (line := best or next(eased, None)) else []
    if proposal.required:
        taken = np.zeros(1, bool) if decided is None else decided[proposal.trips]
        reasons.insert(0, TAKEN if taken.all() else PARTLY_TAKEN if taken.any() else REQUIRED)
    edits = instructions.of(Plan(proposal.shifts))
    if best:
        # The edits that the reason speaks of lead, as a short list shows only the first.
        spoken_of = teller.network.of_calls("line", np.array([best.feeder_call, best.departure_call]))
        edits.sort(key=lambda edit: teller.network.column("line")[edit.journey[0]] not in spoken_of)
    reason, who_loses = " ".join(reasons) or NO_REASON, f"{worst.said(change.before)}." if worst else NO_LOSER
    return Description(proposal, edits, change, reason, who_loses, best)
