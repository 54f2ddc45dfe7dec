"""Tables in Syncbus's own columns, such as edited changes: read from CSV or a workbook, and written as CSV."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.tables.decoding import check_size
from pipeline.tables.formats import sheets_of
from pipeline.tables.header import column_name
from pipeline.tables.table import Sheet, Table

CELL_START = r"(?:^|(?<=[;\t\r\n]))"
"""A spreadsheet that is set to split at semicolons or tabs starts a cell within one of ours, in spite of its quotes."""
FORMULA = "(?=[=+\\-@'\uff1d\uff0b\uff0d\uff20])"
"""A spreadsheet would run text that starts so. Such a cell gets an apostrophe in front, as does one that has one."""
GUARDED = re.compile(CELL_START + FORMULA)


def read_table(path: Path, required_columns: Collection[str], code_page: str | None = None) -> Table:
    check_size(path)
    return table_among(sheets_of(path, required_columns, code_page), path, required_columns)


def table_among(sheets: list[Sheet], path: Path, required_columns: Collection[str], sheet: str = "") -> Table:
    """The table whose header has these columns, under any title. Of several, the one on the named `sheet`."""

    def rank(each: Sheet) -> tuple[int, bool, bool]:
        return len({*map(column_name, each.typed)} & {*required_columns}), each.title == sheet, not each.hidden

    best = max(sheets, key=rank)
    parts = [part.with_even_rows() for part in best.parts(dict(enumerate(map(column_name, best.typed))))]
    empty = Table(str(path), pd.DataFrame(columns=list(dict.fromkeys(map(column_name, best.typed))), dtype="str"))
    table = replace(parts[0], rows=pd.concat([part.rows for part in parts])) if parts else empty
    return table.require(required_columns)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(["str", object], exclude="number").columns
    safe = {name: _guarded(table[name]) for name in texts}
    # The writer quotes a cell only for the letters of its own line end, and a bare CR would start a new row.
    parts = table.assign(**safe).to_csv(index=False, lineterminator="\r\n").split('"')
    parts[::2] = [unquoted.replace("\r\n", "\n") for unquoted in parts[::2]]
    path.write_text('"'.join(parts), encoding="utf-8", newline="")


def _guarded(cells: pd.Series) -> np.ndarray:
    codes, distinct = pd.factorize(cells)
    return np.array([*(GUARDED.sub("'", text) for text in distinct.tolist()), None], object)[codes]


def without_guard(cells: pd.Series) -> pd.Series:
    """Cells as they were before `write_csv` put an apostrophe in front."""
    return cells.astype(object).str.replace(f"{CELL_START}'{FORMULA}", "", regex=True).astype(cells.dtype)
