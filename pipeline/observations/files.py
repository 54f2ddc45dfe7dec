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

VISITS, TRIPS = "stop_visits", "trips_performed"
TABLE_ENDINGS = (".csv", ".parquet")
MESSAGE_ENDINGS = (".pb", ".pbf", ".bin", ".protobuf", ".gtfsrt")
MESSAGE_START = re.compile(rb"\n.{1,2}\n.[12]\.", re.DOTALL)
"""A message opens with its header, and that with the version of GTFS-Realtime."""
GZIP_START = b"\x1f\x8b"

Kind = Literal["parquet", "message", "text"]


def observed_files(path: Path) -> list[Path]:
    """A folder's tables and messages at any depth, or else the file, with any `trips_performed` beside it."""
    if path.is_dir():
        files = (file for file in path.rglob("*") if file.is_file())
        shown = (file for file in files if not any(part.startswith(".") for part in file.relative_to(path).parts))
        return sorted(file for file in shown if _ending(file) in TABLE_ENDINGS or kind_of(file) != "text")
    before, named, after = path.name.partition(VISITS)
    pattern = re.compile(re.escape(before + TRIPS + after.partition(".")[0]) + r"\.(csv|csv\.gz|parquet)")
    beside = sorted(path.parent.glob(f"*{TRIPS}*")) if named else []
    return [path, *(file for file in beside if pattern.fullmatch(file.name))]


def all_observed_files(paths: Iterable[Path]) -> list[Path]:
    return list(dict.fromkeys(file for path in paths for file in observed_files(path)))


def kind_of(path: Path) -> Kind:
    if _ending(path) in MESSAGE_ENDINGS:
        return "message"
    with opened(path) as file:
        start = file.read(8)
    if start.startswith(b"PAR1") or _ending(path) == ".parquet":
        return "parquet"
    return "message" if MESSAGE_START.match(start) else "text"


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


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix
