"""Delimited text into a table of strings that remembers the line of each row."""

import csv
import io
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from pipeline.errors import InputError
from pipeline.text.decoding import decode
from pipeline.text.table import Table

DELIMITERS = ",;\t"


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


def parse_table(raw: bytes, name: str) -> Table:
    """Every cell as it was typed, less the spaces around it. Empty rows are left out."""
    decoded = decode(raw, name)
    header = find_header(decoded.text)
    if header is None:
        return Table(name, pd.DataFrame())
    rows = _parse_regular(decoded.text, header)
    if rows is None:
        rows = _parse_irregular(decoded.text, header, name)
    rows = rows.apply(lambda cells: cells.str.strip()) if len(rows) else rows
    rows.columns = [column.strip().lower() for column in header.names]
    rows = rows.loc[:, ~rows.columns.duplicated()]
    return Table(name, rows[(rows != "").any(axis=1)], guessed_encoding=decoded.guessed)


def find_header(text: str) -> Header | None:
    """The first line that is not empty, and the delimiter that it uses most."""
    for number, line in enumerate(io.StringIO(text[:100_000], newline=""), 1):
        if line.strip(DELIMITERS + ' "\r\n'):
            delimiter = max(DELIMITERS, key=line.count)
            return Header(number, delimiter, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
    return None


def _parse_regular(text: str, header: Header) -> pd.DataFrame | None:
    """The quick way, for files with one full row on each line. None for any other."""
    if header.line != 1 or re.search(' "', text):
        return None
    names = [str(index) for index in range(len(header.names))]
    body = text.rstrip("\r\n")
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(f"{body}\n".encode()),
            arrow_csv.ReadOptions(column_names=names, skip_rows=1),
            arrow_csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != body.count("\n") + body.count("\r") - body.count("\r\n"):
        return None
    return table.to_pandas().set_axis(np.arange(2, table.num_rows + 2))


def _parse_irregular(text: str, header: Header, name: str) -> pd.DataFrame:
    width, rows, lines, previous = len(header.names), [], [], 0
    # The last line tells a quote that never closes from a cell that spans lines.
    ending = "end of the file"
    reader = csv.reader(io.StringIO(f"{text}\n{ending}", newline=""), delimiter=header.delimiter, skipinitialspace=True)
    cells: list[str] = []
    try:
        for cells in reader:
            if previous >= header.line:
                rows.append(cells[:width] + [""] * (width - len(cells)))
                lines.append(previous + 1)
            start, previous = previous + 1, reader.line_num
    except csv.Error:
        start, cells = previous + 1, []
    if cells != [ending]:
        raise InputError(f'{name} line {start}: a quote (") opens and never closes; close it or remove it')
    return pd.DataFrame(rows[:-1], index=pd.Index(lines[:-1], dtype=int), columns=range(width), dtype="str")
