"""The tables of an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from itertools import islice
from typing import Any

from pipeline.errors import InputError
from pipeline.tables.cells import format_time
from pipeline.tables.header import HEAD_ROWS, Header, best_header
from pipeline.tables.limits import MOST_OWN_FILE_BYTES, check_limit
from pipeline.tables.parsing import Record, table_of
from pipeline.tables.table import SHEET_LINES, Names, Sheet, Table

MOST_COLUMNS = 256
FIRST_DAY = datetime(1899, 12, 31)


def workbook_sheets(raw: bytes, name: str, expected: Collection[str]) -> list[Sheet]:
    """Those that are not empty. A formula counts as its last result."""
    from openpyxl import load_workbook

    sheets = []
    with _named_faults(name):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit(unpacked, MOST_OWN_FILE_BYTES, name, "bytes when unpacked", "save the table as CSV")
        for sheet in load_workbook(io.BytesIO(raw), read_only=True, data_only=True).worksheets:
            rows = (Header(line, ",", cells) for line, cells in islice(_records(sheet), HEAD_ROWS))
            if header := best_header(rows, expected):
                parts = partial(_parts, cache(partial(_cells, sheet, header, name)))
                sheets.append(Sheet(header.typed, parts, sheet.title, hidden=sheet.sheet_state != "visible"))
    if not sheets:
        raise InputError(f"{name} is empty")
    return sheets


@contextmanager
def _named_faults(name: str) -> Iterator[None]:
    """openpyxl lets the faults of its readers through, of any type. Their words may quote a cell, such as a card id."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        error.args, error.__cause__, error.__context__ = (), None, None
        raise InputError(f"{name} is not a readable .xlsx workbook; save it again, as .xlsx or CSV") from None


def _cells(sheet: Any, header: Header, name: str) -> Table:
    """With the columns' numbers for their names."""
    width = len(header.typed)
    with _named_faults(name):
        rows = ((line, cells[:width]) for line, cells in _records(sheet) if line > header.line)
        return table_of(name, header, rows, {index: str(index) for index in range(width)})


def _parts(cells: Any, names: Names) -> Iterator[Table]:
    yield cells().picked(names)


def _records(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()
    for line, values in enumerate(islice(sheet.iter_rows(), SHEET_LINES - 1), 1):
        cells = [_text(cell.value, cell.number_format or "") for cell in values[:MOST_COLUMNS]]
        if any(cell.strip() for cell in cells):
            yield line, cells


def _text(value: object, number_format: str) -> str:
    if isinstance(value, datetime) and value.year <= 1900:
        value = value - FIRST_DAY if value >= FIRST_DAY else value.time()
    if isinstance(value, time):
        value = datetime.combine(FIRST_DAY, value) - FIRST_DAY
    if isinstance(value, timedelta):
        return format_time(round(value.total_seconds()))
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if number_format.endswith("%"):
            return f"{100 * value:.10g}%"
        if float(value).is_integer() and abs(value) < 1e15:
            # An id such as 007 is often the number 7, shown with zeros in front.
            return str(int(value)).zfill(len(number_format) if set(number_format) == {"0"} else 0)
    return "" if value is None else str(value)
