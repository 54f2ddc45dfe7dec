"""The job of `syncbus decide`: write down which of a run's proposals are taken, left or rejected."""

import json
from dataclasses import dataclass
from pathlib import Path

from pipeline.decisions.choice import Wanted, listed, with_followers, with_needed
from pipeline.decisions.decisions import FORMAT_VERSION, Answer, Decision, Decisions
from pipeline.decisions.file import (
    TABLE_SUFFIXES,
    decisions_in,
    file_text,
    read_decision_file,
    with_added,
    with_answers,
)
from pipeline.decisions.undecided import undecided_path, undecided_text
from pipeline.errors import InputError
from pipeline.export.decision_figures import DecisionFigures
from pipeline.export.decision_lines import named_words, proposal_words
from pipeline.export.folder import SUMMARY
from pipeline.publishing.replacing import rewrite_text
from pipeline.settings.loading import toml_text
from pipeline.tables.decoding import read_bytes


@dataclass(frozen=True)
class Recorded:
    """`taken` and `left` take in those that followed from the choice, which `lines` explains."""

    taken: list[int]
    left: list[int]
    lines: list[str]


def record_decisions(
    results: Path, take: Wanted | None, leave: Wanted | None, to: Path, reject: Wanted | None = None
) -> Recorded:
    """A new or empty file begins with the decisions that the run was planned with."""
    figures = _figures(results)
    to_take, to_leave, rejected = (_numbers(each, figures, results) for each in (take, leave, reject))
    taken, left = _settled(figures, to_take, to_leave, rejected)
    text, earlier = decisions_text(to, figures.decisions)
    answers: dict[Answer, set[int]] = {"take": taken, "leave": left, "reject": rejected}
    chosen = {
        answer: [each.decisions for each in figures.new if each.proposal in numbers]
        for answer, numbers in answers.items()
    }
    text = with_answers(text, chosen)
    decisions = decisions_in(text, str(to))
    rewrite_text(to, text)
    # Those that are decided stay among them, so that one whose lines are deleted comes back too.
    undecided = [each.model_dump(include={"name", "trips", "holds"}) for each in figures.undecided]
    rewrite_text(undecided_path(to), undecided_text(undecided))
    told = (
        ("Taken:", to_take, ""),
        ("Taken too:", taken - to_take, ", which those need"),
        ("Left:", to_leave, ""),
        ("Left too:", left - to_leave, ", for lack of those"),
        ("Rejected:", rejected, ""),
    )
    lines = [f"{title:21}{named_words(numbers, figures.names)}{why}" for title, numbers, why in told if numbers]
    kept = {_said(each) for each in (*decisions.trips, *decisions.holds)}
    lines += [f"No longer:           {each}" for each in (*earlier.trips, *earlier.holds) if _said(each) not in kept]
    lines.append(f"Decisions:           {len(decisions):,}, in {to}")
    return Recorded(sorted(taken), sorted(left), lines)


def _said(decision: Decision) -> Decision:
    return decision.model_copy(update={"name": ""})


def decisions_text(path: Path, first: Decisions) -> tuple[str, Decisions]:
    """The file's text and its decisions. Where it is new or empty, those are the `first`."""
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise InputError(f"{path} would be read as a table; end the name of a decisions file with .toml")
    text = toml_text(path) if path.exists() else ""
    return (text, read_decision_file(path)) if text.strip() else (file_text(first), first)


def add_decisions(path: Path, text: str, added: Decisions) -> None:
    rewrite_text(path, with_added(text, added))


def _figures(results: Path) -> DecisionFigures:
    """`results` is a run's folder, or a file in it."""
    path = (results.parent if results.is_file() else results) / SUMMARY
    if not path.is_file():
        raise InputError(f"{results} has no {SUMMARY}; name the folder that optimize or a nightly run wrote")
    try:
        values = json.loads(read_bytes(path)).get("decisions")
        if values is None:
            raise InputError(f"{path} names no proposals to decide on; run optimize with this version of Syncbus")
        if values["version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer Syncbus; upgrade this one")
        return DecisionFigures.model_validate(values)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged; run optimize again") from None


def _numbers(wanted: Wanted | None, figures: DecisionFigures, results: Path) -> set[int]:
    wanted = wanted.strip() if isinstance(wanted, str) else list(wanted or ())
    if not wanted:
        return set()
    if not (last := len(figures.taken) + len(figures.new)):
        raise InputError(f"{results} has no proposals, so there is nothing to decide")
    return listed(wanted, last, str(results), figures.names)


def _settled(figures: DecisionFigures, take: set[int], leave: set[int], reject: set[int]) -> tuple[set[int], set[int]]:
    """With the proposals that those taken need, and with those that need the ones left.

    One that needs a rejected one stays open.
    """
    needs = {each.proposal: set(each.needs) for each in figures.new}
    refused = leave | reject
    if not take | refused:
        raise InputError("name the proposals to take, to leave or to reject; such as --take 1,4 --leave 2,3")
    for both, words in (
        (take & leave, "taken and left"),
        (take & reject, "taken and rejected"),
        (leave & reject, "left and rejected"),
    ):
        if both:
            raise InputError(f"{proposal_words(both)} cannot be both {words}")
    if before := refused.intersection(figures.taken):
        words = named_words(before, figures.names)
        raise InputError(f"{words}: taken before this run; to undo that, edit {figures.file}")
    if required := [each.proposal for each in figures.new if each.required and each.proposal in refused]:
        raise InputError(f"the rules require {proposal_words(required)}; to leave it, change them or what was taken")
    for number in sorted(take):
        if lacking := with_needed([number], needs) & refused:
            raise InputError(f"proposal {number} needs {proposal_words(lacking)}; take them all, or leave them all")
    return with_needed(take, needs), with_followers(leave, needs) - reject
