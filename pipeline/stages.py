"""The stages of a job are plain functions, marked so that a way in can show them as bars or run them as tasks."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import Context, ContextVar
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Watcher:
    """Runs each stage and shows nothing."""

    def run(self, name: str, work: Callable[[], Value]) -> Value:
        return work()

    def progress(self, share: float) -> None:
        """The share of the present stage that is done."""

    def say(self, note: str) -> None:
        """Something that the user should not have to wait for."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_in_stage = ContextVar("in_stage", default=False)


def stage(name: str) -> Callable[[Callable[Arguments, Value]], Callable[Arguments, Value]]:
    """A stage that another one calls is part of that one."""

    def marked(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
        @wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
            if (watcher := _watcher.get()) is None or _in_stage.get():
                return function(*args, **kwargs)
            with _setting(_in_stage, True):
                return watcher.run(name, lambda: function(*args, **kwargs))

        return call

    return marked


def report_progress(share: float) -> None:
    present_watcher().progress(share)


@contextmanager
def begun_early(name: str, work: Callable[[], Value], cores: int) -> Iterator[Callable[[], Value]]:
    """A stage whose work begins now on a spare core. It is shown, and may fail, only once its value is asked for."""
    if cores == 1:
        yield stage(name)(work)
        return
    with ThreadPoolExecutor(1) as spare:
        yield stage(name)(spare.submit(Context().run, work).result)


def present_watcher() -> Watcher:
    return _watcher.get() or Watcher()


def watched_by(watcher: Watcher) -> AbstractContextManager[None]:
    return _setting(_watcher, watcher)


@contextmanager
def _setting(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
