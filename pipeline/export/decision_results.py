"""Fills the `DecisionFigures` of a run. They stand apart, so that `decide` reads them without loading the planner."""

import numpy as np

from pipeline.decisions.binding import Ruling
from pipeline.decisions.decided import Decided
from pipeline.decisions.decisions import FORMAT_VERSION, HoldDecision
from pipeline.decisions.names import Names
from pipeline.decisions.naming import name_trips
from pipeline.export.decision_figures import DecisionFigures, NewProposal, RulingFigures
from pipeline.export.hold_figures import HoldProposalFigures
from pipeline.network.holds import HoldRule
from pipeline.network.network import Network
from pipeline.planning.listing import proposal_numbers
from pipeline.planning.revision import Revision
from pipeline.settings import DecisionSettings


def decision_figures(
    network: Network,
    decided: Decided,
    revision: Revision,
    worths: list[tuple[float, int]],
    holds: list[HoldProposalFigures],
    settings: DecisionSettings,
    names: Names,
) -> DecisionFigures:
    """`worths` are the minutes and the edits of each of the revision's proposals."""
    groups = proposal_numbers(revision.proposals, len(network.trips)) * ~decided.trips(network)
    named = name_trips(network, groups, revision.plan.shifts)
    numbers = set(np.unique(groups[groups > 0]).tolist())
    new = [
        NewProposal(
            proposal=number,
            name=names.of_trips(groups == number),
            needs=sorted(numbers.intersection(proposal.needs)),
            required=proposal.required,
            minutes_saved_a_journey=minutes,
            edits=edits,
            trips=[each.as_dict() for each in named[number]],
            holds=[],
        )
        for number, (proposal, (minutes, edits)) in enumerate(zip(revision.proposals, worths, strict=True), 1)
        if number in numbers
    ]
    taken_rules = decided.hold_rules("take")
    pairs = zip(holds, revision.plan.holds.rules, strict=True)
    new += [_new_hold(hold, numbers) for hold, rule in pairs if rule not in taken_rules]
    moves = enumerate(revision.proposals, 1)
    numbered = {name: number for number, each in moves for name in names.of_trips(each.trips).split()}
    return DecisionFigures(
        version=FORMAT_VERSION,
        file=settings.file.name if settings.file else None,
        only_taken=settings.only_taken,
        made=[_ruling(each, revision.unfit_holds) for each in decided.rulings],
        taken=sorted(set(range(1, len(worths) + len(holds) + 1)) - {each.proposal for each in new}),
        new=new,
        names=numbered | {hold.name: hold.proposal for hold in holds},
    )


def _new_hold(hold: HoldProposalFigures, new: set[int]) -> NewProposal:
    return NewProposal(
        proposal=hold.proposal,
        name=hold.name,
        needs=sorted(new.intersection(hold.needs)),
        required=False,
        minutes_saved_a_journey=hold.minutes_saved_a_journey,
        edits=0,
        trips=[],
        holds=[HoldDecision.taking(hold.rule).as_dict()],
    )


def _ruling(ruling: Ruling, unfit_holds: tuple[HoldRule, ...]) -> RulingFigures:
    decision = ruling.decision
    if decision.is_taken and ruling.hold in unfit_holds:
        ruling = ruling.void("unfit", "no bus of this timetable can wait so, or its drivers do already")
    return RulingFigures(
        kind="holds" if isinstance(decision, HoldDecision) else "trips",
        decision=decision.as_dict(),
        words=str(decision),
        state=ruling.state,
        why=ruling.why,
        trips=len(ruling.trips),
    )
