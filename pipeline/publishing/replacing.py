"""Replacing files so that a reader never finds one half written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    with replacing({path: content}):
        pass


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
