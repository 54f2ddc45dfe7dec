"""The decisions file: TOML with a line for each decision. A change to its text keeps the layout and the comments."""

import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import tomlkit
from pydantic import ValidationError
from pydantic_core import ErrorDetails
from tomlkit.items import Array, Whitespace

from pipeline.decisions.decisions import (
    FORMAT_VERSION,
    MINUTES_TAKEN,
    Answer,
    Decision,
    Decisions,
    HoldDecision,
    TripDecision,
)
from pipeline.errors import InputError
from pipeline.printable import json_text
from pipeline.settings.loading import explained, key_of, nearest_key, read_toml, toml_text

HEADING = "# Decisions for Syncbus. Times are those of the source feed. To undo a decision, delete its line."
TABLE_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".csv")
KINDS: dict[str, type[Decision]] = {"trips": TripDecision, "holds": HoldDecision}


def read_decision_file(path: Path) -> Decisions:
    return _validated(read_toml(path), str(path))


def decisions_in(text: str, name: str) -> Decisions:
    """Messages call the text by its `name`."""
    try:
        return _validated(tomllib.loads(text), name)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None


def _validated(values: dict[str, Any], path: str) -> Decisions:
    if isinstance(version := values.get("version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{path} has version {version}, so a newer Syncbus wrote it; upgrade this one")
    try:
        return Decisions.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{path}: {explained(error, _nearest)}") from None


def _nearest(fault: ErrorDetails) -> str:
    model = KINDS.get(str(fault["loc"][0]), Decisions)
    return nearest_key(key_of(fault), [field.alias or name for name, field in model.model_fields.items()])


def check_whole(path: Path, taken_before: Collection[str]) -> None:
    """Refuse a file that ends before one of its lists. One that is cut off within a list is no TOML.

    A file by hand may lack a list, unless an earlier run had it among the kinds `taken_before`.
    """
    text = toml_text(path)
    is_ours = bool(text) and HEADING.startswith(text.partition("\n")[0] or text)
    values = read_toml(path)
    if lacking := [name for name in KINDS if name not in values and (is_ours or name in taken_before)]:
        lines = " and ".join(f"{name} = []" for name in lacking)
        raise InputError(
            f"{path} is empty or cut off, so the feed would lose what was taken; "
            f"restore it, or add {lines} if there are to be none"
        )


def file_text(decisions: Decisions) -> str:
    body = [HEADING, f"version = {FORMAT_VERSION}"]
    for name in KINDS:
        body += ["", f"{name} = [", *(f"  {_inline(decision)}," for decision in getattr(decisions, name)), "]"]
    return "\n".join([*body, ""])


def without_lines(text: str, kind: str, places: Collection[int]) -> str:
    """`kind` is "trips" or "holds". A comment beside a line goes with it."""
    return with_added(text, Decisions(), {kind: places}) if places else text


def with_answers(text: str, answers: Mapping[Answer, Sequence[Decisions]]) -> str:
    """For each answer, the proposals as the decisions that would take them. It replaces what was said of each."""
    earlier = Decisions.model_validate(tomllib.loads(text))
    added, gone = {}, {}
    for kind in KINDS:
        lines = [(line, answer) for answer, some in answers.items() for each in some for line in getattr(each, kind)]
        names = {line.name for line, _ in lines} - {""}
        # A line of version 1, or one by hand, has no name.
        forms = {line.answered(answer, "") for line, _ in lines for answer in get_args(Answer)}
        added[kind] = [line.answered(answer, line.name) for line, answer in lines]
        gone[kind] = [
            place
            for place, line in enumerate(getattr(earlier, kind))
            if line.name in names or line.model_copy(update={"note": ""}) in forms
        ]
    return with_added(text, Decisions.model_validate(added), gone)


def with_added(text: str, added: Decisions, gone: Mapping[str, Collection[int]] | None = None) -> str:
    """A file's text with these decisions too, and without the lines of each kind that are `gone`."""
    document = tomlkit.parse(text.removesuffix("\n") + "\n")
    if "version" in document and any(each.name or each.decision == "reject" for each in (*added.trips, *added.holds)):
        document["version"] = FORMAT_VERSION
    for name, kind in KINDS.items():
        lines = document.setdefault(name, tomlkit.array())
        new = getattr(added, name)
        if new and lines.as_string() == "[]":
            lines = document[name] = tomlkit.array("[\n]")
        earlier = [kind.model_validate(line) for line in lines.unwrap()]
        subjects = [each.subject for each in new]
        comments: dict[str, list[str]] = {}
        for place in sorted(set((gone or {}).get(name, ())), reverse=True):
            is_changed = earlier[place].subject in subjects
            if is_changed and all(each.subject != earlier[place].subject for each in earlier[place + 1 :]):
                continue
            comments.setdefault(earlier.pop(place).route.casefold(), [])[:0] = _comments(lines, place)
            del lines[place]
        _add(lines, earlier, new, comments)
    return tomlkit.dumps(document)


def _add(lines: Any, earlier: list[Decision], added: Sequence[Any], comments: dict[str, list[str]]) -> None:
    """A line with the same subject is changed. It goes to the end if a later one on its route could overrule it.

    A route's first new line inherits the `comments` of its lines that are gone.
    """
    subjects: list[Any] = [repr(each.subject) for each in earlier]
    new = {repr(each.subject): each for each in added}
    last_other = {
        each.route.casefold(): subject for each, subject in zip(earlier, subjects, strict=True) if subject not in new
    }
    for subject, decision in new.items():
        if subject not in subjects:
            line = tomlkit.value(_inline(decision)) if isinstance(lines, Array) else tomlkit.item(decision.as_dict())
            _append(lines, line, comments.pop(decision.route.casefold(), []))
            subjects.append(subject)
            continue
        place = _last(subjects, subject)
        _say(lines, place, decision)
        if (other := last_other.get(decision.route.casefold())) and _last(subjects, other) > place:
            # tomlkit drops the comment beside an item that it takes out of an array.
            beside = _comments(lines, place) if isinstance(lines, Array) else []
            _append(lines, lines.pop(place), beside)
            subjects.append(subjects.pop(place))


def _comments(lines: Any, place: int) -> list[str]:
    """Those beside a line of an array, or within a table under a header."""
    if isinstance(lines, Array):
        return re.findall(re.escape(lines[place].as_string()) + r"[ \t,]*# ?(.*)", lines.as_string())[:1]
    items = [lines[place], *(item for _, item in lines[place].value.body if not isinstance(item, Whitespace))]
    return [item.trivia.comment.lstrip("# ") for item in items if item.trivia.comment]


def _last(subjects: list[str], subject: str) -> int:
    return len(subjects) - 1 - subjects[::-1].index(subject)


def _say(lines: Any, place: int, decision: Decision) -> None:
    """A line that says so already keeps its note."""
    old = type(decision).model_validate(lines[place].unwrap())
    if old.model_copy(update={"note": decision.note}) == decision:
        return
    if old.model_copy(update={"note": decision.note, "name": decision.name}) == decision:
        decision = decision.model_copy(update={"note": decision.note or old.note})
    if isinstance(lines, Array):
        lines[place] = tomlkit.value(_inline(decision))
        return
    values = decision.as_dict()
    for key in ("decision", "name", "note", *MINUTES_TAKEN):
        if key in values:
            lines[place][key] = values[key]
        else:
            lines[place].pop(key, None)


def _append(lines: Any, line: Any, comments: list[str]) -> None:
    """`lines` is an array, or tables under headers such as [[trips]]."""
    if isinstance(lines, Array):
        lines.add_line(line, comment="; ".join(comments) or None, indent="  ")
    else:
        lines.append(line.comment("; ".join(comments)) if comments else line)


def _inline(decision: Decision) -> str:
    pairs = ", ".join(f"{key} = {json_text(value)}" for key, value in decision.as_dict().items())
    return f"{{ {pairs} }}"
