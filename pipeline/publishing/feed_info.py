"""What a published feed says of itself in `feed_info.txt`: when it ends."""

import zipfile
from datetime import date
from pathlib import Path

from pipeline.errors import InputError
from pipeline.gtfs.feed_version import FILE
from pipeline.tables.parsing import parse_table


def stated_end(path: Path) -> date | None:
    """The `feed_end_date` of a feed that Syncbus wrote, if it has one that can be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            info = parse_table(archive.read(FILE), FILE)
        days = info.where(info.text("feed_end_date") != "").dates("feed_end_date")
    except (KeyError, InputError):
        return None
    return date.fromordinal(days.min()) if len(days) else None
