"""The decisions file: TOML with a line for each decision. `scripts/decisions.js` of the report writes it too."""

import json
import tomllib
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pipeline.decisions.decisions import FORMAT_VERSION, Decision, Decisions, HoldDecision, TripDecision
from pipeline.errors import InputError
from pipeline.settings.loading import first_fault, key_of, nearest_key, read_toml, reason_of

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


def file_text(decisions: Decisions, earlier_text: str = "") -> str:
    """Comments of the `earlier_text` stay above their decisions, or else go to the top."""
    comments = _comments(earlier_text)
    body = [f"version = {FORMAT_VERSION}"]
    for name in KINDS:
        body += ["", f"{name} = ["]
        for decision in getattr(decisions, name):
            body += [f"  {line}" for line in (*comments.pop(decision, ()), _line(decision))]
        body.append("]")
    top = [line for lines in comments.values() for line in lines if line != HEADING]
    return "\n".join([HEADING, *top, *body, ""])


def _line(decision: Decision) -> str:
    pairs = ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in decision.as_dict().items())
    # JSON's values are TOML's too, but for this one letter.
    return f"{{ {pairs} }},".replace("\x7f", "\\u007f")


def _comments(text: str) -> dict[Decision | None, list[str]]:
    """By the decision that they stand above or beside."""
    found: dict[Decision | None, list[str]] = defaultdict(list)
    waiting: list[str] = []
    for line in map(str.strip, text.split("\n")):
        code, comment = _split(line)
        waiting += [comment] * bool(comment)
        if code:
            found[_decision_in(code)] += waiting
            waiting = []
    found[None] += waiting
    return found


def _split(line: str) -> tuple[str, str]:
    """A line's code and its comment. A # within quotes starts none."""
    quote, is_escaped = "", False
    for place, letter in enumerate(line):
        if letter == "#" and not quote:
            return line[:place], line[place:]
        if letter in (quote or "\"'") and not is_escaped:
            quote = "" if quote else letter
        is_escaped = letter == "\\" and quote == '"' and not is_escaped
    return line, ""


def _decision_in(code: str) -> Any:
    for kind in KINDS.values():
        with suppress(ValueError, IndexError):
            return kind.model_validate(tomllib.loads(f"line = [{code}]")["line"][0])
    return None
