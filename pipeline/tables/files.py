"""A user's own tables, such as counts or edited changes: read from CSV or a workbook, and written as CSV."""

import re
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from pipeline.errors import InputError
from pipeline.tables.decoding import read_bytes
from pipeline.tables.parsing import parse_table
from pipeline.tables.table import Table
from pipeline.tables.workbook import parse_workbook

CELL_START = r"(?:^|(?<=[;\t\r\n]))"
"""A spreadsheet that is set to split at semicolons or tabs starts a cell within one of ours, in spite of its quotes."""
FORMULA = "(?=[=+\\-@'\uff1d\uff0b\uff0d\uff20])"
"""A spreadsheet would run text that starts so. Such a cell gets an apostrophe in front, as does one that has one."""
ZIP_START = b"PK\x03\x04"
OLD_WORKBOOK_START = b"\xd0\xcf\x11\xe0"


def read_table(
    path: Path,
    required_columns: Collection[str],
    code_page: str | None = None,
    sheet: str | None = None,
    hints: Collection[str] = (),
) -> Table:
    """The table whose header has these columns, under any title and on any sheet.

    `code_page` is for text that is not Unicode; without it, one is guessed. Of several sheets with the columns,
    the one named `sheet` is read. `hints` are further names by which to know the header.
    """
    raw = read_bytes(path)
    name = str(path)
    expected = [*required_columns, *hints]
    if raw.startswith(OLD_WORKBOOK_START):
        raise InputError(f"{name} is an old or password-protected workbook; save it as .xlsx or CSV")
    if raw.startswith(ZIP_START):
        return parse_workbook(raw, name, expected, sheet).require(required_columns)
    table = parse_table(raw, name, expected, code_page).require(required_columns)
    if table.overlong_lines:
        raise InputError(
            f"{name} line {table.overlong_lines[0]} has more cells than the header; "
            f'put quotes around a cell that holds "{table.delimiter}"'
        )
    return table


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(["str", object], exclude="number").columns
    safe = {name: table[name].astype(object).str.replace(CELL_START + FORMULA, "'", regex=True) for name in texts}
    # The writer quotes a cell only for the letters of its own line end, and a bare CR would start a new row.
    text = table.assign(**safe).to_csv(index=False, lineterminator="\r\n")
    path.write_text(re.sub(r'("[^"]*")|\r(?=\n)', r"\1", text), encoding="utf-8", newline="")


def without_guard(cells: pd.Series) -> pd.Series:
    """Cells as they were before `write_csv` put an apostrophe in front."""
    return cells.astype(object).str.replace(f"{CELL_START}'{FORMULA}", "", regex=True).astype(cells.dtype)
