"""Dates, as GTFS writes them and as spreadsheets rewrite them."""

import re
from collections.abc import Iterable
from datetime import date

from pipeline.tables.numbers import AmbiguousError

MIDNIGHT = re.compile(r"(?:[ T](?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)? ?AM))$", re.IGNORECASE)
YEAR_FIRST = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[.,]0+)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)", re.ASCII)
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|(?<!-)\d\d)", re.ASCII)
NAMED_MONTH = re.compile(r"(?:(\d\d?)[- ]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d\d?),?)[- ](\d{4}|\d\d)", re.ASCII)
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """What dates such as 31/01/2026 show about the order of day and month; None if nothing, or both orders."""
    matches = [match for cell in cells if (match := YEAR_LAST.fullmatch(MIDNIGHT.sub("", cell)))]
    orders = {int(match[1]) > 12 for match in matches if max(int(match[1]), int(match[3])) > 12}
    return orders.pop() if len(orders) == 1 else None


def parse_date(cell: str, day_first: bool | None = None) -> date:
    cell = MIDNIGHT.sub("", cell)
    if match := YEAR_FIRST.fullmatch(cell):
        return date(*(int(part) for part in match.groups() if part))
    if match := NAMED_MONTH.fullmatch(cell.lower()):
        month = [name.startswith(match[2] or match[3]) for name in MONTHS].index(True) + 1
        return date(_year(match[5]), month, int(match[1] or match[4]))
    if not (match := YEAR_LAST.fullmatch(cell)):
        raise ValueError(cell)
    first, second = int(match[1]), int(match[3])
    if max(first, second) > 12 or first == second:
        day_first = first > second
    elif day_first is None and match[2] != ".":
        raise AmbiguousError("could have its day or its month first; write it as 20260131")
    day, month = (second, first) if day_first is False else (first, second)
    return date(_year(match[4]), month, day)


def format_date(day: date) -> str:
    return day.isoformat().replace("-", "")


def _year(text: str) -> int:
    return int(text) + 2000 * (len(text) == 2)
