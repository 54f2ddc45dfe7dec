"""Progress bars for the command line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from pipeline.observer import Arguments, Observer, Value


class Bars(Observer):
    """One bar for each stage."""

    def __init__(self, display: Progress) -> None:
        self.display = display

    def stage(
        self, name: str, work: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        bar = self.display.add_task(name, total=None)
        value = work(*args, **kwargs)
        self.display.update(bar, total=1, completed=1)
        return value

    def progress(self, share: float) -> None:
        self.display.update(self.display.task_ids[-1], total=1, completed=min(share, 0.99))


@contextmanager
def progress_bars() -> Iterator[Observer]:
    """Bars on a terminal's standard error. A log or a pipe gets none."""
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal, refresh_per_second=4) as display:
        yield Bars(display)
