"""Adding rows to a table of GTFS text. The rows that are there keep their bytes."""

from dataclasses import replace

import pandas as pd

from pipeline.gtfs.feed import Feed
from pipeline.gtfs.patching import patch_cells
from pipeline.gtfs.rewriting import header_of
from pipeline.text.decoding import END_OF_FILE


def append_rows(feed: Feed, name: str, rows: pd.DataFrame) -> Feed:
    """`feed` is as `as_gtfs` gives it. The file, or a column, is made if it is not there."""
    if rows.empty:
        return feed
    file = f"{name}.txt"
    raw = feed.files.get(file, b"").removesuffix(END_OF_FILE)
    ending = b"\r\n" if b"\r\n" in raw[:100_000] else b"\r" if b"\r" in raw[:100_000] and b"\n" not in raw else b"\n"
    if (header := header_of(name, raw)) is None:
        raw, names = ",".join(rows.columns).encode(), list(rows.columns)
    elif added := [column for column in rows if column not in header.names]:
        lines, names = raw.splitlines(keepends=True), header.names + added
        titles = lines[header.line - 1].rstrip(b"\r\n")
        lines[header.line - 1] = lines[header.line - 1].replace(titles, titles + f",{','.join(added)}".encode(), 1)
        raw = patch_cells(b"".join(lines), {added[-1]: dict.fromkeys(feed.table(name).rows.index, "{}")})
    else:
        names = header.names
    text = rows.reindex(columns=names, fill_value="").to_csv(header=False, index=False, lineterminator=ending.decode())
    # New rows name stops, so in a plain ASCII file they take the encoding of the stops' own file.
    is_legacy = (file if not raw.isascii() else "stops.txt") in feed.legacy_files
    more = text.encode(feed.code_page if is_legacy and feed.code_page else "utf-8", "replace")
    return replace(feed, files={**feed.files, file: raw.rstrip(b"\r\n") + ending + more})
