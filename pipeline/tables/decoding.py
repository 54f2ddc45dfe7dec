"""Files into bytes, and bytes into text."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

import chardet

from pipeline.errors import Flaws, InputError
from pipeline.tables.limits import MOST_OWN_FILE_BYTES, check_limit
from pipeline.tables.urls import with_public_addresses

ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp932")
"""With more code pages to choose from, a few Western names among numbers are often taken for another script."""
END_OF_FILE = b"\x1a"
"""Old Windows programs close a text file with it."""
GZIP_START = b"\x1f\x8b"


def encoding_of(raw: bytes, code_page: str | None = None) -> str:
    """`code_page` is the user's word for text that is not Unicode."""
    found = (chardet.detect(raw, max_bytes=len(raw) + 1, include_encodings=ENCODINGS)["encoding"] or "ascii").lower()
    return "utf-8" if found == "ascii" else found if found.startswith("utf") else code_page or found


def decode(raw: bytes, code_page: str | None = None) -> str:
    return decode_as(raw, encoding_of(raw, code_page))


def decode_as(raw: bytes, encoding: str) -> str:
    """A byte that the encoding lacks is spelled out, so that ids that differ in the file stay different."""
    return raw.removesuffix(END_OF_FILE).decode(encoding, "backslashreplace").lstrip("\ufeff")


def note_guessed_code_page(flaws: Flaws, code_page: str | None, files: list[str]) -> None:
    message = f"files that are not UTF-8 are read as {code_page}; if names look wrong, set input.encoding"
    flaws.note("unknown_encoding", message, files)


def check_size(path: Path, limit: int = MOST_OWN_FILE_BYTES) -> None:
    try:
        check_limit(path.stat().st_size, limit, str(path), "bytes")
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def read_bytes(path: Path, limit: int = MOST_OWN_FILE_BYTES) -> bytes:
    check_size(path, limit)
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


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


def unreadable(path: Path, error: Exception) -> InputError:
    reason = (getattr(error, "strerror", None) or str(error)).lower()
    return InputError(f"cannot read {with_public_addresses(str(path))}: {reason}")
