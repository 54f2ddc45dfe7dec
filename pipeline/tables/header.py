"""Which row of a table is its header, and what its columns are called."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

DELIMITERS = ",;\t|"
HEAD_BYTES = 100_000
HEAD_ROWS = 50
"""The header is among this many rows that are not empty."""


class Header(NamedTuple):
    """`names` are as `column_name` gives them; `typed` as the file has them."""

    line: int
    delimiter: str
    typed: list[str]

    @property
    def names(self) -> list[str]:
        return [column_name(cell) for cell in self.typed]


def column_name(cell: str) -> str:
    """Such as route_id, for "Route ID" or "route-id"."""
    return re.sub(r"[\s-]+", "_", cell.replace("\u200b", "").replace("\ufeff", "").strip().lower())


def find_header(text: bytes, expected: Collection[str] = ()) -> Header | None:
    """The row of delimited text that is most like a header. Rows above it are a title."""
    return best_header(_readings(text[:HEAD_BYTES].decode(errors="replace")), expected)


def best_header(candidates: Iterator[Header], expected: Collection[str]) -> Header | None:
    """The first with most of the expected columns; failing those, the first with a name such as stop_id."""
    best = None
    best_score = (-1, False)
    for header in candidates:
        score = _likeness(header.names, expected)
        if score > best_score:
            best, best_score = header, score
        if score == (len(set(expected)), True) or (expected and score[0] == len(set(expected))):
            break
    return best


def _likeness(names: Sequence[str], expected: Collection[str]) -> tuple[int, bool]:
    several = sum(map(bool, names)) > 1
    return len(set(names) & set(expected)), several and any(re.fullmatch(r"[a-z]+(_[a-z]+)+", name) for name in names)


def _readings(text: str) -> Iterator[Header]:
    """Each of the first lines, split at the delimiter that it uses most."""
    lines = enumerate(io.StringIO(text.lstrip("\ufeff"), newline=""), 1)
    for number, line in islice((each for each in lines if each[1].strip(DELIMITERS + ' "\r\n')), HEAD_ROWS):
        delimiter = max(DELIMITERS, key=re.sub(r'"[^"]*"', "", line).count)
        yield Header(number, delimiter, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
