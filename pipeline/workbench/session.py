"""A session: one scheduler's folder, the feed that is open in it, and all that can be asked of the two."""

import shlex
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from optimizer.search.workers import local_workers
from pipeline.decisions.decisions import LONGEST_SHIFT_MINUTES, Answer, HoldDecision
from pipeline.errors import InputError
from pipeline.export.folder import RESULTS, check_results
from pipeline.export.report.page import page_text
from pipeline.export.report.proposals import change_data
from pipeline.export.written import read_record
from pipeline.gtfs.feed import Feed
from pipeline.jobs.apply import apply_decisions
from pipeline.jobs.baseline import read_source
from pipeline.network.words import move_words
from pipeline.plurals import counted
from pipeline.stages import report_progress
from pipeline.tables.limits import check_limit
from pipeline.tables.receipt import TableError
from pipeline.tables.urls import is_url, source_name
from pipeline.workbench import setup
from pipeline.workbench.bands import Word, deciding_bands
from pipeline.workbench.draft import Draft, with_holds
from pipeline.workbench.folder import UndoStep, WorkFolder
from pipeline.workbench.mends import connection_mends, rule_mend
from pipeline.workbench.opening import Opened, open_feed
from pipeline.workbench.proposals import Listed, answer_of, answered, plan_the_rest, untroubled
from pipeline.workbench.variants import Variants
from pipeline.workbench.work import Work

ON_SCREEN, TODAY = "/on screen", "/today"
"""They can be compared as variants are, and no variant can have such a name."""


class StaleError(InputError):
    """The request was made on a state that has since changed."""


class Session:
    """Several threads may use it. Each change names the `version` of the files that its author saw.

    `turn` grows whenever the state that the page shows has changed.
    """

    def __init__(self, folder: WorkFolder, source: str | None = None) -> None:
        self.folder = folder
        self.variants = Variants(folder.path / "variants")
        self.turn = 0
        self.work: Work | None = None
        self._lock = threading.RLock()
        self._source: Feed | None = None
        self._source_name = ""
        self._opened: Opened | None = None
        self.draft: Draft | None = None
        self._latest = np.zeros(0, bool)
        self._loading: Work | None = None
        self._tried = self._loaded = self._fault = ""
        self._refused: dict[str, Any] | None = None
        self._planned: dict[str, Any] = folder.recalled("proposals") or {}
        self._results: dict[str, Any] = {}
        if source := source or folder.recalled("feed"):
            self.open(source)

    # What the page reads.

    def state(self, known_turn: int = -1) -> dict[str, Any]:
        """Only the work's progress, for one who knows this turn already."""
        with self._lock:
            self._catch_up()
            work = self.work.shown() if self.work else None
            state = {"turn": self.turn, "stamp": self.draft.opened.stamp if self.draft else None, "work": work}
            if known_turn == self.turn:
                return state
            state |= {"version": self.folder.step.version, "is_loading": bool(self._loading), "fault": self._fault}
            state["most_bytes"] = setup.MOST_UPLOAD_BYTES
            return state | self._shown(self.draft) if self.draft else state

    def page(self) -> str:
        with self._lock:
            state, folder = self.state(), self.folder
            if self.draft is None:
                context = {"title": "Syncbus", "served": True, "folder": folder.path}
                return page_text("workbench/start.html", context, {"state": state}, ["server", "start"])
            words = ["syncbus", "apply", self._source_name, folder.decisions, "--config", folder.settings]
            decisions = tomlkit.item(folder.decisions.resolve().as_posix()).as_string()
            context = {
                "settings_file": folder.settings,
                "results_folder": folder.path / RESULTS,
                "same_command": shlex.join(map(str, [*words, "--out", folder.path / RESULTS])),
                "nightly_line": f"decisions = {{ file = {decisions}, only_taken = true }}",
            }
            return self.draft.opened.report.served(context, state)

    def pairings(self, zone: int, day: int, connections: Sequence[Sequence[int]]) -> dict[str, Any]:
        with self._reading() as draft:
            return draft.opened.report.pairings.at(zone, day, draft.plan, connections)

    def rule_mend(self, version: str, breach: int | None) -> dict[str, Any]:
        with self._editing(version) as draft:
            return rule_mend(draft, self._latest, breach)

    def connection_mends(
        self, version: str, zone: int, lines: Sequence[int], day: int, between: str, wait: str
    ) -> dict[str, Any]:
        with self._editing(version) as draft:
            return connection_mends(draft, zone, lines, day, between, wait)

    def compare(self, first: str, second: str) -> dict[str, Any]:
        with self._reading() as draft:
            opened = draft.opened
            known = {ON_SCREEN: draft, TODAY: Draft(opened, "", TODAY)}
            old, new = (known.get(name) or Draft(opened, self.variants.text(name), name) for name in (first, second))
            change = change_data(opened.network, opened.catalogue, opened.teller.change(new.plan, old.plan))
            moved = int(np.count_nonzero(old.plan.shifts != new.plan.shifts))
            return {"first": old.figures, "second": new.figures, "moved": moved, **change}

    def result(self, name: str) -> Path:
        """A file that was handed on for what is on screen."""
        with self._reading():
            if name not in (self._current_results() or {}).get("files", ()):
                raise InputError(f"there is no {name} for what is on screen; write the feed and the papers again")
            return self.folder.path / RESULTS / name

    # Decisions.

    def move(self, version: str, trips: Sequence[int], minutes: int | None) -> None:
        """By so many minutes more, or back to today's times. The same departures on other days move with them."""
        with self._editing(version) as draft:
            departures, network = draft.opened.departures, draft.opened.network
            if max(trips, default=0) >= len(departures):
                raise InputError("the feed has no such trip")
            own = np.flatnonzero(np.isin(departures, departures[list(trips)]))
            shifts = 0 * own if minutes is None else draft.plan.shifts[own] + minutes
            check_limit(np.abs(shifts).max(initial=0), LONGEST_SHIFT_MINUTES, "the move", "minutes", "move by fewer")
            routes = dict.fromkeys(draft.opened.teller.words.route_words[network.trips.route.iloc[own]])
            words = f"{counted(len(own), 'trip')} of {', '.join(routes)}, {move_words(minutes or 0)}"
            self._decide(words, draft.moved(own.tolist(), shifts.tolist()))

    def change(
        self, version: str, words: str, trips: Sequence[int], minutes: Sequence[int], holds: Sequence[HoldDecision]
    ) -> None:
        """Take a mend that was offered."""
        with self._editing(version) as draft:
            self._decide(words, with_holds(draft.moved(trips, minutes), holds))

    def forget(self, version: str, kind: str, line: int) -> None:
        with self._editing(version) as draft:
            text = draft.without(kind, [line])
            self._decide(f"Forgot: {getattr(draft.decisions, kind)[line]}", text)

    def answer(self, version: str, name: str, answer: Answer | None, edits: Sequence[int] | None = None) -> None:
        with self._editing(version) as draft:
            done = {"take": "taken", "leave": "left", "reject": "rejected", None: "open again"}[answer]
            words = f"Proposal {name} {done if edits is None else 'partly taken'}"
            self._decide(words, answered(draft, self._proposals(draft), [name], answer, edits))

    def take_all(self, version: str) -> None:
        with self._editing(version) as draft:
            names = untroubled(draft, listed := self._proposals(draft))
            self._decide(f"{counted(len(names), 'proposal')} taken", answered(draft, listed, names, "take"))

    def go(self, version: str, steps: int) -> None:
        """Undo with -1, and redo with 1. It is also the way back from a file that cannot be used."""
        with self._editing(version, despite_fault=True):
            self.folder.go(steps)
            self._refused = None
            self.turn += 1

    def keep_variant(self, version: str, name: str) -> None:
        with self._editing(version) as draft:
            self.variants.keep(name.strip(), draft.text)
            self.turn += 1

    def open_variant(self, version: str, name: str) -> None:
        with self._editing(version):
            self._decide(f"Variant {name} opened", self.variants.text(name))

    def delete_variant(self, version: str, name: str) -> None:
        with self._editing(version):
            self.variants.delete(name)
            self.turn += 1

    # The feed, the settings and the agency's files.

    def open(self, source: str) -> None:
        def read() -> None:
            feed = read_source(source)
            self._source, self._source_name, self._opened = feed, source_name(source), None
            # An address may hold a key, so it is given anew at each start.
            self.folder.keep("feed", None if is_url(source) else str(Path(source).resolve()))
            self._load(step)

        with self._lock:
            if self.draft:
                raise InputError("a feed is open in this folder; for another, start the workbench with that one")
            self.folder.catch_up()
            step = self.folder.step
            self._begin_loading(f"Opening {Path(source_name(source)).name}", read, step)

    def set(self, version: str, changes: setup.Changes, words: str = "") -> None:
        """They are saved once they are known to work, so that the files are always fit for a nightly run."""

        def load() -> None:
            try:
                self._load(step, is_new=True)
            except InputError as error:
                kinds = [keys[1] for keys, _ in changes if keys[0] in ("data", "tables")]
                if not kinds:
                    raise
                receipt = asdict(error.receipt) if isinstance(error, TableError) and error.receipt else None
                self._refused = {"kind": kinds[-1], "why": str(error), "receipt": receipt, "changes": changes}

        with self._editing(version):
            old = self.folder.step
            step = UndoStep(
                words or setup.change_words(changes), setup.with_settings(old.settings, changes), old.decisions
            )
            setup.settings_of(step.settings, self.folder.settings)
            self._begin_loading("Working with the new settings", load, old)
            self._refused = None

    def freeze(self, version: str, routes: Sequence[int]) -> None:
        with self._editing(version) as draft:
            changes = setup.freezing(draft.opened.network, self.folder.step.settings, routes)
            self.set(version, changes, f"{counted(len(routes), 'route')} frozen")

    def decide_bands(self, version: str, bands: Sequence[int], word: Word, minutes: float | None) -> None:
        with self._editing(version) as draft:
            retiming = draft.opened.baseline.retiming
            self.set(version, *deciding_bands(retiming, self.folder.step.settings, bands, word, minutes))

    def place_for(self, kind: str, name: str, size: int) -> Path:
        """Where to put a file that is about to arrive. Raises InputError if it would be refused by its size."""
        if kind not in setup.MOST_UPLOAD_BYTES:
            raise InputError(f'there is no kind of file called "{kind}"')
        check_limit(size, setup.MOST_UPLOAD_BYTES[kind], name, "bytes")
        with self._lock:
            self._check_idle()
        return setup.free_place(self.folder.path / "data", name)

    def add(self, version: str, kind: str, file: Path) -> None:
        if kind == setup.FEED:
            self.open(str(file))
            return
        with self._editing(version):
            self.set(
                version, setup.adding(kind, file, self.folder.step.settings, self.folder.settings), f"{file.name} added"
            )

    # Work that takes longer.

    def plan(self, version: str) -> None:
        def work() -> None:
            with local_workers(draft.opened.settings.search.cores) as workers:
                listed, reason = plan_the_rest(draft, earlier, workers)
            report_progress(1)
            planned = {
                "numbering": draft.opened.numbering,
                "stamp": self._valued_under(draft),
                "listed": listed,
                "reason": reason,
            }
            with self._lock:
                self.folder.keep("proposals", planned)
                self._planned = planned
                self.turn += 1

        with self._editing(version) as draft:
            earlier = self._proposals(draft)
            self._begin("Planning", work)

    def hand_on(self, version: str) -> None:
        def work() -> None:
            self._results = {}
            apply_decisions(opened.baseline, draft.decisions, self.folder.decisions, out, opened.settings)
            names = sorted(dict(read_record(out, RESULTS) or ()))
            with self._lock:
                self._results = {"version": version, "files": names}
                self.turn += 1

        with self._editing(version) as draft:
            if draft.breaches:
                raise InputError(f"first mend the {counted(len(draft.breaches), 'broken rule')}")
            opened, out = draft.opened, self.folder.path / RESULTS
            check_results(out, "apply", opened.settings, [self._source_name, self.folder.decisions])
            self._begin("Writing the feed and the papers", work)

    def cancel(self) -> None:
        if self.work:
            self.work.cancel()

    # How the state follows the files.

    @contextmanager
    def _reading(self) -> Iterator[Draft]:
        with self._lock:
            self._catch_up()
            if self.draft is None:
                raise InputError("no feed is open yet")
            yield self.draft

    @contextmanager
    def _editing(self, version: str, despite_fault: bool = False) -> Iterator[Draft]:
        with self._reading() as draft:
            if version != self.folder.step.version:
                raise StaleError(
                    "the plan was changed meanwhile, in another tab or in its files. It now shows as it is; try again"
                )
            if self._loading:
                raise InputError("the new settings are still being worked in; try again in a moment")
            if self._fault and not despite_fault:
                raise InputError(self._fault)
            yield draft

    def _decide(self, words: str, text: str) -> None:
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
        self._latest = draft.plan.shifts != (old.plan.shifts if old and is_same_feed else 0)
        self.draft = draft
        self.turn += 1

    def _catch_up(self) -> None:
        """Whoever has changed the files, the state follows them. While they cannot be used, the last one stays."""
        if self._loading and self._loading.is_running:
            return
        if self._loading:
            self._loading = None
            self.turn += 1
        known, fault = (self.folder.step.version, self._fault), ""
        try:
            self.folder.catch_up()
            step = self.folder.step
            if (
                self._source
                and step.settings not in (self._loaded, self._tried)
                and not (self.work and self.work.is_running)
            ):
                self._begin_loading("Working with the new settings", lambda: self._load(step), step)
            elif self._opened and step.settings != self._loaded:
                fault = f"{self.folder.settings.name} was changed, and is not in use; mend it, or undo that"
            elif self._opened and not (
                self.draft and self.draft.opened is self._opened and self.draft.text == step.decisions
            ):
                self._show(Draft(self._opened, step.decisions, self.folder.decisions.name))
        except InputError as error:
            fault = str(error)
        self._fault = fault
        if known != (self.folder.step.version, fault):
            self.turn += 1

    def _load(self, step: UndoStep, is_new: bool = False) -> None:
        assert self._source
        opened = open_feed(self._source, setup.settings_of(step.settings, self.folder.settings), self._opened)
        report_progress(1)
        with self._lock:
            if is_new:
                self.folder.take(step)
            self._opened, self._loaded, self._tried = opened, step.settings, ""
            self._show(Draft(opened, step.decisions, self.folder.decisions.name))

    def _begin_loading(self, title: str, load: Callable[[], None], step: UndoStep) -> None:
        self._begin(title, load)
        self._loading, self._tried = self.work, step.settings

    def _begin(self, title: str, task: Callable[[], None]) -> None:
        self._check_idle()
        self.turn += 1
        self.work = Work(title, task, self.turn)

    def _check_idle(self) -> None:
        if self.work and self.work.is_running:
            raise InputError(f"{self.work.title} is under way; wait for it, or cancel it")

    # The state's parts.

    def _proposals(self, draft: Draft) -> list[Listed]:
        return self._planned["listed"] if self._planned.get("numbering") == draft.opened.numbering else []

    def _valued_under(self, draft: Draft) -> str:
        return draft.opened.settings.model_dump_json(exclude={"decisions"})

    def _current_results(self) -> dict[str, Any] | None:
        return self._results if self._results.get("version") == self.folder.step.version else None

    def _shown(self, draft: Draft) -> dict[str, Any]:
        opened, settings = draft.opened, draft.opened.settings
        planned = None
        if self._planned.get("numbering") == opened.numbering:
            planned = {
                "reason": self._planned["reason"],
                "is_stale": self._planned["stamp"] != self._valued_under(draft),
            }
        files = {kind: value if isinstance(value, tuple) else (value,) for kind, value in settings.data if value}
        return {
            **draft.shown,
            "to_undo": self.folder.to_undo,
            "to_redo": self.folder.to_redo,
            "proposals": [each | {"answer": answer_of(draft, each)} for each in self._proposals(draft)],
            "planned": planned,
            "variants": [
                {"name": name, "is_shown": self.variants.text(name) == draft.text} for name in self.variants.names()
            ],
            "settings": settings.model_dump(mode="json", include={"rules", "holds", "demand"}),
            "frozen": setup.frozen_routes(opened.network, settings),
            "fixed": np.flatnonzero(~opened.baseline.rulebook.movable).tolist(),
            "files": {kind: [path.name for path in paths] for kind, paths in files.items()},
            "receipts": [asdict(each) for each in opened.baseline.model.receipts],
            "refused": self._refused,
            "results": self._current_results(),
        }
