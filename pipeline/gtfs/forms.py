"""Cells that a spreadsheet rewrote, back in the form that GTFS asks for."""

import re
from collections.abc import Callable
from functools import partial

from pipeline.gtfs.schema import DATE_COLUMNS, DECIMAL_COLUMNS, TIME_COLUMNS
from pipeline.tables.cells import PROPER, format_date, format_time, parse_date, parse_time
from pipeline.tables.table import Table

QUOTED_DECIMAL = re.compile(rb'" *-?\d*,\d+ *"')


def may_need_mending(name: str, raw: bytes, delimiter: str) -> bool:
    """A quick look that spares parsing a large table."""
    has_decimal_commas = name in DECIMAL_COLUMNS and (delimiter != "," or QUOTED_DECIMAL.search(raw) is not None)
    return name in TIME_COLUMNS or name in DATE_COLUMNS or has_decimal_commas


def mended_cells(name: str, table: Table) -> dict[str, dict[int, str]]:
    """For each column, the proper text by line. A cell that is proper already, or cannot be read, is left out."""
    menders: dict[str, Callable[[str], str]] = {
        **dict.fromkeys(TIME_COLUMNS.get(name, ()), _time),
        **dict.fromkeys(DATE_COLUMNS.get(name, ()), partial(_date, table.day_first)),
        **dict.fromkeys(DECIMAL_COLUMNS.get(name, ()), _decimal),
    }
    edits = {}
    for column in menders.keys() & set(table.rows):
        cells = table.text(column)
        cells = cells[cells.str.contains(",", regex=False)] if menders[column] is _decimal else cells
        proper = {cell: _tried(menders[column], cell) for cell in cells.unique().tolist()}
        proper = {cell: text for cell, text in proper.items() if text != cell}
        edits[column] = cells[cells.isin(list(proper))].map(proper).to_dict() if proper else {}
    return edits


def _tried(mend: Callable[[str], str], cell: str) -> str:
    try:
        return mend(cell)
    except ValueError:
        return cell


def _time(cell: str) -> str:
    return cell if PROPER.fullmatch(cell) else format_time(parse_time(cell))


def _date(day_first: bool | None, cell: str) -> str:
    return format_date(parse_date(cell, day_first))


def _decimal(cell: str) -> str:
    return cell.replace(",", ".") if re.fullmatch(r"-?\d*,\d+", cell) else cell
