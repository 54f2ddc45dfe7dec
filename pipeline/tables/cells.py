"""Numbers, dates and times of the service day, as GTFS writes them and as spreadsheets rewrite them."""

import math
import re
from collections.abc import Iterable
from datetime import date

PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d*)?", re.ASCII)
LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-"})
MIDNIGHT = re.compile(r"(?:[ T](?:0?0:00(?::00(?:\.0+)?)?Z?|12:00(?::00)? ?AM))$", re.IGNORECASE)
YEAR_FIRST = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[.,]0+)?|(\d{4})[-/.](\d\d?)[-/.](\d\d?)", re.ASCII)
YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|(?<!-)\d\d)", re.ASCII)
NAMED_MONTH = re.compile(r"(?:(\d\d?)[- ]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d\d?),?)[- ](\d{4}|\d\d)", re.ASCII)
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
PROPER = re.compile(r"(\d{1,3}):([0-5]\d):([0-5]\d)", re.ASCII)
CLOCK = re.compile(
    r"(?:(?P<day>.+?)[ T])??(?P<hours>\d{1,3}):(?P<minutes>[0-5]?\d)(?::(?P<seconds>[0-5]?\d)(?:[.,]0+)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?",
    re.ASCII | re.IGNORECASE,
)

CLOCK_AFTER_DATE = re.compile(r",?[ T]+\d\d?:\d\d.*")
MISSING = ("", "NA", "NaN", "nan", "NaT", "N/A", "n/a", "#N/A", "NULL", "null", "\\N")

TOTAL_WORD = (
    r"(sub-?|sous-)?tota(l|ls|le|les|li|al|ux|lt)|sum|summe|summa|suma|somme|gesamt(summe|ergebnis)?|insgesamt|"
    r"razem|celkem|итого|всего|合計|総計|合计|总计"
)
STATISTIC = r"average|avg|mean|median|min(imum)?|max(imum)?|st(d|andard)?\W*dev(iation)?"
TOTALS = re.compile(rf"\W*(({TOTAL_WORD})(\W.*)?|.*\s({TOTAL_WORD})\W*|({STATISTIC})\W*)", re.IGNORECASE)
"""Such as "Total:", "Total for May", "Average", or a pivot table's "Grand Total" and "12 Total"."""

SPREADSHEET_DAYS = {
    **dict.fromkeys([(1899, 12, 30), (12, 30, 1899), (30, 12, 1899), (1900, 1, 0), (1, 0, 1900), (0, 1, 1900)], 0),
    **dict.fromkeys([(1899, 12, 31), (12, 31, 1899), (31, 12, 1899)], 0),
    **dict.fromkeys([(1900, 1, 1), (1, 1, 1900)], 1),
    **dict.fromkeys([(1900, 1, 2), (1, 2, 1900), (2, 1, 1900)], 2),
}
"""A spreadsheet shows 25:10 as 01:10 on its first day, 1 January 1900."""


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


def without_clock(cell: str) -> str:
    return CLOCK_AFTER_DATE.sub("", cell)


def is_date(cell: str) -> bool:
    """Whether it is one of our times, whichever of day and month comes first."""
    try:
        return 1990 <= parse_date(cell, True).year < 2100
    except ValueError:
        return False


def is_time(cell: str) -> bool:
    """Whether it is a time of day, with or without a date."""
    return bool(re.fullmatch(r"([^:]+[ T])?\d\d?:\d\d(:\d\d([.,]\d+)?)?(\s?[AaPp][Mm]|Z|[+-][\d:]+00)?", cell))


def format_date(day: date) -> str:
    return day.isoformat().replace("-", "")


def _year(text: str) -> int:
    return int(text) + 2000 * (len(text) == 2)


def parse_time(cell: str) -> int:
    """Seconds since the start of the service day."""
    if match := PROPER.fullmatch(cell):
        return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
    if not (match := CLOCK.fullmatch(" ".join(cell.split()))):
        raise ValueError(cell)
    hours = int(match["hours"])
    if match["half"]:
        if hours > 12:
            raise ValueError(cell)
        hours = hours % 12 + 12 * (match["half"].lower() == "p")
    return 3600 * (24 * _days(match["day"]) + hours) + 60 * int(match["minutes"]) + int(match["seconds"] or 0)


def format_time(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _days(text: str | None) -> int:
    if text is None:
        return 0
    if match := re.fullmatch(r"([0-9]) days?,?", text):
        return int(match[1])
    parts = tuple(int(part) for part in re.split(r"[-/.]", text))
    if parts not in SPREADSHEET_DAYS:
        raise ValueError(text)
    return SPREADSHEET_DAYS[parts]
