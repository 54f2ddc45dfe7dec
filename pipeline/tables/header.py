"""Which row of a table is its header, and what its columns are called."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import accumulate, islice
from typing import NamedTuple

DELIMITERS = ",;\t|"
HEAD_BYTES = 100_000
HEAD_ROWS = 50
"""The header is among this many rows that are not empty."""
HEADER_LINES = 40


class Header(NamedTuple):
    """It ends on this `line`. `names` are as `column_name` gives them; `typed` as the file has them."""

    line: int
    delimiter: str
    typed: list[str]

    @property
    def names(self) -> list[str]:
        return [column_name(cell) for cell in self.typed]


def column_name(cell: str) -> str:
    """Such as route_id, for "Route ID" or "route-id"."""
    return re.sub(r"[\s-]+", "_", cell.replace("\u200b", "").replace("\ufeff", "").strip().lower())


def bare(name: str) -> str:
    """Only its letters and digits, so that "StopID" is as good as "stop_id"."""
    return re.sub(r"[\W_]+", "", name.lower().replace("%", "pct"))


def is_called(name: str, pattern: str) -> bool:
    """Whether a column's name fits a regular expression, whose underscores are only for the eye."""
    return bool(re.fullmatch(pattern.replace("_", ""), bare(name)))


def find_header(text: bytes, expected: Collection[str] = ()) -> Header | None:
    """The row of delimited text that is most like a header. Rows above it are a title."""
    return best_header(_readings(text[:HEAD_BYTES].decode(errors="replace")), expected)


def best_header(candidates: Iterable[Header], expected: Collection[str]) -> Header | None:
    """The first with most of the expected columns; failing those, the first with a name such as stop_id."""
    best = None
    best_score = (-1, False)
    for header in candidates:
        score = _likeness(header.names, expected)
        if score > best_score:
            best, best_score = header, score
        if score == (len(expected), True) or (expected and score[0] == len(expected)):
            break
    return best


def _likeness(names: Sequence[str], expected: Collection[str]) -> tuple[int, bool]:
    words = [bare(name) for name in names if name]
    found = sum(any(map(re.compile(pattern.replace("_", "")).fullmatch, words)) for pattern in expected)
    return found, len(words) > 1 and any(re.fullmatch(r"[a-z]+(_[a-z]+)+", name) for name in names)


def _readings(text: str) -> Iterator[Header]:
    """Each of the first rows, split at the delimiter that it uses most. A quoted cell may go on for some lines."""
    lines = io.StringIO(text.lstrip("\ufeff"), newline="").readlines()
    for start in islice((start for start, line in enumerate(lines) if line.strip(DELIMITERS + ' "\r\n')), HEAD_ROWS):
        spans = accumulate(lines[start : start + HEADER_LINES])
        row = next((span for span in spans if span.count('"') % 2 == 0), lines[start])
        delimiter = max(DELIMITERS, key=re.sub(r'"[^"]*"', "", row).count)
        reader = csv.reader(io.StringIO(row, newline=""), delimiter=delimiter, skipinitialspace=True)
        typed = next(reader)
        yield Header(start + reader.line_num, delimiter, typed)
