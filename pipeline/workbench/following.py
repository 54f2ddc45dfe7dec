"""A folder's draft, kept in step with its two files whoever changes them, and the work that is under way on it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.gtfs.feed import Feed
from pipeline.jobs.baseline import read_source
from pipeline.stages import report_progress
from pipeline.tables.urls import is_url, source_name
from pipeline.workbench.draft import Draft
from pipeline.workbench.folder import UndoStep, WorkFolder
from pipeline.workbench.opening import Opened, open_feed
from pipeline.workbench.setup import settings_of
from pipeline.workbench.work import Work


class StaleError(InputError):
    """The request was made on a state that has since changed."""


class Follower:
    """Several threads may use it. `turn` grows whenever the state that the page shows may have changed."""

    def __init__(self, folder: WorkFolder) -> None:
        self.folder, self.lock, self.turn = folder, threading.RLock(), 0
        self.draft: Draft | None = None
        self.latest = np.zeros(0, bool)
        self.work: Work | None = None
        self.loading: Work | None = None
        self.source_name = self.fault = self._tried = self._loaded = ""
        self._source: Feed | None = None
        self._opened: Opened | None = None

    def open(self, source: str) -> None:
        def read() -> None:
            feed = read_source(source)
            self._source, self.source_name, self._opened = feed, source_name(source), None
            # An address may hold a key, so it is given anew at each start.
            self.folder.keep("feed", None if is_url(source) else str(Path(source).resolve()))
            self.load(step)

        with self.lock:
            if self.draft:
                raise InputError("a feed is open in this folder; for another, start the workbench with that one")
            self.folder.catch_up()
            step = self.folder.step
            self.begin_loading(f"Opening {Path(source_name(source)).name}", read, step)

    @contextmanager
    def reading(self) -> Iterator[Draft]:
        with self.lock:
            self.catch_up()
            if self.draft is None:
                raise InputError("no feed is open yet")
            yield self.draft

    @contextmanager
    def editing(self, version: str, despite_fault: bool = False) -> Iterator[Draft]:
        with self.reading() as draft:
            if version != self.folder.step.version:
                raise StaleError(
                    "the plan was changed meanwhile, in another tab or in its files. It now shows as it is; try again"
                )
            if self.loading:
                raise InputError("the new settings are still being worked in; try again in a moment")
            if self.fault and not despite_fault:
                raise InputError(self.fault)
            yield draft

    def decide(self, words: str, text: str) -> None:
        """A text is saved only once it is known to be readable."""
        assert self._opened
        draft = Draft(self._opened, text, self.folder.decisions.name)
        _ = draft.taken
        self.folder.take(UndoStep(words, self.folder.step.settings, text))
        self._show(draft)

    def _show(self, draft: Draft) -> None:
        old = self.draft
        _ = draft.shown
        is_same_feed = old is not None and old.opened.stamp == draft.opened.stamp
        self.latest = draft.plan.shifts != (old.plan.shifts if old and is_same_feed else 0)
        self.draft = draft
        self.turn += 1

    def catch_up(self) -> None:
        """Whoever has changed the files, the state follows them. While they cannot be used, the last one stays."""
        if self.loading and self.loading.is_running:
            return
        if self.loading:
            self.loading = None
            self.turn += 1
        known, fault = (self.folder.step.version, self.fault), ""
        try:
            self.folder.catch_up()
            step, draft, is_busy = self.folder.step, self.draft, self.work and self.work.is_running
            if self._source and step.settings not in (self._loaded, self._tried) and not is_busy:
                self.begin_loading("Working with the new settings", lambda: self.load(step), step)
            elif self._opened and step.settings != self._loaded:
                fault = f"{self.folder.settings.name} was changed, and is not in use; mend it, or undo that"
            elif self._opened and not (draft and draft.opened is self._opened and draft.text == step.decisions):
                self._show(Draft(self._opened, step.decisions, self.folder.decisions.name))
        except InputError as error:
            fault = str(error)
        self.fault = fault
        if known != (self.folder.step.version, fault):
            self.turn += 1

    def load(self, step: UndoStep, is_new: bool = False) -> None:
        assert self._source
        opened = open_feed(self._source, settings_of(step.settings, self.folder.settings), self._opened)
        report_progress(1)
        with self.lock:
            if is_new:
                self.folder.take(step)
            self._opened, self._loaded, self._tried = opened, step.settings, ""
            self._show(Draft(opened, step.decisions, self.folder.decisions.name))

    def begin_loading(self, title: str, load: Callable[[], None], step: UndoStep) -> None:
        self.begin(title, load)
        self.loading, self._tried = self.work, step.settings

    def begin(self, title: str, task: Callable[[], None]) -> None:
        self.check_idle()
        self.turn += 1
        self.work = Work(title, task, self.turn)

    def check_idle(self) -> None:
        if (work := self.work) and work.is_running:
            raise InputError(f"{work.title} is under way; wait for it, or cancel it")
