"""Delimited text into a table of strings that remembers the line of each row."""

import csv
import io
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from pipeline.errors import InputError
from pipeline.tables.decoding import decode
from pipeline.tables.header import Header, find_header
from pipeline.tables.limits import MOST_CELLS, MOST_ROWS, check_limit
from pipeline.tables.table import TEXT, Names, Table

ROWS_A_CHUNK = 50_000

Record = tuple[int, list[str]]
"""A row's first line, and its cells."""


def parse_table(raw: bytes, name: str, expected: Collection[str] = (), code_page: str | None = None) -> Table:
    """Every cell as it was typed, less the spaces around it. A title and empty rows are left out.

    `expected` names columns by which to know the header.
    """
    return parse_text(decode(raw, code_page).encode(), name, expected)


def parse_text(text: bytes, name: str, expected: Collection[str]) -> Table:
    """As `parse_table`, for UTF-8."""
    header = find_header(text, expected)
    if header is None:
        return Table(name, pd.DataFrame())
    return parse_rows(text, name, header, dict(enumerate(header.names)))


def parse_rows(text: bytes, name: str, header: Header, names: Names, before: int = 0) -> Table:
    """The rows below the header, of UTF-8 text that has so many lines `before` it in its file."""
    lines = count_lines(text)
    check_limit(lines - header.line, MOST_ROWS, name, "rows")
    check_limit(lines * len(header.typed), MOST_CELLS, name, "cells")
    if (cells := _parse_regular(text, header, lines, names)) is not None:
        return tidied(name, names, cells, before + np.arange(header.line + 1, lines + 1), header.delimiter)
    return table_of(name, header, records(text, header.delimiter, name, header.line, before), names)


def count_lines(text: bytes) -> int:
    returns = text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0
    return text.count(b"\n") + returns + (not text.endswith((b"\n", b"\r")))


def records(text: bytes, delimiter: str, name: str, after: int = 0, before: int = 0) -> Iterator[Record]:
    """The rows of UTF-8 text that follow a line. Their numbers are `before` more than in the text."""
    # The last line tells a quote that never closes from a cell that spans lines.
    ending = "end of the file"
    line = after + 1
    lines = chain(islice(io.TextIOWrapper(io.BytesIO(text), "utf-8", newline=""), after, None), [ending])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    last = count_lines(text)
    try:
        for cells in reader:
            if line > last:
                return
            if after + reader.line_num > last:
                break
            yield before + line, cells
            line = after + reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f'{name} line {before + line}: a quote (") opens and never closes; close it or remove it')


def table_of(name: str, header: Header, rows: Iterable[Record], names: Names) -> Table:
    """Short rows are filled with blanks. Long rows are cut, and noted if they lose anything."""
    width = len(header.typed)
    rows = iter(rows)
    chunks: list[list[pa.Array]] = [[] for _ in names]
    lines = [np.zeros(0, np.int64)]
    overlong = []
    while chunk := list(islice(rows, ROWS_A_CHUNK)):
        overlong += [line for line, cells in chunk if len(cells) > width and "".join(cells[width:]).strip()]
        lines.append(np.array([line for line, _ in chunk]))
        full = (cells if len(cells) == width else (cells + [""] * width)[:width] for _, cells in chunk)
        by_column = list(zip(*full, strict=True))
        for parts, index in zip(chunks, names, strict=True):
            parts.append(pa.array(by_column[index], pa.large_string()))
    columns = [pa.chunked_array(parts, pa.large_string()) for parts in chunks]
    return replace(
        tidied(name, names, columns, np.concatenate(lines), header.delimiter), overlong_lines=tuple(overlong)
    )


def _parse_regular(text: bytes, header: Header, lines: int, wanted: Names) -> list[pa.ChunkedArray] | None:
    """The quick way, for files with one full row on each line. None for any other."""
    if header.line > 1 or (b'"' in text and _has_odd_quotes(text, header.delimiter.encode())):
        return None
    names = [str(index) for index in range(len(header.typed))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=names, skip_rows=header.line, use_threads=False),
            arrow_csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), include_columns=[names[index] for index in wanted]
            ),
        )
    except pa.ArrowInvalid:
        return None
    return table.columns[: len(wanted)] if table.num_rows == lines - header.line else None


def _has_odd_quotes(text: bytes, delimiter: bytes) -> bool:
    """A space before a quote that may open a cell, or a quote left open: the quick parser takes both silently."""
    spaced = b' "' in text and any(lead + b" " in text for lead in (delimiter, b"\n", b"\r"))
    return spaced or text.count(b'"') % 2 == 1


def tidied(name: str, names: Names, columns: list[pa.ChunkedArray], lines: np.ndarray, delimiter: str = ",") -> Table:
    kept: dict[str, pa.ChunkedArray] = {}
    filled = np.zeros(len(lines), bool)
    repeated = []
    for column, cells in zip(names.values(), map(compute.utf8_trim_whitespace, columns), strict=True):
        if not filled.all():
            filled |= compute.binary_length(cells).to_numpy() > 0
        if not kept.setdefault(column, cells).equals(cells):
            repeated.append(column)
    rows = pd.DataFrame({column: pd.array(cells, TEXT) for column, cells in kept.items()}, index=lines, copy=False)
    return Table(name, rows if filled.all() else rows[filled], delimiter, repeated_columns=tuple(repeated))
