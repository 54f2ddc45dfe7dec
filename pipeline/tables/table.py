"""A table of strings, and its columns as times, dates and numbers, with errors that name the cell."""

import difflib
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.tables.cells import (
    AmbiguousError,
    day_comes_first,
    decimal_mark,
    parse_date,
    parse_number,
    parse_time,
    without_clock,
)
from pipeline.tables.header import is_called

WHOLE_NUMBERS = ("_sequence", "_type", "_secs", "_time", "shift_minutes")
"""How the names of columns end that hold no fractions."""
TEXT, BLANK = pd.api.types.pandas_dtype("str"), pa.scalar("", pa.large_string())
LARGEST_COUNT = 1e9
SHEET_LINES = 2**21
CARD = (
    r"(fare_|smart_)?(card|token)(_id|_no|_num|_number|_serial|_serial_number|_hash|_uid)?|media_id|serial_number|csn"
)
"""A table with such a column holds personal data, whatever it was given as."""

Names = Mapping[int, str]
"""What to call the columns at these places."""


@dataclass(frozen=True)
class Table:
    """`rows` is indexed by line number, and its columns are named in lower case.

    `overlong_lines` hold more cells than the header, and `repeated_columns` stand twice with different cells.
    `day_first` settles dates such as 01/02/2026. `typed` has the file's own names for the columns. Of several `sheets`,
    each has SHEET_LINES numbers. No message quotes a cell of a `private` table.
    """

    name: str
    rows: pd.DataFrame
    delimiter: str = ","
    overlong_lines: tuple[int, ...] = ()
    repeated_columns: tuple[str, ...] = ()
    day_first: bool | None = None
    typed: Mapping[str, str] = field(default_factory=dict)
    sheets: tuple[str, ...] = ()
    unit: str = "line"
    private: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, kept: object) -> "Table":
        """`kept` is a mask, or the lines."""
        return replace(self, rows=self.rows.loc[kept])

    def picked(self, names: Names) -> "Table":
        """Of columns that are named by their places."""
        first = {name: self.rows[str(index)] for index, name in reversed(list(names.items()))}
        repeated = tuple(name for index, name in names.items() if not self.rows[str(index)].equals(first[name]))
        rows = pd.DataFrame({name: first[name] for name in names.values()}, self.rows.index)
        return replace(self, rows=rows, repeated_columns=repeated)

    def place(self, line: int) -> str:
        sheet, line = divmod(line, SHEET_LINES) if self.sheets else (0, line)
        return self.name + (f', sheet "{self.sheets[sheet]}",' if self.sheets else "") + f" {self.unit} {line}"

    def with_even_rows(self) -> "Table":
        if self.overlong_lines:
            remedy = f'put quotes around a cell that holds "{self.delimiter}"'
            raise InputError(f"{self.place(self.overlong_lines[0])} has more cells than the header; {remedy}")
        return self

    def spelled_as(self, column: str, known: pd.Series) -> "Table":
        """Ids that differ only in Unicode form get one spelling: the `known` one, or else the first."""
        odd = [cell for cell in self.distinct(column) if not cell.isascii()]
        if not odd:
            return self
        listed = known.unique().tolist()
        spellings = {normalize("NFC", each): each for each in reversed([*listed, *odd])}
        proper = {cell: spellings[normalize("NFC", cell)] for cell in set(odd) - set(listed)}
        cells = self.rows[column]
        return replace(self, rows=self.rows.assign(**{column: cells.map(proper).fillna(cells).astype("str")}))

    def require(self, columns: Iterable[str]) -> "Table":
        columns = list(columns)
        for column in columns:
            if column in self.repeated_columns:
                raise InputError(f'{self.name} has two columns "{column}" that differ; remove one')
            if column not in self.rows:
                found = found_columns(self.rows.columns)
                others = [name for name in self.rows if name not in columns and name in found]
                near = difflib.get_close_matches(column, others, 1, 0.8)
                remedy = f'rename "{near[0]}" if that is it' if near else "add it"
                raise InputError(f'{self.name} has no column "{column}"; {remedy}. {found}')
        return self

    def text(self, column: str) -> pd.Series:
        """A column, blank where the table lacks it."""
        cells = self.rows[column] if column in self.rows else self._blank.copy(deep=False)
        return cells.astype("str").fillna("") if cells.dtype.kind == "M" else cells

    @cached_property
    def _blank(self) -> pd.Series:
        return pd.Series(pd.array(pa.repeat(BLANK, len(self)), TEXT), self.rows.index, copy=False)

    def distinct(self, column: str) -> list[str]:
        return self.text(column).array.unique().tolist() if column in self.rows else []

    def seconds(self, column: str) -> np.ndarray:
        """Times of the service day, NaN where blank."""
        return self.parsed(column, parse_time, "is not a time; write it as 08:15:00", math.nan)

    def numbers(
        self, column: str, blank: float | None = math.nan, small: bool = False, mark: str | None = None
    ) -> np.ndarray:
        """Finite numbers. A blank is an error if `blank` is None. Numbers known to be `small` have no thousands."""
        cells = [] if small else self.distinct(column)
        mark = ".," if small else decimal_mark(cells) or mark
        if mark is None and self.delimiter != ";" and not any("," in cell for cell in cells):
            mark = "."
        reason = f"is not a number; write it as {12 if column.endswith(WHOLE_NUMBERS) else 12.5}"
        return self.parsed(column, lambda cell: parse_number(cell, mark), reason, blank)

    def counts(self, column: str, blank: float | None = math.nan) -> np.ndarray:
        """Where commas part the cells, one in a count such as 1,234 parts its thousands."""
        counts = self.numbers(column, blank, mark="." if self.delimiter == "," else None)
        self.refuse(counts < 0, column, "is negative; a count is 0 or more")
        self.refuse(counts > LARGEST_COUNT, column, "is too large to be a count of people")
        return counts

    def dates(self, column: str) -> np.ndarray:
        """Dates as ordinals."""
        return self._dates(column, str, None).astype(np.int64)

    def days(self, column: str) -> np.ndarray:
        """Likewise, but a time of day is passed over, and a blank is NaN."""
        return self._dates(column, without_clock, math.nan)

    def _dates(self, column: str, cut: Callable[[str], str], blank: float | None) -> np.ndarray:
        day_first = self.day_first if self.day_first is not None else day_comes_first(self.date_cells(column))
        reason = "is not a date; write it as 20260131"
        return self.parsed(column, lambda cell: parse_date(cut(cell), day_first).toordinal(), reason, blank)

    def date_cells(self, *columns: str) -> list[str]:
        """The distinct cells of these columns and of all that are named as dates."""
        names = {*columns, *(name for name in self.rows if name.endswith("date"))}
        return [cell for name in names for cell in self.distinct(name)]

    def codes(self, column: str) -> pd.Series:
        """A column of GTFS's small whole numbers, as text. Data tools write 1 as 1.0 in a column with blanks."""
        cells = self.text(column)
        has_decimals = any(len(cell) > 2 for cell in self.distinct(column))
        return cells.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True) if has_decimals else cells

    def one_of(self, column: str, allowed: tuple[str, ...]) -> pd.Series:
        cells = self.codes(column)
        if not {*cells.array.unique().tolist()} <= {*allowed}:
            self.refuse(~cells.isin(allowed), column, f"is not allowed; write {' or '.join(filter(None, allowed))}")
        return cells

    def refuse(self, wrong: object, column: str, reason: str) -> None:
        """Raise for the first row where `wrong` holds, if there is one."""
        rows = np.flatnonzero(np.asarray(wrong))
        if len(rows):
            self._fail(int(rows[0]), column, reason)

    def _fail(self, row: int, column: str, reason: str) -> NoReturn:
        value = self.text(column).iloc[row][:60].replace("\n", " ").replace("\r", " ")
        cell = "" if self.private or any(is_called(name, CARD) for name in self.rows) else f' "{value}"'
        raise InputError(f"{self.place(self.rows.index[row])}: {self.typed.get(column, column)}{cell} {reason}")

    def parsed(
        self,
        column: str,
        parse: Callable[[str], float],
        reason: str,
        blank: float | None,
        piece: pd.Series | None = None,
    ) -> np.ndarray:
        """Each distinct cell of the column, or of a `piece` of it, is parsed once."""
        if column not in self.rows and blank is not None:
            return np.full(len(self), float(blank))
        codes, cells = (self.text(column) if piece is None else piece).array.factorize()
        values = np.empty(len(cells))
        for code, cell in enumerate(cells.tolist()):
            try:
                values[code] = blank if blank is not None and not cell else parse(cell)
                continue
            except ValueError as error:
                reason = str(error) if type(error) is AmbiguousError else reason
            # Outside the handler, because the fault in it quotes the cell, and a log could show that.
            self._fail(int(np.argmax(codes == code)), column, reason)
        return values[codes]


@dataclass(frozen=True, eq=False)
class Sheet:
    """One table of a file, before its rows are read. Those that are alike are read as one if each `stacks`.

    `count_rows` counts no further than just past a number, and only where there may be very many.
    """

    typed: list[str]
    parts: Callable[[Names], Iterator[Table]]
    title: str = ""
    count_rows: Callable[[int], int] = lambda _: 0
    encoding: str = "utf-8"
    hidden: bool = False
    stacks: bool = True

    @classmethod
    def of(cls, table: Table) -> "Sheet":
        numbered = replace(
            table, rows=table.rows.set_axis([str(index) for index in range(table.rows.shape[1])], axis=1)
        )
        return cls(list(table.rows), lambda names: iter([numbered.picked(names)]))


def looks_like_data(names: Iterable[str]) -> bool:
    """Whether a supposed header has times, dates or long numbers. Its other cells may then be personal."""
    return any(re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d|\d{8}", name) for name in names)


def found_columns(names: Collection[str]) -> str:
    if looks_like_data(names):
        return "Its first row looks like data, so it may lack a header"
    listed = [" ".join(name.split())[:40] for name in names if name]
    return f"The columns found are: {', '.join(listed[:20]) or 'none'}"
