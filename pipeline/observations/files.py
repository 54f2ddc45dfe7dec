"""Which files hold observations, and of what kind."""

import gzip
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Literal

from pipeline.errors import InputError
from pipeline.tables.decoding import unreadable
from pipeline.tables.files import ZIP_START

VISITS, TRIPS = "stop_visits", "trips_performed"
TABLE_ENDINGS = (".csv", ".tsv", ".parquet", ".xlsx")
MESSAGE_ENDINGS = (".pb", ".pbf", ".bin", ".protobuf", ".gtfsrt")
MESSAGE_START = re.compile(rb"\n.{1,2}\n.[12]\.", re.DOTALL)
"""A message opens with its header, and that with the version of GTFS-Realtime."""
JSON_START = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"(header"\s*:\s*\{|entity"\s*:\s*\[)')
GZIP_START = b"\x1f\x8b"

Kind = Literal["parquet", "workbook", "message", "text"]


def observed_files(path: Path) -> list[Path]:
    """A folder's files at any depth that are not hidden, or else the file, with any `trips_performed` beside it."""
    if path.is_dir():
        return sorted(_files_below(path, set()))
    before, named, after = path.name.partition(VISITS)
    pattern = re.compile(re.escape(before + TRIPS + after.partition(".")[0]) + r"\.((csv|tsv|txt)(\.gz)?|parquet|xlsx)")
    beside = sorted(path.parent.glob(f"*{TRIPS}*")) if named else []
    return [path, *(file for file in beside if pattern.fullmatch(file.name))]


def all_observed_files(paths: Iterable[Path]) -> list[Path]:
    return list(dict.fromkeys(file for path in paths for file in observed_files(path)))


def kind_of(path: Path) -> Kind:
    if ending(path) in MESSAGE_ENDINGS:
        return "message"
    with opened(path) as file:
        start = file.read(256)
    if start.startswith(b"PAR1") or ending(path) == ".parquet":
        return "parquet"
    if start.startswith(ZIP_START) and ending(path) == ".xlsx":
        return "workbook"
    return "message" if MESSAGE_START.match(start) or JSON_START.match(start) else "text"


@contextmanager
def opened(path: Path) -> Iterator[BufferedIOBase]:
    """The file's content, unpacked if it is gzipped. A fault in reading it names the file."""
    try:
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP_START) else file
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is damaged or cut off; export it again") from None
    except OSError as error:
        raise unreadable(path, error) from None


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
