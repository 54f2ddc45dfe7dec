"""A file's sheets, whatever its format. Text and Parquet come a part at a time, since they run to millions of rows."""

import io
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.tables.decoding import END_OF_FILE, encoding_of, opened, read_bytes
from pipeline.tables.header import HEADER_LINES, Header, find_header
from pipeline.tables.parsing import count_lines, parse_rows, tidied
from pipeline.tables.table import Names, Sheet, Table
from pipeline.tables.workbook import workbook_sheets

ZIP_START = b"PK\x03\x04"
OLD_WORKBOOK_START = b"\xd0\xcf\x11\xe0"
PART_LETTERS, PART_ROWS = 2**24, 250_000
LONGEST_LINE = 2**20

FORMAT_KEY, FORMAT_VERSION = b"syncbus_format_version", 1
"""Of the Parquet files that Syncbus collects."""


def sheets_of(path: Path, expected: Collection[str] = (), code_page: str | None = None) -> list[Sheet]:
    """Only their headers are read, which are known by the `expected` columns."""
    with opened(path) as file:
        head = file.read(PART_LETTERS)
    if head.startswith(OLD_WORKBOOK_START):
        raise InputError(f"{path} is an old or password-protected workbook; save it as .xlsx or CSV")
    if head.startswith(ZIP_START):
        return workbook_sheets(read_bytes(path), str(path), expected)
    if head.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        return [_parquet_sheet(path)]
    # A long file may be plain ASCII as far as this goes.
    is_open = len(head) == PART_LETTERS and head.isascii() and b"\0" not in head
    encoding = code_page if is_open and code_page else encoding_of(head, code_page)
    header = find_header(head[:LONGEST_LINE].decode(encoding, "replace").encode(), expected) or Header(0, ",", [])
    parts = partial(_text_parts, path, header, encoding)
    return [Sheet(header.typed, parts, count_rows=partial(_count_rows, path, header), encoding=encoding)]


def _text_parts(path: Path, header: Header, encoding: str, names: Names) -> Iterator[Table]:
    with opened(path) as file, io.TextIOWrapper(file, encoding, newline="") as text:  # type: ignore[type-var]
        try:
            before = len(list(islice(text, header.line)))
            while block := text.read(PART_LETTERS):
                block += text.readline(LONGEST_LINE)
                quotes, rest = block.count('"'), list[str]()
                while quotes % 2 and len(rest) < HEADER_LINES:
                    rest.append(text.readline(LONGEST_LINE))
                    quotes += rest[-1].count('"')
                raw = "".join([block, *rest]).encode().removesuffix(END_OF_FILE)
                yield parse_rows(raw, str(path), header._replace(line=0), names, before)
                before += count_lines(raw)
        except UnicodeError:
            raise InputError(f"{path} is not all in {encoding}; save it as UTF-8, or set input.encoding") from None


def _count_rows(path: Path, header: Header, enough: int) -> int:
    """Without parsing any, and no further than just past `enough`."""
    rows = -header.line
    with opened(path) as file:
        while rows <= enough and (block := file.read(PART_LETTERS)):
            if not (lines := block.count(b"\n") or block.count(b"\r")) and len(block) > LONGEST_LINE:
                raise InputError(f"{path} has a line of over {LONGEST_LINE:,} bytes, so it is no table")
            rows += lines
    return max(rows, 0)


def _parquet_file(path: Path) -> Any:
    from pyarrow.parquet import ParquetFile  # Slow to import, and most runs read no Parquet.

    return ParquetFile(path)


def _parquet_sheet(path: Path) -> Sheet:
    try:
        with _parquet_file(path) as file:
            schema, rows = file.schema_arrow, file.metadata.num_rows
    except (pa.ArrowException, OSError):
        raise InputError(f"{path} is damaged or cut off; export it again") from None
    if int((schema.metadata or {}).get(FORMAT_KEY, 0)) > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer Syncbus; upgrade this one")
    typed = [field.name for field in schema if not pa.types.is_nested(field.type)]
    return Sheet(typed, partial(_parquet_parts, path, typed), count_rows=lambda _: rows)


def _parquet_parts(path: Path, typed: list[str], names: Names) -> Iterator[Table]:
    before = 0
    try:
        with _parquet_file(path) as file:
            for batch in file.iter_batches(PART_ROWS, columns=[typed[index] for index in names], use_threads=False):
                lines = before + 1 + np.arange(len(batch))
                columns = {name: batch[typed[index]] for index, name in names.items()}
                # To write moments out and read them again would take longer than all the rest.
                times = [
                    name for name in columns if name.endswith("time") and pa.types.is_timestamp(columns[name].type)
                ]
                stamps = {name: columns.pop(name).to_pandas().set_axis(lines) for name in times}
                table = tidied(str(path), dict(enumerate(columns)), [*map(_as_text, columns.values())], lines)
                yield replace(table, rows=table.rows.assign(**stamps), unit="row")
                before += len(batch)
    except (pa.ArrowException, OSError):
        raise InputError(f"{path} is damaged or cut off, or has a column of bytes; export it again") from None


def _as_text(column: pa.Array) -> pa.ChunkedArray:
    """Each distinct value is written once."""
    coded = column.dictionary_encode()
    return pa.chunked_array([coded.dictionary.cast(pa.large_string()).take(coded.indices).fill_null("")])
