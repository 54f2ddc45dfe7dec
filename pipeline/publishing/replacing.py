"""Replacing files so that a reader never finds one half written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import InputError


def replace_file(path: Path, content: bytes) -> None:
    with replacing({path: content}):
        pass


def rewrite_file(path: Path, content: bytes) -> None:
    """For a file that is somebody's own text. It stays the same file, with its owner, its permissions and its links.

    So it is written in place. Blanks at its end make room first, so a full disk leaves it as it was.
    """
    if not path.exists():
        replace_file(path, content)
        return
    with path.open("rb+", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        try:
            with path.open("ab") as end:
                end.write(b" " * (len(content) - size))
        except OSError:
            file.truncate(size)
            raise
        file.seek(0)
        file.write(content)
        file.truncate()
        os.fsync(file.fileno())


def rewrite_text(path: Path, text: str) -> None:
    """Likewise, with the line ends that the file has."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        line_end = "\r\n" if path.exists() and b"\r\n" in path.read_bytes() else "\n"
        rewrite_file(path.resolve(), text.replace("\n", line_end).encode(errors="replace"))
    except OSError as error:
        raise InputError(f"cannot write {path}: {(error.strerror or str(error)).lower()}") from None


@contextmanager
def replacing(contents: dict[Path, bytes]) -> Iterator[None]:
    """The new files are safe on disk on the way in, and take the place of the old ones on the way out.

    A reader finds each file old or new, and whole, even after a power cut.
    """
    scratches = {path: path.with_name(f".syncbus-{path.name}") for path in contents}
    try:
        for path, scratch in scratches.items():
            with scratch.open("wb") as file:
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        yield
        for path, scratch in scratches.items():
            scratch.replace(path)
    finally:
        for scratch in scratches.values():
            scratch.unlink(missing_ok=True)
