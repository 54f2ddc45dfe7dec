"""The proposals that a scheduler has yet to decide on, kept so that the next plan has them again."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from pipeline.decisions.decisions import Decisions, HoldDecision, TripDecision
from pipeline.errors import InputError
from pipeline.printable import json_text
from pipeline.settings.values import Section
from pipeline.tables.decoding import read_bytes

Undecided = Sequence[Decisions]
"""For each proposal in order, the decisions that would take it. They bear its name."""


class _Stored(Section):
    name: str
    trips: list[TripDecision] = Field(default_factory=list)
    holds: list[HoldDecision] = Field(default_factory=list)


class _File(Section):
    format_version: Literal[1]
    proposals: list[_Stored]


def undecided_path(decisions: Path) -> Path:
    return decisions.with_suffix(".open.json")


def undecided_text(proposals: Sequence[dict[str, Any]]) -> str:
    """A line for each, with its `name`, and the `trips` and `holds` that take it."""
    return '{"format_version": 1, "proposals": [\n' + ",\n".join(map(json_text, proposals)) + "\n]}\n"


def read_undecided(decisions: Path | None) -> Undecided:
    """Those that `decide` left beside this decisions file."""
    if decisions is None or not (path := undecided_path(decisions)).is_file():
        return []
    try:
        stored = _File.model_validate_json(read_bytes(path)).proposals
        return [Decisions(trips=each.trips, holds=each.holds).answered("take", each.name) for each in stored]
    except ValidationError:
        raise InputError(
            f"{path} is damaged, or a newer Syncbus wrote it; run decide again, or delete it to plan the rest afresh"
        ) from None
