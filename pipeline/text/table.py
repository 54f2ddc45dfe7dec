"""A table of strings, and its columns as times, dates and numbers, with errors that name the cell."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import NoReturn

import numpy as np
import pandas as pd

from pipeline.errors import InputError

TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?", re.ASCII)
DATE = re.compile(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)", re.ASCII)


@dataclass(frozen=True)
class Table:
    """`rows` is indexed by line number, and its columns are named in lower case."""

    name: str
    rows: pd.DataFrame
    guessed_encoding: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, kept: object) -> "Table":
        return replace(self, rows=self.rows[kept])

    def require(self, columns: Iterable[str]) -> "Table":
        for column in columns:
            if column not in self.rows:
                found = ", ".join(self.rows.columns[:12]) or "none"
                raise InputError(f'{self.name} has no column "{column}"; add it. The columns found are: {found}')
        return self

    def text(self, column: str) -> pd.Series:
        """A column, blank where the table lacks it."""
        return self.rows[column] if column in self.rows else pd.Series("", index=self.rows.index, dtype="str")

    def seconds(self, column: str) -> np.ndarray:
        """Times of the service day, NaN where blank."""
        return self._parsed(column, parse_time, "is not a time; write it as 08:15:00", math.nan)

    def numbers(self, column: str, blank: float | None = math.nan) -> np.ndarray:
        """Finite numbers. A blank is an error if `blank` is None."""
        return self._parsed(column, _parse_number, "is not a number; write it as 12 or 12.5", blank)

    def dates(self, column: str) -> np.ndarray:
        """Dates as ordinals."""
        return self._parsed(column, _parse_date, "is not a date; write it as 20260131", None).astype(np.int64)

    def one_of(self, column: str, allowed: tuple[str, ...]) -> pd.Series:
        cells = self.text(column)
        self.refuse(~cells.isin(allowed), column, f"is not allowed; write {' or '.join(filter(None, allowed))}")
        return cells

    def refuse(self, wrong: object, column: str, reason: str) -> None:
        """Raise for the first row where `wrong` holds, if there is one."""
        rows = np.flatnonzero(np.asarray(wrong))
        if len(rows):
            self._fail(int(rows[0]), column, reason)

    def _fail(self, row: int, column: str, reason: str) -> NoReturn:
        value = self.text(column).iloc[row][:60]
        raise InputError(f'{self.name} line {self.rows.index[row]}: {column} "{value}" {reason}')

    def _parsed(self, column: str, parse: Callable[[str], float], reason: str, blank: float | None) -> np.ndarray:
        codes, cells = pd.factorize(self.text(column))
        values = np.empty(len(cells))
        for code, cell in enumerate(cells.tolist()):
            try:
                values[code] = blank if blank is not None and not cell else parse(cell)
            except ValueError:
                self._fail(int(np.argmax(codes == code)), column, reason)
        return values[codes]


def parse_time(cell: str) -> int:
    if not (match := TIME.fullmatch(cell)):
        raise ValueError(cell)
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)


def format_time(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _parse_number(cell: str) -> float:
    if not math.isfinite(number := float(cell)) or "_" in cell:
        raise ValueError(cell)
    return number


def _parse_date(cell: str) -> int:
    if not (match := DATE.fullmatch(cell)):
        raise ValueError(cell)
    return date(*map(int, match.groups())).toordinal()
