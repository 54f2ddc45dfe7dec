"""Temporary folders. Those that a killed process leaves are removed by the next one."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

PREFIX = "syncbus-scratch-"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty folder. It is made only once the lock beside it is held, so one with a free lock is abandoned."""
    remove_abandoned_folders()
    with (
        tempfile.TemporaryDirectory(prefix=PREFIX, ignore_cleanup_errors=True) as top,
        FileLock(Path(top, "lock")),
    ):
        folder = Path(top, "files")
        folder.mkdir()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned_folders() -> None:
    for top in Path(tempfile.gettempdir()).glob(f"{PREFIX}*"):
        with suppress(OSError):  # A lock that is held, among others.
            if _is_own(top) and (top / "files").exists():
                FileLock(top / "lock", timeout=0).acquire().lock.release()
                shutil.rmtree(top)


def _is_own(path: Path) -> bool:
    """Windows gives each user a temporary folder."""
    return not path.is_symlink() and (not hasattr(os, "getuid") or path.stat().st_uid == os.getuid())
