"""Where agents run: in this process, and in spawned ones that share one copy of the problem."""

import gc
import importlib
import mmap
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
import types
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Protocol

from optimizer.scratch import scratch_folder

Job = Callable[[Any, Any], Any]
"""A function of the shared data and one task."""
ALIGNMENT = 64


class WorkerDiedError(RuntimeError):
    """A process of the pool ended while it had work."""


class TaskQueue:
    """Tasks under way. `start` begins one and returns a function that waits for whichever ends next."""

    def __init__(self, start: Callable[[int, Any], None], wait: Callable[[], tuple[int, Any]]) -> None:
        self._start, self._wait = start, wait
        self._keys: list[int] = []
        self._outcomes: dict[int, Any] = {}

    def submit(self, key: int, task: Any) -> None:
        self._keys.append(key)
        self._start(key, task)

    def busy(self) -> bool:
        return bool(self._keys)

    def next_done(self, in_turn: bool) -> tuple[int, Any]:
        """The key and outcome of a task: the one submitted first if `in_turn`, and otherwise the first to end."""
        while not (self._keys[0] in self._outcomes if in_turn else self._outcomes):
            self._outcomes.update([self._wait()])
        key = self._keys[0] if in_turn else next(iter(self._outcomes))
        self._keys.remove(key)
        return key, self._outcomes.pop(key)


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


class ProcessPool:
    """Each process has a pipe of its own. `multiprocessing.Pool` hangs if one dies holding the lock that they share."""

    def __init__(self, pipes: list[Connection]) -> None:
        self._idle = list(pipes)
        self._running: dict[Any, int] = {}

    @contextmanager
    def sharing(self, job: Job, shared: Any) -> Iterator[TaskQueue]:
        waiting: deque[tuple[int, Any]] = deque()
        while self._running:  # What a search that failed has left behind.
            self._receive()
        with mapped_copy(shared) as mapped:

            def hand_out() -> None:
                while waiting and self._idle:
                    (key, task), pipe = waiting.popleft(), self._idle.pop()
                    self._running[pipe] = key
                    with _death_reported():
                        pipe.send((job, mapped, task))

            def start(key: int, task: Any) -> None:
                waiting.append((key, task))
                hand_out()

            def next_done() -> tuple[int, Any]:
                key, outcome = self._receive()
                if isinstance(outcome, Exception):
                    raise outcome
                hand_out()
                return key, outcome

            yield TaskQueue(start, next_done)

    def _receive(self) -> tuple[int, Any]:
        pipe: Any = wait(self._running)[0]
        with _death_reported():
            outcome = pipe.recv()
        self._idle.append(pipe)
        return self._running.pop(pipe), outcome


@contextmanager
def _death_reported() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        raise WorkerDiedError("a search process ended unexpectedly; the machine may have run out of memory") from None


@contextmanager
def local_workers(processes: int) -> Iterator[Workers]:
    """This many processes, of which this one is the first. The others are ended on the way out."""
    if processes <= 1:
        yield InProcess()
        return
    with ExitStack() as stack:
        others = [stack.enter_context(_spawned()) for _ in range(processes - 1)]
        yield ProcessPool([stack.enter_context(_threaded()), *others])


@contextmanager
def spawned_workers(processes: int) -> Iterator[Workers]:
    """For tasks that hold the interpreter's lock, which a thread would take from this process's own work."""
    with ExitStack() as stack:
        yield ProcessPool([stack.enter_context(_spawned()) for _ in range(processes)])


@contextmanager
def _threaded() -> Iterator[Connection]:
    """A thread works for this process, so that it can hand out tasks meanwhile. It ends when its pipe closes."""
    ours, theirs = multiprocessing.Pipe()
    threading.Thread(target=_serve, args=(theirs,), daemon=True).start()
    with ours:
        yield ours


@contextmanager
def _spawned() -> Iterator[Connection]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve_parent, args=(theirs,), daemon=True)
    with _main_module_hidden(), theirs:
        process.start()
    try:
        yield ours
    finally:
        process.kill()
        process.join()
        ours.close()


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Spawned processes run the caller's script again, which loops if it has no `__main__` guard. They need none."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _serve_parent(pipe: Connection) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(100_000)  # Imports make many objects and free few.
    importlib.import_module("optimizer.search.coalition")  # Takes a second, while the parent is busy with other things.
    _serve(pipe)


def _serve(pipe: Connection) -> None:
    """Run tasks as they come."""
    opened = lru_cache(maxsize=1)(Mapped.open)
    with pipe, suppress(EOFError, ConnectionError):
        while True:
            job, mapped, task = pipe.recv()
            try:
                outcome = job(opened(mapped), task)
            except Exception as error:
                error.add_note(f"In a search process:\n{traceback.format_exc()}")
                outcome = error
            pipe.send(outcome)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@dataclass(frozen=True)
class Mapped:
    """A pickled object, whose arrays lie at these spans of a file."""

    path: Path
    skeleton: bytes
    spans: tuple[tuple[int, int], ...]

    def open(self) -> Any:
        with self.path.open("rb") as file:
            # Copy-on-write, because the kernels would be compiled a second time for read-only arrays.
            memory = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        return pickle.loads(self.skeleton, buffers=[memory[start:end] for start, end in self.spans])


@contextmanager
def mapped_copy(shared: Any) -> Iterator[Mapped]:
    buffers: list[pickle.PickleBuffer] = []
    skeleton = pickle.dumps(shared, protocol=5, buffer_callback=buffers.append)
    spans = []
    with scratch_folder() as folder:
        with (path := folder / "arrays").open("wb") as file:
            for buffer in buffers:
                spans.append((file.tell(), file.tell() + buffer.raw().nbytes))
                file.write(buffer.raw())
                file.write(bytes(ALIGNMENT - file.tell() % ALIGNMENT))
            file.write(bytes(ALIGNMENT))
        yield Mapped(path, skeleton, tuple(spans))
