"""How a way in follows a job: the command draws progress bars, and the flow runs each stage as a task."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Observer:
    """Runs each stage and shows nothing."""

    def stage(
        self, name: str, work: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        return work(*args, **kwargs)

    def progress(self, share: float) -> None:
        """The share of the present stage that is done."""
