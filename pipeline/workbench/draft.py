"""A draft: one text of the decisions file, the plan that it comes to, and the texts that a change makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.decisions.decisions import Decisions, HoldDecision
from pipeline.decisions.file import decisions_in, with_added, without_lines
from pipeline.decisions.moving import with_moves
from pipeline.decisions.shape_flaws import shape_flaws
from pipeline.errors import InputError
from pipeline.export.headline import savings_of
from pipeline.export.report.proposals import change_data
from pipeline.export.report.timetables import shift_data
from pipeline.jobs.taken import Taken, taken_of
from pipeline.network.plan import Plan
from pipeline.planning.edits import find_edits, patterns_of
from pipeline.rules.breaches import Breach
from pipeline.workbench.opening import Opened

MOST_BREACHES = 100


@dataclass(frozen=True)
class Draft:
    """Messages call the file by its `name`."""

    opened: Opened
    text: str
    name: str

    @cached_property
    def decisions(self) -> Decisions:
        return decisions_in(self.text, self.name)

    @cached_property
    def taken(self) -> Taken:
        return taken_of(self.decisions, self.opened.holdable)

    @property
    def plan(self) -> Plan:
        return self.taken.plan

    @cached_property
    def breaches(self) -> list[Breach]:
        return self.opened.teller.breaches(self.plan)

    @cached_property
    def figures(self) -> dict[str, Any]:
        """Against today's timetable, if drivers make the holds."""
        network, measure, plan = self.opened.network, self.opened.teller.measure, self.plan
        effect = measure.of(plan)
        doubt = measure.doubt(effect)
        return {
            "minutes": effect.minutes,
            "least": doubt.least,
            "most": doubt.most,
            "doubt": doubt.in_words(savings_of(self.opened.report.context["summary"])),
            "late_before": float(measure.late_today[0]),
            "late_after": float(measure.late_today[0] + effect.more_late[0]),
            "lost_share": float(effect.lost),
            "trips": int(np.count_nonzero(plan.shifts)),
            "edits": int(find_edits(network, patterns_of(network), plan.shifts).edit.nunique()),
            "holds": len(plan.holds),
            "breach_count": len(self.breaches),
        }

    @cached_property
    def shown(self) -> dict[str, Any]:
        """Its part of the page's state."""
        opened, network, plan = self.opened, self.opened.network, self.plan
        change = change_data(network, opened.catalogue, opened.teller.change(plan))
        ids = network.trips.trip_id
        breaches = [
            {"rule": each.rule, "detail": each.detail, "trips": ids.index[ids.isin(each.trip_ids)].tolist()}
            for each in self.breaches[:MOST_BREACHES]
        ]
        flaws = shape_flaws(network, opened.baseline.rulebook, 60 * plan.shifts) if not plan.keeps_times else []
        held = {plan.holds.rules[number] for number in plan.holds.pairs["rule"]}
        decisions = [
            {
                "kind": kind,
                "line": line,
                "words": str(each.decision),
                "why": each.why or _idle(each.hold in held, each.decision),
            }
            for kind in ("trips", "holds")
            for line, each in enumerate(getattr(self.taken, kind))
        ]
        unfit = [f"{each['words']}; {each['why']}" for each in decisions if each["why"]]
        warnings = [*map(str, flaws), *unfit[:3]]
        effect = {**self.figures, **change, "breaches": breaches, "warnings": warnings}
        return {"shifts": shift_data(plan.shifts), "effect": effect, "decisions": decisions}

    def moved(self, trips: Sequence[int], minutes: Sequence[int]) -> str:
        """The text in which these trips have these shifts from today's times."""
        network = self.opened.network
        if len(trips) != len(minutes) or not all(0 <= trip < len(network.own.trips) for trip in trips):
            raise InputError("only this feed's own trips can move")
        mask, shifts = np.zeros(len(network.trips), bool), np.zeros(len(network.trips), np.int32)
        mask[list(trips)], shifts[list(trips)] = True, minutes
        return with_moves(self.text, network, self.taken.trips, mask, shifts) if mask.any() else self.text

    def without(self, kind: str, lines: Sequence[int]) -> str:
        if not all(0 <= line < len(getattr(self.decisions, kind)) for line in lines):
            raise InputError("there is no such decision")
        return without_lines(self.text, kind, lines)


def with_holds(text: str, holds: Sequence[HoldDecision]) -> str:
    return with_added(text, Decisions(holds=list(holds))) if holds else text


def _idle(is_made: bool, decision: object) -> str:
    is_idle = isinstance(decision, HoldDecision) and decision.is_taken and not is_made
    return "no bus of this timetable can wait so, or its drivers do already" if is_idle else ""
