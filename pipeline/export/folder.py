"""The folder of results, whose files appear whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import InputError, SyncbusError

SUMMARY, FEED, DUTIES = "summary.json", "gtfs.zip", "revised-duties.zip"
HOLDS, HOLD_PROPOSALS, HOLD_SHEET = "holds.csv", "hold_proposals.csv", "hold_sheet.html"
RESULT_FILES = (
    *(SUMMARY, FEED, DUTIES, "proposals.csv", "changes.csv", "changes.xlsx"),
    *("connections.csv", "zones.geojson", "areas.csv", "areas.geojson", "groups.csv", "report.html"),
    *(HOLDS, HOLD_PROPOSALS, HOLD_SHEET, "fix.txt"),
)
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_folder(out: Path, sources: Iterable[str | Path]) -> None:
    """Refuse, before any work is done, a folder that cannot be written or whose results would replace an input."""
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"cannot write to {out}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {out}: permission denied")
    taken = [path for path in (out, *(out / name for name in RESULT_FILES)) if path.exists()]
    for source in sources:
        if os.path.exists(source) and any(path.samefile(source) for path in taken):  # noqa: PTH110 (a URL is no Path)
            raise InputError(f"the results in {out} would overwrite {source}; choose another folder")
    if folders := [path for path in taken[1:] if path.is_dir()]:
        raise InputError(f"cannot write to {out}: {folders[0]} is a folder")


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A scratch folder whose files move to `out` if all goes well. Results of an earlier run go; other files stay.

    A new folder appears in one step. In an existing one the summary goes first and comes last, so a folder with a
    summary always holds one run's results.
    """
    home = out if out.is_dir() else out.parent
    scratch = home / f".syncbus-{secrets.token_hex(6)}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        files = sorted(scratch.iterdir(), key=lambda file: file.name == SUMMARY)
        for file in files:
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        if not out.is_dir():
            scratch.rename(out)
            return
        for name in RESULT_FILES:
            if name == SUMMARY or (not (scratch / name).exists() and (scratch / FEED).exists()):
                (out / name).unlink(missing_ok=True)
        for file in files:
            file.replace(out / file.name)
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise SyncbusError(f"there is no room to write {out}: {error.strerror}; free some space") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
