"""Bytes into text."""

import codecs
from pathlib import Path
from typing import NamedTuple

from pipeline.errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Decoded(NamedTuple):
    """`guessed` says that the bytes are not Unicode and name no code page, so letters beyond ASCII may be wrong."""

    text: str
    wide: bool
    guessed: bool


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {(error.strerror or str(error)).lower()}") from None


def wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the zero bytes of the first letters show it."""
    for mark, encoding in MARKS:
        if raw.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in raw[:4]]
    if zeros in ([False, True, False, True], [True, False, True, False]):
        return "utf-16-be" if zeros[0] else "utf-16-le"
    return None


def decode(raw: bytes, name: str) -> Decoded:
    encoding = wide_encoding(raw)
    try:
        return Decoded(raw.decode(encoding or "utf-8").lstrip("\ufeff"), encoding is not None, False)
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name} is broken {encoding.upper()} at byte {error.start}; save it as UTF-8") from None
    # Latin-1 takes every byte, and keeps ids that differ in the file different.
    return Decoded(raw.removeprefix(codecs.BOM_UTF8).decode("latin-1"), False, True)
