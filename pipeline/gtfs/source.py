"""The files of a feed, from a zip, a folder or a URL."""

import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from pipeline.errors import InputError
from pipeline.gtfs.urls import is_url, source_name
from pipeline.text.decoding import read_bytes
from pipeline.text.limits import MOST_BYTES

ANCHOR = "stop_times.txt"
DOWNLOAD_TIMEOUT_SECONDS = 60


def read_files(source: str | Path) -> dict[str, bytes]:
    """Each file's name and bytes."""
    if is_url(source):
        return unzip(_download(str(source)), source_name(source))
    path = Path(source)
    if path.is_dir():
        return {file.name: read_bytes(file, MOST_BYTES) for file in sorted(path.iterdir()) if file.is_file()}
    return unzip(read_bytes(path, MOST_BYTES), str(path))


def unzip(raw: bytes, name: str) -> dict[str, bytes]:
    """The files of the zip's topmost folder that holds a timetable."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            paths = {
                entry: PurePosixPath(entry.filename.replace("\\", "/"))
                for entry in archive.infolist()
                if not entry.is_dir() and "__MACOSX" not in entry.filename
            }
            home = _home(list(paths.values()), name)
            return {path.name: archive.read(entry) for entry, path in paths.items() if path.parent == home}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError) as error:
        if raw.startswith(b"PK"):
            raise InputError(f"{name} is a damaged, cut-off or encrypted zip ({error}); export it again") from None
        raise InputError(f"{name} is not a zip; give a GTFS zip or a folder of its .txt files") from None


def _home(paths: list[PurePosixPath], name: str) -> PurePosixPath:
    homes = {path.parent for path in paths if path.name.lower() == ANCHOR}
    homes = homes or {path.parent for path in paths[:1]} or {PurePosixPath()}
    depth = min(len(home.parts) for home in homes)
    topmost = sorted(home for home in homes if len(home.parts) == depth)
    if len(topmost) > 1:
        raise InputError(f"{name} holds several feeds ({', '.join(map(str, topmost))}); give one of them")
    return topmost[0]


def _download(url: str) -> bytes:
    import httpx

    try:
        response = httpx.get(url, follow_redirects=True, timeout=DOWNLOAD_TIMEOUT_SECONDS)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"cannot download {source_name(url)}: {error}") from None
    if response.is_error:
        raise InputError(f"cannot download {source_name(url)}: {response.status_code} {response.reason_phrase}")
    return response.content
