"""What a published feed says of itself in `feed_info.txt`: which version it is, and when it ends."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

from pipeline.errors import InputError
from pipeline.export.feed import VERSION_MARK
from pipeline.export.folder import FEED
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.source import unzip
from pipeline.gtfs.writer import patched, write_zip
from pipeline.publishing.inputs import digest_of
from pipeline.tables.parsing import parse_table

FILE = "feed_info.txt"
MARKS = re.compile(re.escape(VERSION_MARK.encode()) + rb"[0-9a-f]{8}")


def is_marked(feed: Feed) -> bool:
    return bool(feed.table("feed_info").text("feed_version").str.contains(VERSION_MARK, regex=False).any())


def with_own_version(zipped: bytes) -> tuple[bytes, str]:
    """The zip and its digest, once the mark in its `feed_version` follows from all its files and not its times alone.

    A consumer that knows a version does not load the feed again, so no two feeds may share one.
    """
    feed = Feed(FEED, unzip(zipped, FEED))
    info = feed.table("feed_info").rows
    if "feed_version" not in info:
        return zipped, digest_of(feed.files)
    bare = replace(feed, files={**feed.files, FILE: MARKS.sub(b"", feed.files[FILE])})
    version = f"{{}}{VERSION_MARK}{digest_of(bare.files)[:8]}"
    feed = patched(bare, "feed_info", {"feed_version": dict.fromkeys(info.index, version)})
    write_zip(feed, written := io.BytesIO())
    return written.getvalue(), digest_of(feed.files)


def stated_end(path: Path) -> date | None:
    """The `feed_end_date` of a feed that Syncbus wrote, if it has one that can be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            info = parse_table(archive.read(FILE), FILE)
        days = info.where(info.text("feed_end_date") != "").dates("feed_end_date")
    except (KeyError, InputError):
        return None
    return date.fromordinal(days.min()) if len(days) else None
