"""Which files hold observations, and of what kind."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from pipeline.tables.decoding import opened, unreadable

TRIPS = "trips_performed"
TIDES_NAMES = "stop_visits|passenger_events|fare_transactions"
TABLE_ENDINGS = (".csv", ".tsv", ".parquet", ".xlsx")
MESSAGE_ENDINGS = (".pb", ".pbf", ".bin", ".protobuf", ".gtfsrt")
MESSAGE_START = re.compile(rb"\n.{1,2}\n.[12]\.", re.DOTALL)
"""A message opens with its header, and that with the version of GTFS-Realtime."""
JSON_START = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"(header"\s*:\s*\{|entity"\s*:\s*\[)')


def observed_files(path: Path) -> list[Path]:
    """A folder's files at any depth that are not hidden, or else the file, with any `trips_performed` beside it."""
    if path.is_dir():
        return sorted(_files_below(path, set()))
    stem = re.sub(TIDES_NAMES, TRIPS, Path(path.name.removesuffix(".gz")).stem, count=1)
    beside = [file for file in sorted(path.parent.glob(f"*{TRIPS}*")) if file != path]
    for name in (stem, TRIPS):
        pattern = re.escape(name) + r"\.((csv|tsv|txt)(\.gz)?|parquet|xlsx)"
        if found := [file for file in beside if re.fullmatch(pattern, file.name)]:
            return [path, *found]
    return [path]


def all_observed_files(paths: Iterable[Path]) -> list[Path]:
    return list(dict.fromkeys(file for path in paths for file in observed_files(path)))


def is_message(path: Path) -> bool:
    if ending(path) in MESSAGE_ENDINGS:
        return True
    with opened(path) as file:
        start = file.read(256)
    return bool(MESSAGE_START.match(start) or JSON_START.match(start))


def ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _files_below(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Unlike `rglob`, this follows links, and names a folder that it may not read."""
    seen.add(folder.resolve())
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "__MACOSX")))
    except OSError as error:
        raise unreadable(folder, error) from None
    for entry in entries:
        if entry.is_file():
            yield entry
        elif entry.is_dir() and entry.resolve() not in seen:
            yield from _files_below(entry, seen)
