"""Which files of a folder Syncbus wrote, and which of those nobody has changed since.

Each run leaves a record of its files' digests. A `series` is the runs that take each other's place in one folder.
"""

import hashlib
import json
import os
import zipfile
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.errors import InputError
from pipeline.gtfs.writer import ZIP_DATE

FORMAT_VERSION = 1
SAME_MOMENT_SECONDS = 0.5
"""A copy of a folder dates its files in any order, but hardly further apart than this."""

Written = set[tuple[str, str]]
"""Each file's name and digest."""


def written_as(paths: Iterable[Path]) -> Written:
    """What these files hold now. Syncbus writes no links."""
    written = set()
    for path in paths:
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                written.add((path.name, hashlib.file_digest(file, "sha256").hexdigest()))
    return written


def read_record(folder: Path, series: str) -> Written | None:
    """None if there is none that can be read."""
    path = _record_path(folder, series)
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        values = json.loads(path.read_bytes())
        if values["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a newer Syncbus; upgrade this one, or choose another folder")
        return {(name, digest) for name, digest in values["files"] if Path(name).name == name}
    return None


def write_record(folder: Path, series: str, written: Written) -> Path:
    text = json.dumps({"format_version": FORMAT_VERSION, "files": sorted(written)}, indent=1)
    with (path := _record_path(folder, series)).open("wb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    return path


def untouched_since(ended: float, paths: Collection[Path]) -> Written:
    """Of the files of a run that left no record, and that `ended` at this time, those that look as it wrote them."""
    return written_as(path for path in paths if path.is_file() and _looks_untouched(path, ended))


def _looks_untouched(path: Path, ended: float) -> bool:
    """Whoever saves a zip or a workbook puts the clock's time in it, which Syncbus never does."""
    if path.suffix == ".png":
        return b"Software\0Matplotlib" in path.read_bytes()
    if path.stat().st_mtime > ended + SAME_MOMENT_SECONDS:
        return False
    if path.suffix not in (".zip", ".xlsx"):
        return True
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(path) as archive:
        if path.suffix == ".xlsx":
            return b">1980-01-01T00:00:00Z</dcterms:modified>" in archive.read("docProps/core.xml")
        return all(entry.date_time == ZIP_DATE for entry in archive.infolist())
    return False


def _record_path(folder: Path, series: str) -> Path:
    return folder / f".syncbus.{series}.json"
