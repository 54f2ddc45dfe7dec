"""The job of `syncbus decide`: write down which of a run's proposals are taken, and which are left."""

import json
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pipeline.decisions.choice import listed, with_followers, with_needed
from pipeline.decisions.decided import TABLE_SUFFIXES
from pipeline.decisions.decisions import FORMAT_VERSION, Decisions
from pipeline.decisions.file import file_text, read_decision_file, with_added
from pipeline.errors import InputError
from pipeline.export.decision_figures import DecisionFigures
from pipeline.export.decision_lines import proposal_words
from pipeline.export.folder import SUMMARY
from pipeline.publishing.replacing import rewrite_file
from pipeline.settings.loading import toml_text
from pipeline.tables.decoding import read_bytes

Numbers = str | Iterable[int] | None


@dataclass(frozen=True)
class Recorded:
    """`taken` and `left` take in those that followed from the choice, which `lines` explains."""

    taken: list[int]
    left: list[int]
    lines: list[str]


def record_decisions(results: Path, take: Numbers, leave: Numbers, to: Path) -> Recorded:
    """A new or empty file begins with the decisions that the run was planned with."""
    figures = _figures(results)
    to_take, to_leave = (_numbers(each, figures, results) for each in (take, leave))
    taken, left = _settled(figures, to_take, to_leave)
    text, earlier = decisions_text(to, figures.decisions)
    chosen = [each.decisions for each in figures.new if each.proposal in taken]
    chosen += [each.decisions.left() for each in figures.new if each.proposal in left]
    added = Decisions(
        trips=[line for each in chosen for line in each.trips], holds=[line for each in chosen for line in each.holds]
    )
    decisions = add_decisions(to, text, added)
    lines = [f"Taken:               {proposal_words(to_take)}"] * bool(to_take)
    lines += [f"Taken too:           {proposal_words(taken - to_take)}, which those need"] * bool(taken - to_take)
    lines += [f"Left:                {proposal_words(to_leave)}"] * bool(to_leave)
    lines += [f"Left too:            {proposal_words(left - to_leave)}, for lack of those"] * bool(left - to_leave)
    kept = {*decisions.trips, *decisions.holds}
    lines += [f"No longer:           {each}" for each in (*earlier.trips, *earlier.holds) if each not in kept]
    lines.append(f"Decisions:           {len(decisions):,}, in {to}")
    return Recorded(sorted(taken), sorted(left), lines)


def decisions_text(path: Path, first: Decisions) -> tuple[str, Decisions]:
    """The file's text and its decisions. Where it is new or empty, those are the `first`."""
    if path.suffix.lower() in TABLE_SUFFIXES:
        raise InputError(f"{path} would be read as a table; end the name of a decisions file with .toml")
    text = toml_text(path) if path.exists() else ""
    return (text, read_decision_file(path)) if text.strip() else (file_text(first), first)


def add_decisions(path: Path, text: str, added: Decisions) -> Decisions:
    """Writes the text with these too, and returns all that the file then holds."""
    text = with_added(text, added)
    decisions = Decisions.model_validate(tomllib.loads(text))
    _write(path, text)
    return decisions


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


def _numbers(wanted: Numbers, figures: DecisionFigures, results: Path) -> set[int]:
    wanted = wanted.strip() if isinstance(wanted, str) else list(wanted or ())
    if not wanted:
        return set()
    if not (last := len(figures.taken) + len(figures.new)):
        raise InputError(f"{results} has no proposals, so there is nothing to decide")
    return listed(wanted, last, str(results))


def _settled(figures: DecisionFigures, take: set[int], leave: set[int]) -> tuple[set[int], set[int]]:
    """With the proposals that those taken need, and with those that need the ones left."""
    needs = {each.proposal: set(each.needs) for each in figures.new}
    if not take | leave:
        raise InputError("name the proposals to take, those to leave, or both; such as --take 1,4 --leave 2,3")
    if both := take & leave:
        raise InputError(f"{proposal_words(both)} cannot be both taken and left")
    if before := leave.intersection(figures.taken):
        raise InputError(f"{proposal_words(before)}: taken before this run; to undo that, edit {figures.file}")
    if required := [each.proposal for each in figures.new if each.required and each.proposal in leave]:
        raise InputError(f"the rules require {proposal_words(required)}; to leave it, change them or what was taken")
    for number in sorted(take):
        if lacking := with_needed([number], needs) & leave:
            raise InputError(f"proposal {number} needs {proposal_words(lacking)}; take them all, or leave them all")
    return with_needed(take, needs), with_followers(leave, needs)


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        line_end = "\r\n" if path.exists() and b"\r\n" in path.read_bytes() else "\n"
        rewrite_file(path.resolve(), text.replace("\n", line_end).encode(errors="replace"))
    except OSError as error:
        raise InputError(f"cannot write {path}: {(error.strerror or str(error)).lower()}") from None
