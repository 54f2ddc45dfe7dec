"""A job's stages as Prefect tasks, with their progress, and with each failure's cause in one line."""

import logging
import re
from collections.abc import Callable
from typing import Generic
from uuid import UUID

from prefect import task
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed, State

from flows.faults import FORESEEN
from flows.showing import as_markdown
from pipeline.printable import printable
from pipeline.stages import Value, Watcher

PROGRESS_STEP = 0.1


class Sealed(Generic[Value]):
    """Keeps a value out of Prefect's sight: it would walk through every table in a task's arguments and result."""

    def __init__(self, value: Value) -> None:
        self.value = value


class Tasks(Watcher):
    """Runs each stage of one feed as a task of the present flow, and within it as the watcher `beside` would."""

    def __init__(self, feed: str, beside: Watcher | None = None) -> None:
        self.feed = feed
        self.beside = beside or Watcher()
        self.bar: UUID | None = None
        self.shown = 0.0
        logging.getLogger("prefect.task_runs").addFilter(_is_not_foreseen)

    def run(self, name: str, work: Callable[[], Value]) -> Value:
        # Prefect reads braces in a run's name as a template.
        label = f"{self.feed}: {name}".replace("{", "{{").replace("}", "}}")

        @task(name=name, task_run_name=label, cache_policy=NO_CACHE, persist_result=False)
        def as_task() -> Sealed[Value]:
            self.bar, self.shown = None, 0.0
            value = self.beside.run(name, work)
            if self.bar:
                update_progress_artifact(self.bar, 100)
            return Sealed(value)

        return as_task().value

    def say(self, note: str) -> None:
        self.beside.say(note)

    def progress(self, share: float) -> None:
        self.beside.progress(share)
        if self.bar is None:
            self.bar = create_progress_artifact(100 * share, description=self.feed)  # type: ignore[assignment]
        elif share >= self.shown + PROGRESS_STEP:
            update_progress_artifact(self.bar, 100 * share)
            self.shown = share


def show_result(name: str, status: str, message: str, lines: list[str]) -> None:
    """An artifact under the feed's name, so that the UI lists its results night by night."""
    text = f"## {as_markdown(name)}\n\n**{status}**: {as_markdown(message)}\n\n"
    text += "".join(f"- {as_markdown(line)}\n" for line in lines)
    create_markdown_artifact(text, key=re.sub(r"[^a-z0-9]", "-", f"feed-{name}".lower()), description=name)


def failure(error: BaseException) -> State:
    """The state of a flow run that this error ended. Its result raises the error again."""
    return Failed(message=cause(error), data=error)


def cause(error: BaseException) -> str:
    text = printable(" ".join(str(error).split()))
    if isinstance(error, MemoryError):
        return "out of memory"
    return text if isinstance(error, FORESEEN) else f"{type(error).__name__}: {text}"


def _is_not_foreseen(record: logging.LogRecord) -> bool:
    """Keeps a foreseen fault's traceback out of the log. The task's last line still gives the cause."""
    return not (record.exc_info and isinstance(record.exc_info[1], FORESEEN))
