"""Times of the service day, as GTFS writes them and as spreadsheets rewrite them."""

import re

PROPER = re.compile(r"(\d{1,3}):([0-5]\d):([0-5]\d)", re.ASCII)
CLOCK = re.compile(
    r"(?:(?P<day>.+?)[ T])??(?P<hours>\d{1,3}):(?P<minutes>[0-5]?\d)(?::(?P<seconds>[0-5]?\d)(?:[.,]0+)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?",
    re.ASCII | re.IGNORECASE,
)

SPREADSHEET_DAYS = {
    **dict.fromkeys([(1899, 12, 30), (12, 30, 1899), (30, 12, 1899), (1900, 1, 0), (1, 0, 1900), (0, 1, 1900)], 0),
    **dict.fromkeys([(1900, 1, 1), (1, 1, 1900)], 1),
    **dict.fromkeys([(1900, 1, 2), (1, 2, 1900), (2, 1, 1900)], 2),
}
"""A spreadsheet shows 25:10 as 01:10 on its first day, 1 January 1900."""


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
