"""Progress bars for the command line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from pipeline.stages import Value, Watcher, watched_by


class Bars(Watcher):
    """One bar for each stage."""

    def __init__(self, display: Progress) -> None:
        self.display = display

    def run(self, name: str, work: Callable[[], Value]) -> Value:
        bar = self.display.add_task(name, total=None)
        value = work()
        self.display.update(bar, total=1, completed=1)
        return value

    def progress(self, share: float) -> None:
        self.display.update(self.display.task_ids[-1], total=1, completed=min(share, 0.99))


@contextmanager
def progress_bars() -> Iterator[None]:
    """Bars on a terminal's standard error. A log or a pipe gets none."""
    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    display = Progress(*columns, console=console, disable=not console.is_terminal, refresh_per_second=4)
    with display, watched_by(Bars(display)):
        yield
