"""A table of strings, and its columns as times, dates and numbers, with errors that name the cell."""

import difflib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NoReturn
from unicodedata import normalize

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.tables.cells import AmbiguousError, day_comes_first, decimal_mark, parse_date, parse_number, parse_time

WHOLE_NUMBERS = ("_sequence", "_type", "_secs", "_time", "shift_minutes")
"""How the names of columns end that hold no fractions."""


@dataclass(frozen=True)
class Table:
    """`rows` is indexed by line number, and its columns are named in lower case.

    `code_page` is set for a file that is not Unicode. `overlong_lines` hold more cells than the header, and
    `repeated_columns` stand twice with different cells. `day_first` settles dates such as 01/02/2026.
    """

    name: str
    rows: pd.DataFrame
    delimiter: str = ","
    code_page: str | None = None
    overlong_lines: tuple[int, ...] = ()
    repeated_columns: tuple[str, ...] = ()
    day_first: bool | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, kept: object) -> "Table":
        return replace(self, rows=self.rows[kept])

    def spelled_as(self, column: str, known: pd.Series) -> "Table":
        """Ids that differ only in Unicode form get one spelling: the `known` one, or else the first."""
        odd = [cell for cell in self.text(column).unique().tolist() if not cell.isascii()]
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
                near = difflib.get_close_matches(column, [name for name in self.rows if name not in columns], 1, 0.8)
                remedy = f'rename "{near[0]}" if that is it' if near else "add it"
                found = ", ".join(name[:40] for name in self.rows.columns[:12]) or "none"
                raise InputError(f'{self.name} has no column "{column}"; {remedy}. The columns found are: {found}')
        return self

    def text(self, column: str) -> pd.Series:
        """A column, blank where the table lacks it."""
        return self.rows[column] if column in self.rows else pd.Series("", index=self.rows.index, dtype="str")

    def seconds(self, column: str) -> np.ndarray:
        """Times of the service day, NaN where blank."""
        return self._parsed(column, parse_time, "is not a time; write it as 08:15:00", math.nan)

    def numbers(self, column: str, blank: float | None = math.nan, small: bool = False) -> np.ndarray:
        """Finite numbers. A blank is an error if `blank` is None. Numbers known to be `small` have no thousands."""
        cells = [] if small else self.text(column).unique().tolist()
        mark = ".," if small else decimal_mark(cells)
        if mark is None and self.delimiter != ";" and not any("," in cell for cell in cells):
            mark = "."
        reason = f"is not a number; write it as {12 if column.endswith(WHOLE_NUMBERS) else 12.5}"
        return self._parsed(column, lambda cell: parse_number(cell, mark), reason, blank)

    def dates(self, column: str) -> np.ndarray:
        """Dates as ordinals."""
        day_first = self.day_first if self.day_first is not None else day_comes_first(self.date_cells(column))
        reason = "is not a date; write it as 20260131"
        return self._parsed(column, lambda cell: parse_date(cell, day_first).toordinal(), reason, None).astype(np.int64)

    def date_cells(self, *columns: str) -> list[str]:
        """The distinct cells of these columns and of all that are named as dates."""
        names = {*columns, *(name for name in self.rows if name.endswith("date"))}
        return [cell for name in names for cell in self.text(name).unique().tolist()]

    def codes(self, column: str) -> pd.Series:
        """A column of GTFS's small whole numbers, as text. Data tools write 1 as 1.0 in a column with blanks."""
        cells = self.text(column)
        has_decimals = column in self.rows and any(len(cell) > 2 for cell in cells.unique().tolist())
        return cells.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True) if has_decimals else cells

    def one_of(self, column: str, allowed: tuple[str, ...]) -> pd.Series:
        cells = self.codes(column)
        self.refuse(~cells.isin(allowed), column, f"is not allowed; write {' or '.join(filter(None, allowed))}")
        return cells

    def refuse(self, wrong: object, column: str, reason: str) -> None:
        """Raise for the first row where `wrong` holds, if there is one."""
        rows = np.flatnonzero(np.asarray(wrong))
        if len(rows):
            self._fail(int(rows[0]), column, reason)

    def _fail(self, row: int, column: str, reason: str) -> NoReturn:
        value = self.text(column).iloc[row][:60].replace("\n", " ").replace("\r", " ")
        raise InputError(f'{self.name} line {self.rows.index[row]}: {column} "{value}" {reason}')

    def _parsed(self, column: str, parse: Callable[[str], float], reason: str, blank: float | None) -> np.ndarray:
        if column not in self.rows and blank is not None:
            return np.full(len(self), float(blank))
        codes, cells = pd.factorize(self.text(column))
        values = np.empty(len(cells))
        for code, cell in enumerate(cells.tolist()):
            try:
                values[code] = blank if blank is not None and not cell else parse(cell)
            except ValueError as error:
                self._fail(
                    int(np.argmax(codes == code)), column, str(error) if type(error) is AmbiguousError else reason
                )
        return values[codes]
