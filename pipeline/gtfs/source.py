"""The files of a feed, from a zip, a folder or a URL."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable
from pathlib import Path, PurePath, PurePosixPath
from typing import BinaryIO

from pipeline.errors import InputError
from pipeline.tables.decoding import read_bytes, unreadable
from pipeline.tables.limits import MOST_BYTES, MOST_FILES, check_limit
from pipeline.tables.urls import is_url, public_address, source_name

ANCHOR = "stop_times.txt"
MAC_FOLDER = "__MACOSX"
BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""With any other, a zip that lies about its sizes could fill the memory before the lie shows."""
OTHER_ADDRESS = re.compile(r"(?:^|/)([a-z][a-z0-9+]+):/(.*)", re.IGNORECASE)
"""Such as ftp://host/feed.zip, once it has been taken for a path."""


def read_files(source: str | Path) -> dict[str, bytes]:
    """Each file's name and bytes."""
    if is_url(source):
        from pipeline.gtfs.download import download

        return unzip(download(str(source)).content, source_name(source))
    path = Path(source)
    try:
        if path.is_dir():
            return _read_folder(path)
        with path.open("rb") as file:
            return _unzip(file if file.seekable() else io.BytesIO(file.read(MOST_BYTES)), str(path))
    except (OSError, ValueError) as error:
        if url := OTHER_ADDRESS.search(path.as_posix()):
            shown = public_address(f"{url[1]}://{url[2]}")
            raise InputError(f"cannot read {shown}: only http:// and https:// addresses are fetched") from None
        raise unreadable(path, error) from None


def unzip(raw: bytes, name: str, only: Collection[str] = (), most_bytes: int = MOST_BYTES) -> dict[str, bytes]:
    """The files of the zip's topmost folder that holds a timetable. Their names lose all folders.

    `only` names the files that are wanted, in lower case, if not all are.
    """
    return _unzip(io.BytesIO(raw), name, only, most_bytes)


def _read_folder(folder: Path) -> dict[str, bytes]:
    """The folder's own files, or those of the one subfolder that holds a timetable."""
    if not any(file.name.lower() == ANCHOR for file in folder.iterdir()):
        below = [file for file in folder.glob("*/*") if file.name.lower() == ANCHOR]
        folder = Path(_home(below, str(folder))) if below else folder
    files = sorted(file for file in folder.iterdir() if file.is_file())
    _check_size([file.stat().st_size for file in files], str(folder))
    return {file.name: read_bytes(file, MOST_BYTES) for file in files}


def _unzip(file: BinaryIO, name: str, only: Collection[str] = (), most_bytes: int = MOST_BYTES) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(file) as archive:
            names = {entry: entry.filename.replace("\\", "/") for entry in archive.infolist()}
            paths = {entry: PurePosixPath(text) for entry, text in names.items() if not text.endswith("/")}
            paths = {entry: path for entry, path in paths.items() if _is_content(path)}
            home = _home(paths.values(), name)
            entries = {path.name: entry for entry, path in paths.items() if path.parent == home}
            entries = {each: entry for each, entry in entries.items() if not only or each.lower() in only}
            _check_size([entry.file_size for entry in entries.values()], name, most_bytes)
            return {file_name: _unpack(archive, entry, name) for file_name, entry in entries.items()}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError) as error:
        file.seek(0)
        if file.read(2) == b"PK":
            raise InputError(f"{name} is a damaged, cut-off or encrypted zip ({error}); export it again") from None
        raise InputError(f"{name} is not a zip; give a GTFS zip or a folder of its .txt files") from None


def _is_content(path: PurePosixPath) -> bool:
    return MAC_FOLDER not in path.parts and path.name.strip(". ") != "" and ":" not in path.name


def _check_size(sizes: list[int], name: str, most_bytes: int = MOST_BYTES) -> None:
    check_limit(len(sizes), MOST_FILES, name, "files", "give the feed's own files alone")
    check_limit(sum(sizes), most_bytes, name, "bytes when unpacked")


def _unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> bytes:
    if entry.compress_type not in BOUNDED_METHODS:
        raise InputError(f"{name} is packed by an unusual method; unpack it and give the folder")
    with archive.open(entry) as packed:
        return packed.read(entry.file_size + 1)


def _home(files: Iterable[PurePath], name: str) -> PurePath:
    paths = list(files)
    homes = {path.parent for path in paths if path.name.lower() == ANCHOR}
    homes = homes or {path.parent for path in paths} or {PurePosixPath()}
    depth = min(len(home.parts) for home in homes)
    topmost = sorted(home for home in homes if len(home.parts) == depth)
    if len(topmost) > 1 and any(path.name.lower() == ANCHOR for path in paths):
        raise InputError(f"{name} holds several feeds ({', '.join(map(str, topmost[:12]))}); give one of them")
    return topmost[0]
