"""A scheduler's choice of proposals: a list such as 1-10,14, or the yes/no column of the workbook."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import groupby

import numpy as np

from pipeline.errors import InputError
from pipeline.tables.table import Table

YES, NO = ("yes", "y", "x", "true", "1"), ("no", "n", "false", "0")
NUMBER = r"[0-9]{1,9}"
LISTED = 8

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


def ticked(sheet: Table, column: str = "proposal") -> dict[int, bool]:
    """The proposals with a yes or a no."""
    answers = sheet.text("take").str.lower()
    numbers = proposals_of(sheet, column)
    sheet.refuse(~answers.isin([*YES, *NO, ""]), "take", "is unclear; write yes or no")
    sheet.refuse(sheet.codes(column).duplicated() & (numbers > 0), column, "is listed twice; keep one row")
    pairs = zip(numbers.tolist(), answers, strict=True)
    return {number: answer in YES for number, answer in pairs if number and answer}


def listed(wanted: str | Iterable[int], last: int, name: str) -> set[int]:
    """`wanted` reads like "1-10,14", or holds the numbers. The file `name` has proposals up to `last`."""
    chosen: set[int] = set()
    text = re.sub(r"\s*[-\N{EN DASH}]\s*", "-", wanted) if isinstance(wanted, str) else ",".join(map(str, wanted))
    for part in re.split(r"[,;\s]+", text.strip(",; ")):
        ends = [int(end) for end in part.split("-")] if re.fullmatch(f"{NUMBER}(-{NUMBER})?", part) else [0]
        if not 0 < ends[0] <= ends[-1]:
            raise InputError(f'proposals: "{part}" is no number from 1 up, nor a range of them; write them as 1-10,14')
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
