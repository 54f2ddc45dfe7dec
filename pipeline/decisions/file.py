"""The decisions file: TOML with a line for each decision. `scripts/decisions.js` of the report writes it too."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError
from tomlkit.items import Array

from pipeline.decisions.decisions import FORMAT_VERSION, MINUTES_TAKEN, Decision, Decisions, HoldDecision, TripDecision
from pipeline.errors import InputError
from pipeline.printable import json_text
from pipeline.settings.loading import first_fault, key_of, nearest_key, read_toml, reason_of, toml_text

HEADING = "# Decisions for Syncbus. Times are those of the source feed. To undo a decision, delete its line."
KINDS: dict[str, type[Decision]] = {"trips": TripDecision, "holds": HoldDecision}


def read_decision_file(path: Path) -> Decisions:
    values = read_toml(path)
    if isinstance(version := values.get("version"), int) and version > FORMAT_VERSION:
        raise InputError(f"{path} has version {version}, so a newer Syncbus wrote it; upgrade this one")
    try:
        return Decisions.model_validate(values)
    except ValidationError as error:
        fault = first_fault(error)
    key = key_of(fault)
    if fault["type"] == "extra_forbidden":
        model = KINDS.get(str(fault["loc"][0]), Decisions)
        known = [field.alias or name for name, field in model.model_fields.items()]
        raise InputError(f'{path}: unknown key "{key}"; did you mean "{nearest_key(key, known)}"?')
    if fault["type"] == "missing":
        raise InputError(f"{path}: {key} is missing; add it")
    value = "" if isinstance(fault["input"], dict) else f" cannot be {fault['input']!r}"
    raise InputError(f"{path}: {key}{value}: {reason_of(fault)}")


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


def with_added(text: str, added: Decisions) -> str:
    """A file's text with these decisions too. Its layout and its comments stay."""
    document = tomlkit.parse(text.removesuffix("\n") + "\n")
    for name, kind in KINDS.items():
        lines = document.setdefault(name, tomlkit.array())
        if getattr(added, name) and lines.as_string() == "[]":
            lines = document[name] = tomlkit.array("[\n]")
        _add(lines, [kind.model_validate(line) for line in lines.unwrap()], getattr(added, name))
    return tomlkit.dumps(document)


def _add(lines: Any, earlier: list[Decision], added: Sequence[Any]) -> None:
    """A line with the same subject is changed. It goes to the end if a later one on its route could overrule it."""
    subjects: list[Any] = [repr(each.subject) for each in earlier]
    new = {repr(each.subject): each for each in added}
    last_other = {
        each.route.casefold(): subject for each, subject in zip(earlier, subjects, strict=True) if subject not in new
    }
    for subject, decision in new.items():
        if subject not in subjects:
            _append(lines, tomlkit.value(_inline(decision)) if isinstance(lines, Array) else decision.as_dict())
            subjects.append(subject)
            continue
        place = _last(subjects, subject)
        _say(lines, place, decision)
        if (other := last_other.get(decision.route.casefold())) and _last(subjects, other) > place:
            # tomlkit drops the comment beside an item that it takes out of an array.
            beside = re.search(re.escape(lines[place].as_string()) + r"[ \t,]*# ?(.*)", lines.as_string())
            _append(lines, lines.pop(place), beside[1] if beside else None)
            subjects.append(subjects.pop(place))


def _last(subjects: list[str], subject: str) -> int:
    return len(subjects) - 1 - subjects[::-1].index(subject)


def _say(lines: Any, place: int, decision: Decision) -> None:
    """A line that says so already keeps its note."""
    old = type(decision).model_validate(lines[place].unwrap())
    if old.model_copy(update={"note": decision.note}) == decision:
        return
    if isinstance(lines, Array):
        lines[place] = tomlkit.value(_inline(decision))
        return
    values = decision.as_dict()
    for key in ("decision", "note", *MINUTES_TAKEN):
        if key in values:
            lines[place][key] = values[key]
        else:
            lines[place].pop(key, None)


def _append(lines: Any, line: Any, comment: str | None = None) -> None:
    """`lines` is an array, or tables under headers such as [[trips]]."""
    if isinstance(lines, Array):
        lines.add_line(line, comment=comment, indent="  ")
    else:
        lines.append(line)


def _inline(decision: Decision) -> str:
    pairs = ", ".join(f"{key} = {json_text(value)}" for key, value in decision.as_dict().items())
    return f"{{ {pairs} }}"
