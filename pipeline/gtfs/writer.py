"""Writing a feed: the source's own bytes, mended where they are not GTFS, with any edits patched in."""

import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from pipeline.errors import InputError
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.forms import may_need_mending, mended_cells
from pipeline.gtfs.patching import Edits, patch_cells
from pipeline.gtfs.rewriting import header_of, is_gtfs_text, rewritten
from pipeline.gtfs.schema import REQUIRED_COLUMNS, TABLES
from pipeline.tables.table import Table

ZIP_DATE = (1980, 1, 1, 0, 0, 0)

Change = Callable[[Table], Edits]


def as_gtfs(feed: Feed, changes: Mapping[str, Change] | None = None) -> Feed:
    """The feed in the form that GTFS asks for, with these changes to its tables. A proper feed keeps its bytes."""
    files = dict(feed.files)
    names = [name for name in TABLES if f"{name}.txt" in files]
    # A guessed code page may be wrong, so its bytes stay, unless the feed has to be written afresh in any case.
    to_utf8 = bool(feed.encoding) or not all(is_gtfs_text(name, files[f"{name}.txt"]) for name in names)
    for name in names:
        try:
            files[f"{name}.txt"] = _revised_table(feed, name, (changes or {}).get(name), to_utf8)
        except InputError:
            if name in REQUIRED_COLUMNS:
                raise
    return replace(feed, files=files)


def write_zip(feed: Feed, path: Path | BinaryIO, level: int = 4) -> None:
    """The same files always give the same bytes. The usual level, 6, takes three times as long to save a sixth."""
    with zipfile.ZipFile(path, "w") as archive:
        for name in sorted(feed.files):
            entry = zipfile.ZipInfo(name, ZIP_DATE)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, feed.files[name], zipfile.ZIP_DEFLATED, level)


def _revised_table(feed: Feed, name: str, change: Change | None, to_utf8: bool) -> bytes:
    file = f"{name}.txt"
    raw = feed.files[file]
    edits = {}
    is_proper = is_gtfs_text(name, raw)
    if not is_proper or (to_utf8 and file in feed.legacy_files):
        raw = feed.as_utf8(file)
    if (header := header_of(name, raw)) and may_need_mending(name, raw, header.delimiter):
        table = feed.table(name)
        edits = mended_cells(name, table)
        for column, cells in (change(table) if change else {}).items():
            edits.setdefault(column, {}).update(cells)
    return patch_cells(raw, edits) if is_proper else rewritten(name, raw, edits)


def patched(feed: Feed, name: str, edits: Edits) -> Feed:
    """`feed` is as `as_gtfs` gives it."""
    return replace(feed, files={**feed.files, f"{name}.txt": patch_cells(feed.files[f"{name}.txt"], edits)})
