"""Bytes into text."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.tables.limits import MOST_OWN_FILE_BYTES, check_limit

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

WESTERN = "cp1252"
LATIN_PAGES = {
    "cp1250": ("bs", "cs", "hr", "hu", "pl", "ro", "sk", "sl", "sq"),
    "cp1254": ("az", "tr"),
    "cp1257": ("et", "lt", "lv"),
}
OTHER_PAGES = {
    "cp1251": ("be", "bg", "kk", "mk", "ru", "sr", "uk"),
    "cp1253": ("el",),
    "cp1255": ("he",),
    "cp1256": ("ar", "fa"),
    "cp874": ("th",),
    "cp932": ("ja",),
    "cp949": ("ko",),
    "cp950": ("zh-tw", "zh-hk", "zh-hant"),
    "gb18030": ("zh",),
}
"""The code pages in which Windows saves each language."""

SAMPLE_BYTES = 1_000_000
END_OF_FILE = b"\x1a"
"""Old Windows programs close a text file with it."""


class Decoded(NamedTuple):
    """`utf8` has no byte-order mark. `code_page` is set where the source was not Unicode."""

    utf8: bytes
    code_page: str | None = None

    @property
    def text(self) -> str:
        return self.utf8.decode()


def read_bytes(path: Path, limit: int = MOST_OWN_FILE_BYTES) -> bytes:
    try:
        check_limit(path.stat().st_size, limit, str(path), "bytes")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: {(getattr(error, 'strerror', None) or str(error)).lower()}")


def wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, where a byte-order mark or the zero bytes of the first letters show it."""
    for mark, encoding in MARKS:
        if raw.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in raw[:4]]
    if zeros in ([False, True, False, True], [True, False, True, False]):
        return "utf-16-be" if zeros[0] else "utf-16-le"
    return None


def is_unicode(raw: bytes) -> bool:
    if raw.isascii() or wide_encoding(raw):
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(raw), SAMPLE_BYTES):
            decoder.decode(raw[start : start + SAMPLE_BYTES], final=start + SAMPLE_BYTES >= len(raw))
    except UnicodeDecodeError:
        return False
    return True


def decode(raw: bytes, name: str, code_page: str | None = None) -> Decoded:
    """`code_page` is for bytes that are not Unicode; without it, one is guessed."""
    if encoding := wide_encoding(raw):
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise InputError(f"{name} is broken {encoding.upper()} at byte {error.start}; save it as UTF-8") from None
    while raw.startswith(codecs.BOM_UTF8):
        raw = raw[len(codecs.BOM_UTF8) :]
    raw = raw.removesuffix(END_OF_FILE)
    if is_unicode(raw) and not wide_encoding(raw):
        return Decoded(raw)
    code_page = code_page or guess_code_page([raw])
    # A byte that the page lacks is spelled out, so that ids that differ in the file stay different.
    return Decoded(raw.decode(code_page, "backslashreplace").encode(), code_page)


def guess_code_page(files: Iterable[bytes], language: str = "") -> str:
    """UTF-8 if only stray bytes break it; else the page of the language, or the one that the bytes suggest."""
    words = [word for raw in files for word in re.findall(rb"[^,;\t\r\n]+", raw[:SAMPLE_BYTES]) if not word.isascii()]
    words = list(dict.fromkeys(words))[:2000]
    if words and 2 * sum(map(is_unicode, words)) >= len(words):
        return "utf-8"
    for page, languages in (LATIN_PAGES | OTHER_PAGES).items():
        if any(f"{language.lower()}-".startswith(f"{each}-") for each in languages):
            return page
    sample = b"\n".join(words)
    # Accents stand among plain letters; other scripts come in runs.
    beyond_ascii, in_runs = (sum(map(len, re.findall(rb"[\x80-\xff]{%d,}" % least, sample))) for least in (1, 3))
    if 3 * in_runs <= beyond_ascii:
        return WESTERN

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(OTHER_PAGES)).best()
    return best.encoding if best else WESTERN
