"""A table from an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from pipeline.errors import InputError
from pipeline.tables.cells import format_time
from pipeline.tables.header import HEAD_ROWS, Header, best_header
from pipeline.tables.limits import MOST_OWN_FILE_BYTES, check_limit
from pipeline.tables.parsing import Record, table_of
from pipeline.tables.table import Table

MOST_COLUMNS = 256
SHEET_ROWS = 1_048_576
FIRST_DAY = datetime(1899, 12, 31)


def parse_workbook(raw: bytes, name: str, expected: Collection[str], preferred: str | None) -> Table:
    """The preferred or else the first sheet with the expected columns. A formula counts as its last result."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit(unpacked, MOST_OWN_FILE_BYTES, name, "bytes when unpacked", "save the table as CSV")
        with warnings.catch_warnings(action="ignore"):
            return _best_sheet(
                load_workbook(io.BytesIO(raw), read_only=True, data_only=True), name, expected, preferred
            )
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the faults of its zip and XML readers through, of any type.
        raise InputError(f"{name} is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV") from None


def _best_sheet(book: Any, name: str, expected: Collection[str], preferred: str | None) -> Table:
    found = []
    for sheet in book.worksheets:
        rows = (Header(line, ",", cells) for line, cells in islice(_records(sheet), HEAD_ROWS))
        if header := best_header(rows, expected):
            matches = len(set(header.names) & set(expected))
            found.append(((matches, sheet.title == preferred, sheet.sheet_state == "visible"), header, sheet))
    if not found:
        raise InputError(f"{name} is empty")
    _, header, sheet = max(found, key=lambda each: each[0])
    rows_below = ((line, cells[: len(header.typed)]) for line, cells in _records(sheet) if line > header.line)
    return table_of(name, header, rows_below)


def _records(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()
    for line, values in enumerate(islice(sheet.iter_rows(), SHEET_ROWS), 1):
        cells = [_text(cell.value, cell.number_format or "") for cell in values[:MOST_COLUMNS]]
        if any(cell.strip() for cell in cells):
            yield line, cells


def _text(value: object, number_format: str) -> str:
    if isinstance(value, datetime) and value.year <= 1900:
        value = value - FIRST_DAY
    elif isinstance(value, time):
        value = datetime.combine(FIRST_DAY, value) - FIRST_DAY
    if isinstance(value, timedelta):
        return format_time(round(value.total_seconds()))
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        # An id such as 007 is often the number 7, shown with zeros in front.
        return str(int(value)).zfill(len(number_format) if set(number_format) == {"0"} else 0)
    return "" if value is None else str(value)
