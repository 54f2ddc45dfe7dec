"""Planning the rest of a draft, and a scheduler's answers to what that proposes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optimizer.search.workers import Workers
from pipeline.decisions.choice import with_followers, with_needed
from pipeline.decisions.decisions import Answer, HoldDecision
from pipeline.decisions.moving import with_answer
from pipeline.decisions.names import Open
from pipeline.errors import InputError
from pipeline.export.hold_figures import HoldProposalFigures
from pipeline.export.report.proposals import proposal_data
from pipeline.export.summary import proposal_figures
from pipeline.jobs.bound import earlier_shifts, hold_terms, with_decisions
from pipeline.jobs.hold_results import hold_figures
from pipeline.jobs.own_changes import names_of, teller_of
from pipeline.planning.revision import find_revision
from pipeline.proposals.descriptions import describe_proposals
from pipeline.workbench.draft import Draft
from pipeline.workbench.opening import Opened

Listed = dict[str, Any]
"""A proposal or a hold, as the page has it. A hold's `hold` is the decision that takes it."""


def plan_the_rest(draft: Draft, earlier: Sequence[Listed], workers: Workers) -> tuple[list[Listed], str]:
    """The new proposals, and why there are no more. The `earlier` ones that are open and still pay come back."""
    opened, settings = draft.opened, draft.opened.settings
    # Other trips may move to mend what the decisions break, as a proposal that is required.
    dragging = settings.model_copy(update={"decisions": settings.decisions.model_copy(update={"only_taken": False})})
    bound = with_decisions(opened.baseline, draft.decisions, dragging)
    assert bound.decided
    bound = replace(bound, decided=replace(bound.decided, earlier=_still_open(draft, earlier)))
    terms = hold_terms(bound, settings)
    revision = find_revision(bound.model, bound.rulebook, settings.search, workers, None, terms, earlier_shifts(bound))
    names = names_of(bound, revision, None)
    descriptions = describe_proposals(teller_of(bound, revision.measure), revision.proposals, draft.taken.decided)
    figures = proposal_figures(descriptions)
    holds = hold_figures(bound.model, revision, bound.practice, settings, None).proposals
    for own, proposal in zip(figures, revision.proposals, strict=True):
        own.name = names.of_trips(proposal.trips[~draft.taken.decided[proposal.trips]])
    listed = proposal_data(opened.network, opened.catalogue, figures, descriptions)
    listed += [
        _hold(opened, hold, names.holds[rule]) for hold, rule in zip(holds, revision.plan.holds.rules, strict=True)
    ]
    listed = [each for each in listed if answer_of(draft, each) != "take"]
    numbers = {each["number"]: number for number, each in enumerate(listed, 1)}
    for each in listed:
        each |= {"number": numbers[each["number"]], "needs": [numbers[at] for at in each["needs"] if at in numbers]}
    return listed, revision.reason or "no further change saves riders enough"


def answer_of(draft: Draft, proposal: Listed) -> str | None:
    """What the draft's decisions come to for it: an Answer, "part" if some of it is taken, or None."""
    subject = HoldDecision(**proposal["hold"]) if proposal["is_hold"] else _shifts(draft, proposal)
    return draft.taken.verdicts.on(subject)


def untroubled(draft: Draft, listed: Sequence[Listed]) -> list[str]:
    """The names of those that are open, and need none that is left or rejected."""
    answers = {each["number"]: answer_of(draft, each) for each in listed}
    refused = {number for number, answer in answers.items() if answer not in ("take", None)}
    refused = with_followers(refused, _needs(listed))
    return [each["name"] for each in listed if not answers[each["number"]] and each["number"] not in refused]


def answered(
    draft: Draft,
    listed: Sequence[Listed],
    names: Sequence[str],
    answer: Answer | None,
    edits: Sequence[int] | None = None,
) -> str:
    """The draft's text with this answer. What they need is taken too, and what was taken on their strength is not.

    `edits` are the only ones of a proposal to take. Its other trips stay open.
    """
    if unknown := set(names).difference(each["name"] for each in listed):
        raise InputError(f"there is no proposal {min(unknown)}")
    named = {each["number"] for each in listed if each["name"] in names}
    related = (with_needed if answer == "take" else with_followers)(named, _needs(listed)) - named
    others = [each for each in listed if each["number"] in related]
    if answer == "take":
        others = [each for each in others if answer_of(draft, each) != "take"]
    elif others := [each for each in others if answer_of(draft, each) in ("take", "part")]:
        draft, others = replace(draft, text=_with(draft, None, others)), []
    own = [each if edits is None else _part(each, edits) for each in listed if each["number"] in named]
    return _with(draft, answer, [*others, *own])


def _with(draft: Draft, answer: Answer | None, some: Sequence[Listed]) -> str:
    shifts = {each["name"]: _shifts(draft, each) for each in some if not each["is_hold"]}
    holds = {each["name"]: HoldDecision(**each["hold"]) for each in some if each["is_hold"]}
    return with_answer(
        draft.text, draft.opened.network, [*draft.taken.trips, *draft.taken.holds], answer, shifts, holds
    )


def _part(proposal: Listed, edits: Sequence[int]) -> Listed:
    trips = {trip for number, edit in enumerate(proposal["edits"]) if number in edits for trip in edit["trips"]}
    own = proposal["shifts"]
    minutes = [shift if trip in trips else 0 for trip, shift in zip(own["trips"], own["minutes"], strict=True)]
    return proposal | {"shifts": own | {"minutes": minutes}}


def _needs(listed: Sequence[Listed]) -> dict[int, set[int]]:
    return {each["number"]: set(each["needs"]) for each in listed}


def _still_open(draft: Draft, listed: Sequence[Listed]) -> Open:
    own = [each for each in listed if not answer_of(draft, each)]
    shifts = {each["name"]: np.where(draft.taken.decided, 0, _shifts(draft, each)) for each in own}
    holds = {HoldDecision(**each["hold"]).rule: each["name"] for each in own if each["is_hold"]}
    return Open({name: each for name, each in shifts.items() if each.any()}, holds)


def _shifts(draft: Draft, proposal: Listed) -> np.ndarray:
    shifts = np.zeros_like(draft.plan.shifts)
    shifts[proposal["shifts"]["trips"]] = proposal["shifts"]["minutes"]
    return shifts


def _hold(opened: Opened, hold: HoldProposalFigures, name: str) -> Listed:
    decision, catalogue = HoldDecision.taking(hold.rule), opened.catalogue
    route_ids = [
        decision.rule.route_id,
        *(route_id for route_id, _ in decision.rule.feeders(set(opened.network.routes["name"]))),
    ]
    return {
        "name": name,
        "number": hold.proposal,
        "is_hold": True,
        "hold": decision.as_dict(),
        "edits": [{"words": hold.instruction, "trips": []}],
        "shifts": {"trips": [], "minutes": []},
        "routes": [int(at) for at in catalogue.routes.index.get_indexer(route_ids) if at >= 0],
        "stop": int(catalogue.stops.index.get_indexer([decision.rule.stop_id])[0]),
        "needs": hold.needs,
        "notes": [hold.who_gains, hold.who_waits],
        "minutes_saved_alone": hold.minutes_saved_a_journey,
        "connections": [],
        "costs": [],
    }
