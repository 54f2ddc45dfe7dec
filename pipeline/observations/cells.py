"""The cells of a long table as ids, numbers, dates and moments, as databases and spreadsheets write them."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.network.timeline import DAY_SECONDS
from pipeline.observations.locating import EPOCH
from pipeline.tables.cells import AmbiguousError, day_comes_first, parse_date, parse_time

MISSING = ("", "NA", "NaN", "nan", "NaT", "N/A", "n/a", "#N/A", "NULL", "null", "\\N")
DATE_AND_CLOCK = r"^(?P<date>.+?),?[ T]+(?P<clock>\d\d?:\d\d.*)$"
NOT_A_MOMENT = "is not a date and time; write it as 2030-01-31T08:15:00-05:00"


@dataclass(frozen=True)
class Part:
    """Some rows of a file, after `before` others. `day_first` is asked only if a date could be read in two ways."""

    table: pa.Table
    path: Path
    before: int
    day_first: Callable[[], bool | None]

    def ids(self, name: str, real: Collection[str] = ()) -> pd.Categorical:
        """A word such as NA is a blank, unless it is among the `real` ids."""
        if name not in self.table.column_names:
            return pd.Categorical.from_codes(np.full(len(self.table), -1, np.int8), pd.Index([], dtype="str"))
        column = self.table[name]
        column = column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column
        coded = column.combine_chunks().dictionary_encode()
        texts = self._texts(name, coded.dictionary).to_pandas()
        codes, distinct = pd.factorize(texts.mask(texts.isin([word for word in MISSING if word not in real])))
        return pd.Categorical.from_codes(np.append(codes, -1)[coded.indices.fill_null(-1).to_numpy()], distinct)

    def numbers(self, name: str) -> np.ndarray:
        return self._parsed(name, self.ids(name), _number, "is not a number; write it as in the feed")

    def days(self, name: str) -> np.ndarray:
        """Ordinals."""
        return self._parsed(name, self.ids(name), self._ordinal, "is not a date; write it as 2030-01-31")

    def moments(self, name: str, zone: tzinfo) -> np.ndarray:
        """Seconds since 1970. A time with no offset is on the clock of `zone`."""
        if name not in self.table.column_names or self.table[name].null_count == len(self.table):
            return np.full(len(self.table), np.nan)
        column = self.table[name]
        if pa.types.is_timestamp(column.type):
            return _seconds(column, zone)
        texts = self._texts(name, column)
        texts = pc.if_else(pc.is_in(texts, pa.array(MISSING)), None, texts)
        for kind in (pa.timestamp("ns", "UTC"), pa.timestamp("ns")):
            with suppress(pa.ArrowInvalid):
                texts.drop_null()[:1].cast(kind)  # Arrow would go on to refuse every other cell too, and slowly.
                return _seconds(texts.cast(kind), zone)
        return self._moments_as_typed(name, texts, zone)

    def orders_shown(self, date_column: str, time_columns: Collection[str]) -> set[bool]:
        """Whether the day comes first: by dates such as 31/01/2030, and by service dates beside times in ISO form."""
        dates = pd.Series(self.ids(date_column)).map(_date_of, na_action="ignore")
        orders = set()
        for name in {date_column, *time_columns} & {*self.table.column_names}:
            pieces = pc.extract_regex(self._texts(name, self.table[name]), DATE_AND_CLOCK)
            pairs = pd.DataFrame({"service": dates, "moment": pc.struct_field(pieces, "date").to_pandas()})
            for service, moment in pairs.drop_duplicates().astype("str").fillna("").to_numpy():
                orders |= {day_comes_first([service]), day_comes_first([moment]), _order_beside(service, moment)}
        return {order for order in orders if order is not None}

    def _moments_as_typed(self, name: str, texts: pa.ChunkedArray, zone: tzinfo) -> np.ndarray:
        pieces = pc.extract_regex(texts, DATE_AND_CLOCK)
        if (wrong := pc.and_(pieces.is_null(), texts.is_valid()).to_numpy()).any():
            raise self._fault(name, int(wrong.argmax()), NOT_A_MOMENT)
        dates, clocks = (pc.struct_field(pieces, field).to_pandas() for field in ("date", "clock"))
        offsets = clocks.str.replace(r"^[^Z+U-]*", "", regex=True).replace("", None)
        clocks = clocks.str.replace(r"([.,]\d+)?( ?[Z+U-].*)?$", "", regex=True)
        days = self._parsed(name, pd.Categorical(dates), self._ordinal, NOT_A_MOMENT) - EPOCH
        seconds = days * DAY_SECONDS + self._parsed(name, pd.Categorical(clocks), parse_time, NOT_A_MOMENT)
        offset = self._parsed(name, pd.Categorical(offsets), _offset_seconds, NOT_A_MOMENT)
        local = _seconds(
            pa.chunked_array([pa.array(seconds, from_pandas=True)]).cast(pa.int64()).cast(pa.timestamp("s")), zone
        )
        return np.where(np.isnan(offset), local, seconds - offset)

    def _ordinal(self, text: str) -> float:
        try:
            return parse_date(_date_of(text)).toordinal()
        except AmbiguousError:
            return parse_date(_date_of(text), self.day_first()).toordinal()

    def _parsed(self, name: str, cells: pd.Categorical, parse: Callable[[str], float], reason: str) -> np.ndarray:
        values = []
        for code, text in enumerate(cells.categories):
            try:
                values.append(parse(text))
            except ValueError as error:
                why = "could have its day or its month first; write the year first"
                row = int(np.argmax(cells.codes == code))
                raise self._fault(name, row, why if isinstance(error, AmbiguousError) else reason) from None
        return np.array([*values, np.nan])[cells.codes]

    def _texts(self, name: str, column: pa.Array) -> pa.Array:
        try:
            return pc.utf8_trim_whitespace(column.cast(pa.string()))
        except pa.ArrowException:
            raise InputError(f"{self.path}: {name} is stored as {column.type}, which TIDES does not allow") from None

    def _fault(self, name: str, row: int, text: str) -> InputError:
        return InputError(f'{self.path} row {self.before + row + 1}: {name} "{self.table[name][row]}" {text}')


def _seconds(moments: pa.ChunkedArray, zone: tzinfo) -> np.ndarray:
    times = pd.DatetimeIndex(moments.to_numpy())
    if moments.type.tz is None:
        times = times.tz_localize(zone, np.ones(len(times), bool), "shift_forward").tz_convert(None)
    return np.where(times.isna(), np.nan, times.as_unit("s").asi8)


def _date_of(text: str) -> str:
    return match["date"] if (match := re.match(DATE_AND_CLOCK, text)) else text


def _order_beside(service: str, moment: str) -> bool | None:
    """The one order in which the service date is that of the moment, or the day before."""
    try:
        day = date.fromisoformat(moment)
        fitting = [order for order in (False, True) if abs((day - parse_date(service, order)).days) <= 1]
    except ValueError:
        return None
    return fitting[0] if len(fitting) == 1 else None


def _offset_seconds(text: str) -> float:
    if text in ("Z", "UTC"):
        return 0
    if not (match := re.fullmatch(r"([+-])(\d\d):?(\d\d)?", text)):
        raise ValueError(text)
    return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))


def _number(text: str) -> float:
    if not 0 <= (number := float(re.sub(r",0{1,2}$", "", text))) < 2**53:
        raise ValueError(text)
    return number
