"""One copy of an object's arrays, in a file that every process maps into its memory."""

import mmap
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

ALIGNMENT = 64


@dataclass(frozen=True)
class Mapped:
    """A pickled object, whose arrays lie at these spans of a file."""

    path: Path
    skeleton: bytes
    spans: tuple[tuple[int, int], ...]

    def open(self) -> Any:
        return _open(self)


@contextmanager
def mapped_copy(shared: Any) -> Iterator[Mapped]:
    buffers: list[pickle.PickleBuffer] = []
    skeleton, spans = pickle.dumps(shared, protocol=5, buffer_callback=buffers.append), []
    with tempfile.TemporaryDirectory(prefix="syncbus-", ignore_cleanup_errors=True) as folder:
        with (path := Path(folder) / "arrays").open("wb") as file:
            for buffer in buffers:
                spans.append((file.tell(), file.tell() + buffer.raw().nbytes))
                file.write(buffer.raw())
                file.write(bytes(ALIGNMENT - file.tell() % ALIGNMENT))
            file.write(bytes(ALIGNMENT))
        yield Mapped(path, skeleton, tuple(spans))


@lru_cache(maxsize=1)
def _open(mapped: Mapped) -> Any:
    with mapped.path.open("rb") as file:
        # Copy-on-write, because the kernels would be compiled a second time for read-only arrays.
        memory = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    return pickle.loads(mapped.skeleton, buffers=[memory[start:end] for start, end in mapped.spans])
