"""Where agents run: in this process, or over a pool of spawned processes that share one copy of the problem."""

import mmap
import multiprocessing
import os
import pickle
import queue
import signal
import sys
import tempfile
import threading
import types
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from multiprocessing.pool import Pool
from pathlib import Path
from typing import Any, Protocol

ALIGNMENT = 64

Job = Callable[[Any, Any], Any]
"""A function of the shared data and one task."""


class WorkerDiedError(RuntimeError):
    """A process of the pool ended while it had work."""


class TaskQueue:
    """Tasks under way. `start` begins one and returns a function that waits for whichever ends next."""

    def __init__(self, start: Callable[[int, Any], None], wait: Callable[[], tuple[int, Any]]) -> None:
        self._start, self._wait, self._running = start, wait, 0

    def submit(self, key: int, task: Any) -> None:
        self._running += 1
        self._start(key, task)

    def busy(self) -> bool:
        return self._running > 0

    def next_done(self) -> tuple[int, Any]:
        self._running -= 1
        return self._wait()

    def all_done(self) -> list[tuple[int, Any]]:
        return [self.next_done() for _ in range(self._running)]


class Workers(Protocol):
    def sharing(self, job: Job, shared: Any) -> AbstractContextManager[TaskQueue]:
        """A queue whose tasks run as `job(shared, task)`."""


class InProcess:
    @contextmanager
    def sharing(self, job: Job, shared: Any) -> Iterator[TaskQueue]:
        tasks: deque[tuple[int, Any]] = deque()

        def run_next() -> tuple[int, Any]:
            key, task = tasks.popleft()
            return key, job(shared, task)

        yield TaskQueue(lambda key, task: tasks.append((key, task)), run_next)


@dataclass(frozen=True)
class _Mapped:
    """A pickled object whose arrays lie in a file, for every process to map."""

    path: Path
    skeleton: bytes
    spans: tuple[tuple[int, int], ...]


class ProcessPool:
    def __init__(self, pool: Pool, processes: list[multiprocessing.process.BaseProcess]) -> None:
        self._pool, self._processes = pool, processes

    @contextmanager
    def sharing(self, job: Job, shared: Any) -> Iterator[TaskQueue]:
        done: queue.SimpleQueue[tuple[int, Any] | BaseException] = queue.SimpleQueue()
        with tempfile.TemporaryDirectory(prefix="syncbus-", ignore_cleanup_errors=True) as folder:
            mapped = _store(shared, Path(folder) / "arrays")

            def start(key: int, task: Any) -> None:
                self._pool.apply_async(_run, (job, mapped, key, task), callback=done.put, error_callback=done.put)

            yield TaskQueue(start, lambda: self._wait(done))

    def _wait(self, done: "queue.SimpleQueue[tuple[int, Any] | BaseException]") -> tuple[int, Any]:
        # A pool replaces a dead process but never reports its lost task, so waiting alone would hang.
        while all(process.is_alive() for process in self._processes):
            try:
                outcome = done.get(timeout=0.2)
            except queue.Empty:
                continue
            if isinstance(outcome, BaseException):
                raise outcome
            return outcome
        raise WorkerDiedError("a search process ended unexpectedly; the machine may have run out of memory")


@contextmanager
def local_workers(processes: int) -> Iterator[Workers]:
    """This many processes, ended on the way out. One means this process itself."""
    if processes <= 1:
        yield InProcess()
        return
    others = set(multiprocessing.active_children())
    with _main_module_hidden():
        pool = multiprocessing.get_context("spawn").Pool(processes, _serve_parent)
    with pool:
        yield ProcessPool(pool, [child for child in multiprocessing.active_children() if child not in others])


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Spawned processes run the caller's script again, which loops if it has no `__main__` guard. They need none."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _store(shared: Any, path: Path) -> _Mapped:
    buffers: list[pickle.PickleBuffer] = []
    skeleton = pickle.dumps(shared, protocol=5, buffer_callback=buffers.append)
    spans = []
    with path.open("wb") as file:
        for buffer in buffers:
            spans.append((file.tell(), file.tell() + buffer.raw().nbytes))
            file.write(buffer.raw())
            file.write(bytes(ALIGNMENT - file.tell() % ALIGNMENT))
        file.write(bytes(ALIGNMENT))
    return _Mapped(path, skeleton, tuple(spans))


@lru_cache(maxsize=1)
def _open(mapped: _Mapped) -> Any:
    with mapped.path.open("rb") as file:
        # Copy-on-write, because the kernels would be compiled a second time for read-only arrays.
        memory = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    return pickle.loads(mapped.skeleton, buffers=[memory[start:end] for start, end in mapped.spans])


def _run(job: Job, mapped: _Mapped, key: int, task: Any) -> tuple[int, Any]:
    return key, job(_open(mapped), task)
