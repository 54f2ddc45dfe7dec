"""A user's own table, such as counts or edited changes, from CSV or a workbook."""

from collections.abc import Collection
from pathlib import Path

from pipeline.errors import InputError
from pipeline.text.decoding import read_bytes
from pipeline.text.parsing import parse_table
from pipeline.text.table import Table
from pipeline.text.workbook import parse_workbook

ZIP_START = b"PK\x03\x04"
OLD_WORKBOOK_START = b"\xd0\xcf\x11\xe0"


def read_table(
    path: Path, required_columns: Collection[str], code_page: str | None = None, sheet: str | None = None
) -> Table:
    """The table whose header has these columns, under any title and on any sheet.

    `code_page` is for text that is not Unicode; without it, one is guessed. Of several sheets with the columns,
    the one named `sheet` is read.
    """
    raw, name = read_bytes(path), str(path)
    if raw.startswith(OLD_WORKBOOK_START):
        raise InputError(f"{name} is an old or password-protected workbook; save it as .xlsx or CSV")
    if raw.startswith(ZIP_START):
        return parse_workbook(raw, name, required_columns, sheet).require(required_columns)
    table = parse_table(raw, name, required_columns, code_page).require(required_columns)
    if table.overlong_lines:
        raise InputError(
            f"{name} line {table.overlong_lines[0]} has more cells than the header; "
            f'put quotes around a cell that holds "{table.delimiter}"'
        )
    return table
