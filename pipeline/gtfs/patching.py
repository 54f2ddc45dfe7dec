"""Changing single cells of a file, and no other byte."""

import re
from collections.abc import Mapping

from pipeline.tables.header import find_header

CELL = re.compile(rb' *"(?:[^"]|"")*+"[^,]*|[^,]*')
PADDING = b' \t"'

Edits = Mapping[str, Mapping[int, str]]
"""For each column, the new text of the rows that start on these lines. "{}" stands for the cell's old text."""


def patch_cells(raw: bytes, edits: Edits) -> bytes:
    """Edit a comma-separated file. Each cell keeps its quotes and the spaces around it."""
    header = find_header(raw, edits)
    if header is None or not any(edits.values()):
        return raw
    names = header.names
    columns = [(names.index(column), cells) for column, cells in edits.items() if cells]
    lines = raw.splitlines(keepends=True)
    for number in sorted(set().union(*edits.values())):
        record = _take_record(lines, number - 1)
        body = record.rstrip(b"\r\n")
        cells = _split(body) if b'"' in body else body.split(b",")
        for index, texts in columns:
            if number in texts:
                if index >= len(cells):
                    cells += [b""] * (index + 1 - len(cells))
                cells[index] = _replaced(cells[index], texts[number].encode())
        lines[number - 1] = b",".join(cells) + record[len(body) :]
    return b"".join(lines)


def _take_record(lines: list[bytes], index: int) -> bytes:
    """The row that starts on this line. Where a quoted cell spans lines, those lines are emptied into it."""
    record = lines[index]
    following = index + 1
    while b'"' in record and following < len(lines) and _ends_inside_quotes(record):
        record, lines[following] = record + lines[following], b""
        following += 1
    return record


def _ends_inside_quotes(record: bytes) -> bool:
    return any(
        cell.lstrip(b" ").startswith(b'"') and not re.match(rb' *"(?:[^"]|"")*+"', cell) for cell in _split(record)
    )


def _split(body: bytes) -> list[bytes]:
    cells, position = [], 0
    while position <= len(body):
        match = CELL.match(body, position)
        assert match is not None
        cells.append(match[0])
        position = match.end() + 1
    return cells


def _replaced(cell: bytes, text: bytes) -> bytes:
    if cell.lstrip().startswith(b'"') and b'""' in cell.strip()[1:-1]:
        opening = cell.index(b'"') + 1
        closing = cell.rindex(b'"')
        return cell[:opening] + text.replace(b"{}", cell[opening:closing]) + cell[closing:]
    old = cell.strip(PADDING if cell.lstrip().startswith(b'"') else b" \t")
    text = text.replace(b"{}", old)
    if old:
        return cell.replace(old, text, 1)
    return b'"' + text + b'"' if b'"' in cell else text
