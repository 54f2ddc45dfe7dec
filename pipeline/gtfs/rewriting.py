"""Writing rows afresh: a whole table that is not GTFS text, or new rows below those that keep their bytes."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from pipeline.gtfs.feed import Feed
from pipeline.gtfs.patching import Edits, patch_cells
from pipeline.gtfs.schema import REQUIRED_COLUMNS
from pipeline.tables.decoding import END_OF_FILE
from pipeline.tables.header import HEAD_BYTES, Header, find_header
from pipeline.tables.parsing import records

OPTIONAL_COLUMNS = (
    *("agency_id", "agency_name", "agency_url", "agency_timezone", "route_short_name", "route_long_name"),
    *("stop_name", "location_type", "parent_station", "block_id", "direction_id", "shape_id", "trip_headsign"),
    *("pickup_type", "drop_off_type", "exact_times", "min_transfer_time", "feed_version"),
)
KNOWN_COLUMNS = frozenset(OPTIONAL_COLUMNS).union(*REQUIRED_COLUMNS.values())


def header_of(name: str, text: bytes) -> Header | None:
    return find_header(text, REQUIRED_COLUMNS.get(name, ()))


def is_gtfs_text(name: str, raw: bytes) -> bool:
    """Whether other programs can find the table's columns: commas, no title, and GTFS's own names."""
    if b"\0" in raw[:4]:  # UTF-16 or UTF-32.
        return False
    if (header := header_of(name, raw)) is None:
        return True
    title = b"".join(raw[:HEAD_BYTES].splitlines()[: header.line - 1]).strip(b"\xef\xbb\xbf ")
    return header.delimiter == "," and not title and not _is_misspelt(header)


def rewritten(name: str, text: bytes, edits: Edits) -> bytes:
    """UTF-8 text with commas, these edits, and without its title or empty rows. No cell is lost."""
    if (header := header_of(name, text)) is None:
        return b""
    names = header.names if _is_misspelt(header) else [cell.strip() for cell in header.typed]
    columns = [(header.names.index(column), cells) for column, cells in edits.items() if cells]
    width = max((index + 1 for index, column in enumerate(names) if column), default=0)

    def rows() -> Iterable[list[str]]:
        yield names[:width]
        for line, cells in records(text, header.delimiter, f"{name}.txt", after=header.line):
            cells = [cell.strip() for cell in cells] + [""] * (width - len(cells))
            for index, texts in columns:
                if line in texts:
                    cells[index] = texts[line].replace("{}", cells[index])
            if any(cells):
                yield cells if any(cells[width:]) else cells[:width]

    return as_csv(rows())


def as_csv(rows: Iterable[Sequence[object]]) -> bytes:
    """With CRLF, so that a cell with either kind of line break gets its quotes."""
    text = io.TextIOWrapper(out := io.BytesIO(), "utf-8", newline="", write_through=True)
    csv.writer(text).writerows(rows)
    return out.getvalue()


def _is_misspelt(header: Header) -> bool:
    respelt = {name for name, typed in zip(header.names, header.typed, strict=True) if name != typed.strip()}
    return bool(respelt & KNOWN_COLUMNS) or (bool(respelt) and respelt >= set(header.names) - {""})


def without_rows(feed: Feed, name: str, lines: pd.Index) -> Feed:
    """`feed` is as `as_gtfs` gives it. The rows are on these lines, one line each."""
    if lines.empty:
        return feed
    numbered = enumerate(feed.files[f"{name}.txt"].splitlines(keepends=True), 1)
    kept = b"".join(line for number, line in numbered if number not in lines)
    return replace(feed, files={**feed.files, f"{name}.txt": kept})


def with_columns(feed: Feed, name: str, columns: Sequence[str], rows: Iterable[int]) -> Feed:
    """`feed` is as `as_gtfs` gives it. The columns that its table lacks are added, blank on the lines of its `rows`."""
    raw = feed.files[file := f"{name}.txt"].removesuffix(END_OF_FILE)
    header = header_of(name, raw)
    if header is None or not (added := [column for column in columns if column not in header.names]):
        return feed
    lines = raw.splitlines(keepends=True)
    titles = lines[header.line - 1].rstrip(b"\r\n")
    lines[header.line - 1] = lines[header.line - 1].replace(titles, titles + f",{','.join(added)}".encode(), 1)
    return replace(
        feed, files={**feed.files, file: patch_cells(b"".join(lines), {added[-1]: dict.fromkeys(rows, "{}")})}
    )


def append_rows(feed: Feed, name: str, rows: pd.DataFrame) -> Feed:
    """`feed` is as `as_gtfs` gives it. The file, or a column, is made if it is not there."""
    if rows.empty:
        return feed
    file = f"{name}.txt"
    raw = feed.files.get(file, b"").removesuffix(END_OF_FILE)
    ending = b"\r\n" if b"\r\n" in raw[:100_000] else b"\r" if b"\r" in raw[:100_000] and b"\n" not in raw else b"\n"
    if (header := header_of(name, raw)) is None:
        raw = ",".join(rows.columns).encode()
        names = list(rows.columns)
    elif added := [column for column in rows if column not in header.names]:
        names = header.names + added
        raw = with_columns(feed, name, added, feed.table(name).rows.index).files[file].removesuffix(END_OF_FILE)
    else:
        names = header.names
    text = rows.reindex(columns=names, fill_value="").to_csv(header=False, index=False, lineterminator=ending.decode())
    # New rows name stops, so in a plain ASCII file they take the encoding of the stops' own file.
    is_legacy = (file if not raw.isascii() else "stops.txt") in feed.legacy_files
    more = text.encode(feed.code_page if is_legacy and feed.code_page else "utf-8", "replace")
    return replace(feed, files={**feed.files, file: raw.rstrip(b"\r\n") + ending + more})
