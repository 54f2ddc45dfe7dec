"""A column of times, with or without dates and offsets, as databases and spreadsheets write them."""

import math
import re
from contextlib import suppress
from datetime import date, tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.tables.cells import day_comes_first, parse_date, parse_time, without_clock
from pipeline.tables.table import Table

EPOCH = date(1970, 1, 1).toordinal()
DAY, UNDATED = 86_400, 365 * 86_400
"""A time that has no date is counted from the first day of 1970, and so stays below the second figure."""
PIECES = (
    r"^(?:(?P<date>[^:]+?),?[ T]+)?(?P<clock>\d{1,3}:\d\d?(?::\d\d?)?)(?:[.,]\d+)?"
    r"(?P<half>[\s\x{a0}\x{202f}]?[AaPp]\.? ?[Mm]\.?)? ?(?P<offset>Z|UTC|[+-]\d\d:?(?:\d\d)?)?$"
)
TIME_ENDINGS = ("time", "_start")
"""Of the names of columns that may have a date in each time."""
NO_TIME = "is not a time; write it as 08:15:00, or as 2030-01-31T08:15:00-05:00"


def moments(table: Table, column: str, dates: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Seconds since 1970. A time with no offset is on the clock of `zone`, and one with no date is of its row's.

    `dates` are ordinals, or NaN. A spreadsheet gives every time a date: its own first, or the day it was typed.
    """
    shown, offset = _as_written(table, column)
    midnight = (dates - EPOCH) * DAY
    days = shown[shown > UNDATED] // DAY
    has_one_date = len(days) > 1 and days.min() == days.max() and (np.abs(shown - midnight) > 3 * DAY).any()
    shown = np.where((shown < 0) | has_one_date, shown % DAY, shown)
    shown = np.where(shown < UNDATED, shown + np.nan_to_num(midnight), shown)
    if not (np.isnan(offset) & ~np.isnan(shown)).any():
        return shown - offset
    local = _stamps(shown).tz_localize(zone, np.ones(len(shown), bool), "shift_forward")
    return np.where(np.isnan(offset), _seconds(local), shown - offset)


def dates_of(seconds: np.ndarray, zone: tzinfo) -> np.ndarray:
    """The ordinals of some moments' dates, on the clock of `zone`."""
    return EPOCH + _seconds(_stamps(seconds).tz_localize("UTC").tz_convert(zone).tz_localize(None)) // DAY


def orders_shown(table: Table) -> set[bool]:
    """Whether the day comes first: by dates such as 31/01/2030, and by service dates beside times in ISO form."""
    codes, cells = pd.factorize(table.text("date"))
    dates = np.array([without_clock(cell) for cell in cells.tolist()], object)
    orders = {day_comes_first([cell]) for cell in dates}
    for column in (name for name in table.rows if name.endswith(TIME_ENDINGS)):
        pairs = pd.DataFrame({"code": codes, "day": _pieces(table, column)["date"].array}).drop_duplicates()
        for code, day in pairs.itertuples(index=False):
            orders |= {day_comes_first([day]), _order_beside(dates[code], day)}
    return {order for order in orders if order is not None}


def _as_written(table: Table, column: str) -> tuple[np.ndarray, np.ndarray]:
    """What the clock shows, in seconds since 1970, and its offset or NaN."""
    if column not in table.rows:
        return np.full(len(table), np.nan), np.zeros(len(table))
    if table.rows[column].dtype.kind == "M":
        stamps = pd.DatetimeIndex(table.rows[column])
        return _seconds(stamps), np.full(len(table), 0 if stamps.tz else np.nan)
    cells = table.text(column)
    texts = pa.array(cells.mask(cells == ""))
    for kind, offset in ((pa.timestamp("ns"), np.nan), (pa.timestamp("ns", "UTC"), 0)):
        with suppress(pa.ArrowInvalid):
            texts.drop_null()[:1].cast(kind)  # Arrow would go on to refuse every other cell too, and slowly.
            return _seconds(pd.DatetimeIndex(texts.cast(kind).to_pandas())), np.full(len(cells), offset)
    pieces = _pieces(table, column)
    table.refuse((pieces["clock"] == "") & (cells != ""), column, NO_TIME)

    def days(text: str) -> float:
        if match := re.fullmatch(r"(\d) days?|.*\b(1899|190[04]|1970)\b.*", text):
            return int(match[1] or 0)
        return parse_date(text, table.day_first).toordinal() - EPOCH

    shown = DAY * table.parsed(column, days, NO_TIME, 0, pieces["date"])
    shown += table.parsed(column, parse_time, NO_TIME, math.nan, pieces["clock"] + pieces["half"])
    return shown, table.parsed(column, _offset_seconds, NO_TIME, math.nan, pieces["offset"])


def _pieces(table: Table, column: str) -> dict[str, pd.Series]:
    found = pc.extract_regex(pa.array(table.text(column)), PIECES)
    names = ("date", "clock", "half", "offset")
    return {
        name: pd.Series(pd.array(pc.struct_field(found, name).fill_null(""), "str"), table.rows.index) for name in names
    }


def _stamps(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.where(np.isnan(seconds), -(2.0**63), seconds).astype(np.int64).view("datetime64[s]"))


def _seconds(stamps: pd.DatetimeIndex) -> np.ndarray:
    return np.where(stamps.isna(), np.nan, stamps.as_unit("s").asi8)


def _order_beside(service: str, moment: str) -> bool | None:
    """The one order in which the service date is that of the moment, or the day before."""
    try:
        day = date.fromisoformat(moment)
        fitting = [order for order in (False, True) if abs((day - parse_date(service, order)).days) <= 1]
    except ValueError:
        return None
    return fitting[0] if len(fitting) == 1 else None


def _offset_seconds(text: str) -> float:
    digits = text[1:].replace(":", "")
    return int(f"{text[0]}1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0)) if text[0] in "+-" else 0
