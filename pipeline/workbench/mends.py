"""Offers to mend a broken rule or a weak connection. Each holds the `change` that takes it."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.decisions.decisions import HoldDecision
from pipeline.errors import InputError
from pipeline.export.report.catalogue import CONNECTION
from pipeline.export.report.proposals import change_data
from pipeline.export.report.timetables import shift_data
from pipeline.fixing.request import REMEDY, read_request
from pipeline.fixing.ways import MOST_WAYS, Fix, Way
from pipeline.network.holds import HoldRule
from pipeline.network.plan import Plan
from pipeline.network.words import clock
from pipeline.plurals import counted
from pipeline.proposals.instructions import Instructions
from pipeline.workbench.draft import Draft
from pipeline.workbench.opening import Opened

AROUND_MINUTES = (180, 60, 15)
MOST_TIMES_THE_TRIPS = 5
"""A way that drags in a whole network is no choice beside one that does not."""
PEAK_SECONDS = 8 * 3600
SHARED_BUSES = 0.8
"""Where the arrivals catch fewer buses than this for each, the feeder runs more often, and each departure is served."""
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
    """The ways of `syncbus fix`, on top of the draft. The zone and the two lines are the page's.

    Few connections can be mended for a whole day. Unless hours are asked for, they narrow to where it hurts most.
    """
    opened = draft.opened
    stops = opened.catalogue.stops
    values: dict[str, Any] = {"at": list(stops.index[stops.zone == zone]), "days": opened.network.days[day].name}
    for end, line in zip(("from", "to"), lines, strict=True):
        values[f"{end}_route"], values[f"{end}_direction"] = _route_and_direction(opened, line)
    (sides,) = opened.report.pairings.at(zone, day, draft.plan, [lines]).values()
    arrivals = np.cumsum(sides[-1]["step"])
    if not len(arrivals):
        return {"ways": [], "notes": ["The two do not meet here on this day."]}
    onward = {
        arrives + caught for arrives, caught in zip(arrivals, sides[-1]["caught"], strict=True) if caught is not None
    }
    values["for_each"] = "departure" if len(onward) < SHARED_BUSES * len(arrivals) else "arrival"
    worst = arrivals[np.argmin(np.abs(arrivals - _worst_time(opened, zone, lines)))]
    around = [
        f"{clock(max(worst - 60 * each, 0) // 60 * 60)}-{clock((worst + 60 * each) // 60 * 60)}"
        for each in AROUND_MINUTES
    ]
    notes = []
    for hours in [between] if between else [None, *around]:
        fix = Fix(opened.teller, read_request(values | {"between": hours}, wait), opened.settings, draft.plan)
        ways, why = _ways(draft, fix)
        if ways:
            narrowed = [f"No way serves the whole day. These serve {hours}."] if hours and not between else []
            return {"ways": ways, "notes": [*narrowed, *(f"{flaw}." for flaw in fix.flaws)]}
        notes.append(why)
    return {"ways": [], "notes": notes[:1]}


def _ways(draft: Draft, fix: Fix) -> tuple[list[dict[str, Any]], str]:
    """With the reason if there are none."""
    held = fix.by_holding()
    holds = [] if isinstance(held, str) else [_way(draft, held)]
    try:
        retimings, why = fix.by_retiming(fix.requirement(), MOST_WAYS - len(holds)), RULES_CLASH
    except InputError as error:
        retimings, why = [], re.sub(r" \(.*?min\)", "", str(error).removesuffix(REMEDY).rstrip(". "), count=1)
    if retimings and retimings[0].plan.has_times_of(draft.plan):
        return [], "Each trip that can make the connection has such a wait already."
    # The fewest trips may be every second one, each an edit of its own. What is easiest to print leads.
    ways = sorted((_way(draft, way) for way in retimings), key=lambda way: len(way["instructions"]))
    fewest = min((len(way["change"]["trips"]) for way in ways), default=0)
    ways = [way for way in ways if len(way["change"]["trips"]) <= MOST_TIMES_THE_TRIPS * fewest]
    return ways + holds, f"{why}. Try other hours, a longer wait or wider limits."


def _worst_time(opened: Opened, zone: int, lines: Sequence[int]) -> int:
    """Of its costliest near miss, or else the middle of its busiest hour."""
    data, key = opened.report.data, [zone, *lines]
    times = [each["arrives"] for each in data["near_misses"] if [each[name] for name in CONNECTION] == key]
    used = zip(*(data["connections"][name] for name in (*CONNECTION, "hour")), strict=True)
    return next(iter(times + [3600 * hour + 1800 for *own, hour in used if own == key]), PEAK_SECONDS)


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
    return [edit.words for edit in Instructions(draft.opened.teller.words).of(Plan(plan.shifts - draft.plan.shifts))]


def _change(old: Plan, new: Plan, holds: Sequence[HoldRule]) -> dict[str, Any]:
    lines = [HoldDecision.taking(rule._asdict()).as_dict() for rule in holds]
    return {**shift_data(new.shifts, np.flatnonzero(old.shifts != new.shifts)), "holds": lines}
