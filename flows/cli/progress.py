"""Progress bars for the command line."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from pipeline.printable import printable
from pipeline.stages import Value, Watcher, watched_by

LINE_SECONDS = 5
BAR_LETTERS = 20


class Bars(Watcher):
    """One bar for each stage. What comes before the first has the bar `opening`, if it is worth one."""

    def __init__(self, display: Progress, opening: str | None = None) -> None:
        self.display = display
        self.opening = display.add_task(opening, total=None) if opening else None

    def run(self, name: str, work: Callable[[], Value]) -> Value:
        if self.opening is not None:
            self.display.update(self.opening, total=1, completed=1)
        bar = self.display.add_task(printable(name), total=None)
        value = work()
        self.display.update(bar, total=1, completed=1)
        return value

    def progress(self, share: float) -> None:
        self.display.update(self.display.task_ids[-1], total=1, completed=min(share, 0.99))

    def say(self, note: str) -> None:
        if self.opening is not None or self.display.console.is_terminal:
            self.display.console.out(printable(note), highlight=False)

    def line(self) -> str:
        """The latest bar as plain text."""
        bar = self.display.tasks[-1]
        share = f" [{'#' * int(BAR_LETTERS * bar.completed):{BAR_LETTERS}}] {bar.completed:.0%}" if bar.total else ""
        return f"{bar.description}{share}, {bar.elapsed:.0f} s"


@contextmanager
def progress_bars(opening: str | None = None) -> Iterator[Callable[[str], None]]:
    """Bars on a terminal's standard error, and a function that shows a note above them.

    A log or a pipe gets neither. With an `opening` it gets the notes, and the latest bar as a line every few seconds.
    """
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    display = Progress(*columns, console=console, disable=not console.is_terminal, refresh_per_second=4)
    bars = Bars(display, opening)
    with display, watched_by(bars), _lines(bars) if opening and not console.is_terminal else nullcontext():
        yield bars.say


@contextmanager
def _lines(bars: Bars) -> Iterator[None]:
    ended = threading.Event()

    def write() -> None:
        while not ended.wait(LINE_SECONDS):
            print(bars.line(), file=sys.stderr, flush=True)

    writer = threading.Thread(target=write, daemon=True)
    writer.start()
    try:
        yield
    finally:
        ended.set()
        writer.join()
