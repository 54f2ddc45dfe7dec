"""Numbers with a decimal point or a decimal comma, and with or without marks between the thousands."""

import math
import re
from collections.abc import Iterable

PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d*)?", re.ASCII)
LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-"})


class AmbiguousError(ValueError):
    """A cell can be read in two ways. The message says which, and how to write it."""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells which can be read in only one way agree on."""
    marks = set()
    for cell in cells:
        cell = cell.translate(LOOKALIKES)
        plain, grouped = PLAIN.fullmatch(cell), GROUPED.fullmatch(cell)
        if plain and not grouped:
            marks |= set(cell) & set(".,")
        elif grouped and not plain and grouped["mark"] in ".,":
            marks |= set(".,") - {grouped["mark"]}
    return marks.pop() if len(marks) == 1 else None


def parse_number(cell: str, mark: str | None = None) -> float:
    """`mark` holds what may be a decimal mark in a cell such as 1,234; any other mark there parts the thousands."""
    cell = cell.translate(LOOKALIKES)
    plain, grouped = PLAIN.fullmatch(cell), GROUPED.fullmatch(cell)
    if plain and grouped and mark is None:
        whole, part = re.split("[.,]", cell)
        raise AmbiguousError(f"could be a decimal or thousands; write it as {whole}{part} or {whole}.{part}0")
    if grouped and not (plain and grouped["mark"] in (mark or "")):
        cell = cell.replace(grouped["mark"], "")
    elif not plain:
        raise ValueError(cell)
    if not math.isfinite(number := float(cell.replace(",", "."))):
        raise ValueError(cell)
    return number
