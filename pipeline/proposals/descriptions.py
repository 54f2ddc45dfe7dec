"""Each proposal in a scheduler's words: what to change, why, and who loses, with no other proposal but its needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.network.plan import Plan
from pipeline.planning.listing import Proposal
from pipeline.proposals.change import Change, Teller
from pipeline.proposals.connections import ConnectionLine
from pipeline.proposals.instructions import Instructions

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
    """`journeys` holds the first vehicle journey of each instruction, and `days` its commonest day type.

    `best` and `worst` are the connections that `reason` and `who_loses` tell of, if they do.
    """

    proposal: Proposal
    instructions: list[str]
    change: Change
    reason: str
    who_loses: str
    journeys: list[int]
    days: list[int]
    best: ConnectionLine | None
    worst: ConnectionLine | None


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
        edits = edits.iloc[np.argsort(~np.isin(teller.network.column("line")[edits.journey], spoken_of), kind="stable")]
    reason, who_loses = " ".join(reasons) or NO_REASON, f"{worst.said(change.before)}." if worst else NO_LOSER
    words, journeys, days = (edits[name].tolist() for name in ("words", "journey", "day"))
    return Description(proposal, words, change, reason, who_loses, journeys, days, best, worst)
