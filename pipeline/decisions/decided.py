"""A run's decisions, from a decisions file or an edited workbook, and what became of each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.decisions.binding import Ruling, decided_shifts, rejected_shifts
from pipeline.decisions.changes import Changes, edited_plan, read_answers
from pipeline.decisions.decisions import Answer, Decisions, HoldDecision, TripDecision
from pipeline.decisions.file import TABLE_SUFFIXES, read_decision_file
from pipeline.decisions.hold_names import as_called_today, passed_names
from pipeline.decisions.lookup import Departures
from pipeline.decisions.names import NONE_OPEN, Open, proposal_name
from pipeline.decisions.naming import name_trips
from pipeline.decisions.undecided import Undecided
from pipeline.errors import Flaws
from pipeline.network.holds import HoldRule
from pipeline.network.network import Network
from pipeline.planning.hold_terms import HoldTerms
from pipeline.rules.constraints import Rulebook
from pipeline.rules.holdable import Holdable
from pipeline.settings import HoldSettings

Answers = Decisions | Changes
"""What a scheduler has written down. A workbook names its trips by id, so it takes the feed to make decisions of it."""


@dataclass(frozen=True)
class Decided:
    """`rulings` go with the decisions on trips, and then with those on holds. `free` is the rulebook without them."""

    rulings: list[Ruling]
    free: Rulebook
    flaws: Flaws = field(default_factory=Flaws)
    earlier: Open = NONE_OPEN

    def trips(self, network: Network) -> np.ndarray:
        """A mask."""
        return decided_shifts(network, self.rulings)[0]

    def hold_terms(self, settings: HoldSettings) -> HoldTerms:
        taken, left, rejected = self.hold_rules("take"), self.hold_rules("leave"), self.hold_rules("reject")
        return HoldTerms(settings, taken, left, rejected=rejected, earlier=tuple(self.earlier.holds))

    def renamed(self, rules: Iterable[HoldRule]) -> tuple[HoldRule, ...]:
        """Those that were published from a decision get the names that its routes and its stop have now."""
        today = {each.decision.rule: each.hold for each in self.rulings if isinstance(each.decision, HoldDecision)}
        return tuple(today.get(rule) or rule for rule in rules)

    def hold_rules(self, answer: Answer) -> tuple[HoldRule, ...]:
        return tuple(each.hold for each in self.rulings if each.hold and each.decision.decision == answer)


def read_decisions(path: Path | None) -> Answers:
    if path is None:
        return Decisions()
    return read_answers(path) if path.suffix.lower() in TABLE_SUFFIXES else read_decision_file(path)


def decisions_of(answers: Answers, network: Network) -> tuple[Decisions, Flaws, Undecided]:
    """With the proposals that a workbook leaves open."""
    if isinstance(answers, Decisions):
        return answers, Flaws(), []
    edited = edited_plan(answers, network)
    said: dict[int, Answer] = {
        **dict.fromkeys(answers.taken, "take"),
        **dict.fromkeys(answers.left_out, "leave"),
        **dict.fromkeys(answers.rejected, "reject"),
    }
    trips = _named_lines(network, edited.decided, edited.plan.shifts, edited.names)
    is_proposed = ~edited.decided & (edited.proposed != 0)
    undecided = []
    for number in np.unique(edited.numbers[is_proposed]).tolist():
        own = _named_lines(network, is_proposed & (edited.numbers == number), edited.proposed, edited.names)
        if number in answers.rejected:
            trips += [line.answered("reject", line.name) for line in own]
        else:
            undecided.append(Decisions(trips=own))
    holds = [hold.answered(said[number], hold.name) for number, hold in answers.holds.items() if number in said]
    undecided += [Decisions(holds=[hold]) for number, hold in answers.holds.items() if number not in said]
    return Decisions(trips=trips, holds=holds), edited.flaws, undecided


def _named_lines(network: Network, trips: np.ndarray, shifts: np.ndarray, names: np.ndarray) -> list[TripDecision]:
    """For the trips of a mask."""
    groups, distinct = pd.factorize(names)
    named = name_trips(network, np.where(trips, groups + 1, 0), shifts)
    return [line.answered(line.decision, distinct[group - 1]) for group in sorted(named) for line in named[group]]


def hold_rulings(decisions: Decisions, holdable: Holdable) -> list[Ruling]:
    """Whether a hold that is taken fits is known only once the times are."""
    rulings = []
    rules = [as_called_today(each, holdable.network, holdable.settings.sight_metres) for each in decisions.holds]
    places = holdable.places_of(rules)
    for number, (hold, rule) in enumerate(zip(decisions.holds, rules, strict=True)):
        passed = passed_names(hold.rule, rule, holdable.network)
        ruling = Ruling(hold, "changed" if passed else "kept", "; ".join(passed), hold=rule)
        own = places[places.rule == number].drop(columns="rule")
        later = [decisions.holds[each] for each in places[places.rule > number].merge(own).rule]
        if own.empty:
            ruling = ruling.void("unfit", "the feed no longer has its stop, or one of its routes")
        elif hold.is_taken and any(each.decision == "leave" for each in later):
            ruling = ruling.void("overruled", "a later decision leaves it")
        elif hold.is_taken and any(each.subject == hold.subject and not each.is_taken for each in later):
            ruling = ruling.void("overruled", "a later decision rejects it")
        elif hold.is_taken and any(each.subject == hold.subject and each.rule != hold.rule for each in later):
            ruling = ruling.void("overruled", "a later decision gives it another wait")
        elif hold.is_taken and holdable.settings.mode == "off":
            ruling = ruling.void("against the rules", 'holds.mode is "off"')
        rulings.append(ruling)
    return rulings


def still_open(undecided: Undecided, rulings: Sequence[Ruling], holdable: Holdable) -> Open:
    """On this version of the feed, and without what has been decided since."""
    if not undecided:
        return Open()
    network, departures = holdable.network, Departures(holdable.network)
    is_closed, rejected = decided_shifts(network, rulings)[0], rejected_shifts(network, rulings)
    taken = {(rule.route, rule.stop, rule.feeder) for each in rulings if (rule := each.hold) and each.decision.is_taken}
    proposals, holds = {}, {}
    for decisions in undecided:
        shifts = np.zeros(len(network.trips), np.int32)
        for line in decisions.trips:
            trips = departures.find(line).trips
            shifts[trips[~rejected[line.shift][trips]] if line.shift in rejected else trips] = line.shift
        shifts[is_closed] = 0
        if shifts.any():
            proposals[decisions.trips[0].name or proposal_name(network, shifts)] = shifts
        for hold in decisions.holds:
            rule = as_called_today(hold, network, holdable.settings.sight_metres)
            if (rule.route, rule.stop, rule.feeder) not in taken:
                holds[rule] = hold.name
    return Open(proposals, holds)
