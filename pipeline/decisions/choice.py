"""A scheduler's choice of proposals: a list such as 1-10,14,5-K7M, or the column Take of the workbook."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from pipeline.decisions.decisions import NAME, Answer
from pipeline.errors import InputError
from pipeline.tables.files import without_guard
from pipeline.tables.table import Table

YES, NO = ("yes", "y", "x", "true", "1"), ("no", "n", "false", "0")
ANSWERS: dict[str, Answer] = {**dict.fromkeys(YES, "take"), **dict.fromkeys(NO, "leave"), "reject": "reject"}
NUMBER = r"[0-9]{1,9}"
LISTED = 8

Wanted = str | Iterable[int | str]
"""Reads like "1-10,14,5-K7M", or holds the numbers and names."""
Needs = dict[int, set[int]]
"""For each proposal of a file, those that it needs."""


def read_needs(tables: Sequence[Table], of: str = "proposal", column: str = "proposal_needs") -> Needs:
    needs: Needs = {}
    for table in tables:
        cells = table.codes(column)
        table.refuse(~cells.str.fullmatch(rf"({NUMBER}( +{NUMBER})*)?"), column, "was edited; undo that")
        for number, cell in set(zip(proposals_of(table, of).tolist(), cells, strict=True)):
            if number:
                needs.setdefault(number, set()).update(map(int, cell.split()))
    return needs


def proposals_of(table: Table, column: str = "proposal") -> np.ndarray:
    """Each row's proposal, or 0."""
    cells = table.codes(column)
    table.refuse(~cells.str.fullmatch(f"({NUMBER})?"), column, "is not the number of a proposal; undo the edit")
    return cells.replace("", "0").to_numpy(np.int64)


def names_in(table: Table, column: str, guarded: bool) -> pd.Series:
    """Each row's name, or a blank. Text is `guarded` as `write_csv` leaves it."""
    names = without_guard(table.text(column)) if guarded else table.text(column)
    table.refuse(~names.str.fullmatch(NAME), column, "has a space, a comma or a semicolon; a name is one word")
    return names


def ticked(sheet: Table, column: str = "proposal") -> dict[int, Answer]:
    """The proposals with an answer."""
    answers = sheet.text("take").str.lower()
    numbers = proposals_of(sheet, column)
    sheet.refuse(~answers.isin([*ANSWERS, ""]), "take", "is unclear; write yes, no or reject")
    sheet.refuse(sheet.codes(column).duplicated() & (numbers > 0), column, "is listed twice; keep one row")
    pairs = zip(numbers.tolist(), answers, strict=True)
    return {number: ANSWERS[answer] for number, answer in pairs if number and answer}


def listed(wanted: Wanted, last: int, name: str, numbers: Mapping[str, int]) -> set[int]:
    """The file `name` has proposals up to `last`, and these `numbers` for their names."""
    chosen: set[int] = set()
    known = {each.casefold(): each for each in numbers}
    text = re.sub(r"\s*[-\N{EN DASH}]\s*", "-", wanted) if isinstance(wanted, str) else ",".join(map(str, wanted))
    for part in re.split(r"[,;\s]+", text.strip(",; ")):
        if part.casefold() in known:
            chosen.add(numbers[known[part.casefold()]])
            continue
        if re.fullmatch(r"\w+-\w+", part) and not part.rpartition("-")[2].isdigit():
            nearest = difflib.get_close_matches(part.casefold(), list(known), 1)
            hint = f'; did you mean "{known[nearest[0]]}"?' if nearest else ""
            raise InputError(f'{name} has no proposal named "{part}"{hint}')
        ends = [int(end) for end in part.split("-")] if re.fullmatch(f"{NUMBER}(-{NUMBER})?", part) else [0]
        if not 0 < ends[0] <= ends[-1]:
            raise InputError(f'proposals: "{part}" is no number from 1 up, range or name; write them as 1-10,14,5-K7M')
        if ends[-1] > last:
            raise InputError(f"{name} has no proposal {ends[-1]}; its last is {last}")
        chosen.update(range(ends[0], ends[-1] + 1))
    return chosen


def with_needed(numbers: Iterable[int], needs: Mapping[int, set[int]]) -> set[int]:
    """These proposals, and all that they need."""
    found = set(numbers)
    while more := set().union(*(needs.get(number, ()) for number in found)) - found:
        found |= more
    return found


def with_followers(numbers: Iterable[int], needs: Mapping[int, set[int]]) -> set[int]:
    """These proposals, and all that need them."""
    found = set(numbers)
    while more := {number for number, needed in needs.items() if needed & found} - found:
        found |= more
    return found


def check_needs(chosen: Collection[int], needs: Mapping[int, set[int]]) -> None:
    """Refuse a choice that lacks a needed proposal. All that are lacking are named, so one more try is enough."""
    lacking = {number: needs[number].difference(chosen) for number in sorted(chosen) if number in needs}
    lines = [f"  proposal {number} needs {as_ranges(needed)}" for number, needed in lacking.items() if needed]
    if not lines:
        return
    missing = with_needed(chosen, needs).difference(chosen)
    lines[LISTED:] = [f"  and {len(lines) - LISTED} more"] * (len(lines) > LISTED)
    remedy = f"Take {as_ranges(missing)} as well, or leave out those that need {'them' if len(missing) > 1 else 'it'}."
    raise InputError(
        "\n".join(["the choice lacks a proposal that another needs, so nothing was written:", *lines, remedy])
    )


def as_ranges(numbers: Iterable[int]) -> str:
    """As `--proposals` takes them."""
    runs = [[number for _, number in run] for _, run in groupby(enumerate(sorted(numbers)), lambda at: at[1] - at[0])]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
