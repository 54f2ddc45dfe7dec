"""Changing single cells of a file, and no other byte."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.tables.header import find_header

IS_BORDER = bytes(byte in b",\r\n" for byte in range(256))
QUOTED_BORDER = re.compile(rb'[,\r\n] *+("(?:[^",\r\n]++|"")*+[,\r\n](?:[^"]++|"")*+")')
"""A quoted cell that holds a comma or a line break."""
PADDING = b' \t"'

Edits = Mapping[str, Mapping[int, str]]
"""For each column, the new text of the rows that start on these lines. "{}" stands for the cell's old text."""


def patch_cells(raw: bytes, edits: Edits) -> bytes:
    """Edit a comma-separated file. Each cell keeps its quotes and the spaces around it."""
    header = find_header(raw, edits)
    if header is None or not any(edits.values()):
        return raw
    borders, line_starts = _borders(raw, header.line)
    row_ends = np.flatnonzero(np.append(np.frombuffer(raw, np.uint8)[borders[:-1]] != ord(","), True))
    commas = np.zeros(len(line_starts), np.int64)
    cells, texts = [], list[str]()
    for index, column in sorted((header.names.index(column), column) for column in edits if edits[column]):
        line = np.fromiter(edits[column], np.int64) - 1
        first = np.searchsorted(borders, line_starts[line])
        last = row_ends[np.searchsorted(row_ends, first)]
        border = np.minimum(first + index, last)
        start, end = np.where(border < first + index, borders[border], borders[border - 1] + 1), borders[border]
        lacking = np.maximum(index - np.maximum(last - first, commas[line]), 0)
        commas[line] = index
        cells.append(np.column_stack([start, end, lacking]))
        texts += edits[column].values()
    return _spliced(raw, np.concatenate(cells), np.array(texts, object))


def _borders(raw: bytes, header_line: int) -> tuple[np.ndarray, np.ndarray]:
    """The commas and line breaks that end cells, with the file's end as the last, and where each line starts."""
    text = np.frombuffer(raw, np.uint8)
    borders = np.flatnonzero(np.frombuffer(raw.translate(IS_BORDER), bool))
    breaks = borders[text[borders] != ord(",")]
    is_crlf = (text[breaks] == ord("\r")) & (text.take(breaks + 1, mode="clip") == ord("\n"))
    line_starts = np.append(0, breaks[~is_crlf] + 1)
    if b'"' in raw:
        quotes = [end for cell in QUOTED_BORDER.finditer(raw, line_starts[header_line] - 1) for end in cell.span(1)]
        borders = borders[np.searchsorted(quotes, borders, "right") % 2 == 0]
    return np.append(borders, len(raw)), line_starts


def _spliced(raw: bytes, cells: np.ndarray, texts: np.ndarray) -> bytes:
    """Each of the `cells` has a start, an end, and the commas that its row lacks before it."""
    order = np.argsort(cells[:, 0], kind="stable")
    cells, texts = cells[order], texts[order]
    cuts = np.concatenate([[0], cells[:, :2].ravel(), [len(raw)]])
    pieces = pa.Array.from_buffers(pa.large_binary(), len(cuts) - 1, [None, pa.py_buffer(cuts), pa.py_buffer(raw)])
    taken = np.arange(len(pieces))
    old = pieces.take(taken[1::2]).dictionary_encode().indices.to_numpy()
    kind, kinds = pd.factorize((cells[:, 2] * len(cells) + pd.factorize(texts)[0]) * len(cells) + old)
    example = np.zeros(len(kinds), np.int64)
    example[kind] = np.arange(len(kind))
    distinct = zip(cells[example].tolist(), texts[example], strict=True)
    new = [_replaced(raw[start:end], b"," * lacking + text.encode()) for (start, end, lacking), text in distinct]
    taken[1::2] = len(pieces) + kind
    return pa.concat_arrays([pieces, pa.array(new, pa.large_binary())]).take(taken).buffers()[2].to_pybytes()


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
