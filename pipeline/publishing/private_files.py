"""The files of a source that are not for the public: duties, rosters, and any table that names people."""

import re
from dataclasses import replace

from pipeline.duties.files import TODS_FILES
from pipeline.gtfs.feed import Feed
from pipeline.gtfs.schema import TABLES

FIRST_TODS_FILES = ("deadheads.txt", "deadhead_times.txt", "ops_locations.txt", "runs_pieces.txt")
FLEET = "vehicles.txt"
"""Public extensions of GTFS use this name too, so it is private only beside another file of TODS."""
PERSON = re.compile(rb"\b(employee|driver|staff|rider)[_ ]?(id|name)\b", re.IGNORECASE)
HEADER_BYTES = 4096


def private_files(feed: Feed) -> list[str]:
    tods = [name for name in feed.files if name.strip().lower() in (*TODS_FILES, *FIRST_TODS_FILES)]
    if [name.strip().lower() for name in tods] == [FLEET]:
        tods = []
    own = feed.files.keys() - {f"{name}.txt" for name in TABLES}
    # Without its zero bytes, UTF-16 reads as plain letters.
    personal = [name for name in own if PERSON.search(feed.files[name][:HEADER_BYTES].replace(b"\0", b""))]
    return sorted({*tods, *personal})


def public_part(feed: Feed) -> Feed:
    private = private_files(feed)
    return replace(feed, files={name: raw for name, raw in feed.files.items() if name not in private})
