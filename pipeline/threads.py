"""Tasks side by side on threads. The kernels release the interpreter's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from itertools import chain, islice
from typing import TypeVar

Task = TypeVar("Task")
Done = TypeVar("Done")

_share: ContextVar[int | None] = ContextVar("share", default=None)


def in_order(job: Callable[[Task], Done], tasks: Iterable[Task], threads: int) -> Iterator[Done]:
    """Few finished tasks are held at a time. Tasks within tasks share the threads, as each thread takes memory."""
    threads, rest = min(threads, _share.get() or threads), iter(tasks)
    first = list(islice(rest, threads))
    if len(first) <= 1:
        yield from map(job, chain(first, rest))
        return
    with ThreadPoolExecutor(threads, initializer=_share.set, initargs=(threads // len(first),)) as pool:
        running: deque[Future[Done]] = deque()
        for task in chain(first, rest):
            running.append(pool.submit(job, task))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
