"""Offers to mend a broken rule or a weak connection. Each holds the `change` that takes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.decisions.decisions import HoldDecision
from pipeline.errors import InputError
from pipeline.export.report.proposals import change_data
from pipeline.export.report.timetables import shift_data
from pipeline.fixing.request import REMEDY, read_request
from pipeline.fixing.ways import MOST_WAYS, Fix, Way
from pipeline.network.holds import HoldRule
from pipeline.network.plan import Plan
from pipeline.plurals import counted
from pipeline.proposals.instructions import Instructions
from pipeline.workbench.draft import Draft
from pipeline.workbench.opening import Opened

RULES_CLASH = "no new times give it that wait and keep every rule"
NO_MEND = "No move of other trips mends this. Undo the change, or widen the limits."


def rule_mend(draft: Draft, latest: np.ndarray, breach: int | None) -> dict[str, Any]:
    """It spares all that is decided if it can, or else the `latest` trips to move, or else those left alone."""
    plan, decided, breaches = draft.plan, draft.taken.decided, draft.breaches
    if breach is not None and not 0 <= breach < len(breaches):
        raise InputError("there is no such broken rule")
    only = None if breach is None else breaches[breach]
    left = decided & (plan.shifts == 0)
    mends = []
    for fixed in (decided, left | latest, left):
        if mend := draft.opened.teller.mend(plan, fixed, only):
            mends.append(mend)
            if only not in mend.breaches if only else not mend.breaches:
                break
    if not mends:
        return {"lines": [], "note": NO_MEND}
    mend = min(mends, key=lambda each: (only in each.breaches, len(each.breaches)))
    change = _change(plan, mend.plan, ())
    note = f"{counted(len(mend.breaches), 'rule')} would still be broken." if mend.breaches else ""
    words = f"{counted(len(change['trips']), 'trip')} moved to mend the rules"
    return {"lines": _edits(draft, mend.plan), "note": note, "words": words, "change": change}


def connection_mends(
    draft: Draft, zone: int, lines: Sequence[int], day: int, between: str, wait: str
) -> dict[str, Any]:
    """The ways of `syncbus fix`, on top of the draft. The zone and the two lines are the page's."""
    opened = draft.opened
    stops = opened.catalogue.stops
    values = {
        "at": list(stops.index[stops.zone == zone]),
        "days": opened.network.days[day].name,
        "between": between or None,
    }
    for end, line in zip(("from", "to"), lines, strict=True):
        values[f"{end}_route"], values[f"{end}_direction"] = _route_and_direction(opened, line)
    fix = Fix(opened.teller, read_request(values, wait), opened.settings, draft.plan)
    held = fix.by_holding()
    holds = [] if isinstance(held, str) else [held]
    try:
        retimings, why = fix.by_retiming(fix.requirement(), MOST_WAYS - len(holds)), RULES_CLASH
    except InputError as error:
        retimings, why = [], str(error).removesuffix(REMEDY).rstrip(". ")
    if retimings and retimings[0].plan.has_times_of(draft.plan):
        return {"ways": [], "notes": ["Each trip that can make the connection has such a wait already."]}
    if not (retimings or holds):
        return {"ways": [], "notes": [f"{why}. Try fewer hours, a longer wait or wider limits."]}
    # The fewest trips may be every second one, each an edit of its own. What is easiest to print leads.
    ways = sorted((_way(draft, way) for way in retimings), key=lambda way: len(way["instructions"]))
    return {"ways": ways + [_way(draft, way) for way in holds], "notes": [f"{flaw}." for flaw in fix.flaws]}


def _route_and_direction(opened: Opened, line: int) -> tuple[str, str | None]:
    """Where the feed gives no direction, the usual sign stands for it."""
    network = opened.network
    route_id, direction, _ = opened.catalogue.lines.index[line]
    own = opened.catalogue.line_numbers(network)[network.column("line")] == line
    return route_id, direction or network.trips.headsign.iloc[network.column("trip")[own]].mode().iloc[0] or None


def _way(draft: Draft, way: Way) -> dict[str, Any]:
    opened = draft.opened
    change = _change(draft.plan, way.plan, way.holds)
    moves = _edits(draft, way.plan)
    holds = [f"{words[0].upper()}{words[1:]}." for words in (str(HoldDecision(**each)) for each in change["holds"])]
    parts = ["a hold"] if holds else []
    if moves:
        parts.append(f"{counted(len(change['trips']), 'trip')} in {counted(len(moves), 'edit')}")
    title = " and ".join(parts).capitalize()
    return {
        "title": title,
        "words": f"{title}, to mend a connection",
        "instructions": [*holds, *moves],
        "minutes": way.change.effect.minutes,
        "change": change,
        **change_data(opened.network, opened.catalogue, way.change),
    }


def _edits(draft: Draft, plan: Plan) -> list[str]:
    """By today's times, and by the minutes that come on top of the draft's."""
    return Instructions(draft.opened.teller.words).of(Plan(plan.shifts - draft.plan.shifts)).words.tolist()


def _change(old: Plan, new: Plan, holds: Sequence[HoldRule]) -> dict[str, Any]:
    lines = [HoldDecision.taking(rule._asdict()).as_dict() for rule in holds]
    return {**shift_data(new.shifts, np.flatnonzero(old.shifts != new.shifts)), "holds": lines}
