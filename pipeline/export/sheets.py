"""Tables as sheets of a workbook. Text is always written as text, so a name such as "=1+1" is never run."""

import math
from collections.abc import Collection
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

HEADER = {"bold": True, "font_color": "white", "bg_color": "#1c2733", "text_wrap": True, "valign": "vcenter"}
EDITABLE = {"bg_color": "#fff6d6"}
TEXT = "@"
LONGEST_COLUMN = 36


def add_table(book: Workbook, name: str, table: pd.DataFrame, editable: Collection[str] = ()) -> Worksheet:
    """A sheet with filters and a header that stays in view. Titles are the columns' names, with spaces."""
    sheet, header = book.add_worksheet(name), book.add_format(HEADER)
    for position, (column, cells) in enumerate(table.items()):
        is_number = pd.api.types.is_numeric_dtype(cells)
        look = {"num_format": _number_format(str(column)) if is_number else TEXT}
        style = book.add_format(look | EDITABLE if column in editable else look)
        longest = 0 if is_number else max(map(len, cells.unique()), default=0)
        sheet.set_column(position, position, min(max(longest + 2, 13), LONGEST_COLUMN), book.add_format(look))
        sheet.write_string(0, position, str(column).replace("_", " ").capitalize(), header)
        for row, value in enumerate(cells.tolist(), 1):
            write_cell(sheet, row, position, value, style)
    sheet.set_row(0, 46)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:Z1048576"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    return sheet


def write_cell(sheet: Worksheet, row: int, column: int, value: Any, style: Any = None) -> None:
    if not isinstance(value, str):
        if math.isfinite(value):
            sheet.write_number(row, column, value, style)
    elif value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup, unless it comes in pieces.
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], *filter(None, [style]))
    elif value:
        sheet.write_string(row, column, value, style)


def _number_format(column: str) -> str:
    if "shift" in column:
        return "+0;-0;0"
    return "0.00%" if "share" in column else "0.0"
