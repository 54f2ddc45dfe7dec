"""A session: all that can be asked of one scheduler's folder, and of the feed that is open in it."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from optimizer.search.workers import local_workers
from pipeline.decisions.decisions import LONGEST_SHIFT_MINUTES, Answer, HoldDecision
from pipeline.errors import InputError
from pipeline.export.folder import RESULTS, check_results
from pipeline.export.report.proposals import change_data
from pipeline.export.written import read_record
from pipeline.jobs.apply import apply_decisions
from pipeline.network.words import move_words
from pipeline.plurals import counted
from pipeline.stages import report_progress
from pipeline.tables.limits import check_limit
from pipeline.tables.receipt import TableError
from pipeline.workbench import setup
from pipeline.workbench.bands import Word, deciding_bands
from pipeline.workbench.draft import Draft, with_holds
from pipeline.workbench.folder import UndoStep, WorkFolder
from pipeline.workbench.following import Follower
from pipeline.workbench.mends import connection_mends, rule_mend
from pipeline.workbench.proposals import Listed, answered, plan_the_rest, untroubled
from pipeline.workbench.variants import Variants

ON_SCREEN, TODAY = "/on screen", "/today"
"""They can be compared as variants are, and no variant can have such a name."""


class Session:
    """Each change names the `version` of the files that its author saw."""

    def __init__(self, folder: WorkFolder, source: str | None = None) -> None:
        self.folder, self.follower, self.variants = folder, Follower(folder), Variants(folder.path / "variants")
        self.refused: dict[str, Any] | None = None
        self.planned: dict[str, Any] = folder.recalled("proposals") or {}
        self.results: dict[str, Any] = {}
        if source := source or folder.recalled("feed"):
            self.follower.open(source)

    def proposals(self, draft: Draft) -> list[Listed]:
        return self.planned["listed"] if self.planned.get("numbering") == draft.opened.numbering else []

    def current_results(self) -> dict[str, Any] | None:
        return self.results if self.results.get("version") == self.folder.step.version else None

    def pairings(self, zone: int, day: int, connections: Sequence[Sequence[int]]) -> dict[str, Any]:
        with self.follower.reading() as draft:
            return draft.opened.report.pairings.at(zone, day, draft.plan, connections)

    def rule_mend(self, version: str, breach: int | None) -> dict[str, Any]:
        with self.follower.editing(version) as draft:
            return rule_mend(draft, self.follower.latest, breach)

    def connection_mends(
        self, version: str, zone: int, lines: Sequence[int], day: int, between: str, wait: str
    ) -> dict[str, Any]:
        with self.follower.editing(version) as draft:
            return connection_mends(draft, zone, lines, day, between, wait)

    def compare(self, first: str, second: str) -> dict[str, Any]:
        with self.follower.reading() as draft:
            opened, known = draft.opened, {ON_SCREEN: draft, TODAY: Draft(draft.opened, "", TODAY)}
            old, new = (known.get(name) or Draft(opened, self.variants.text(name), name) for name in (first, second))
            change = change_data(opened.network, opened.catalogue, opened.teller.change(new.plan, old.plan))
            moved = int(np.count_nonzero(old.plan.shifts != new.plan.shifts))
            return {"first": old.figures, "second": new.figures, "moved": moved, **change}

    def result(self, name: str) -> Path:
        """A file that was handed on for what is on screen."""
        with self.follower.reading():
            if name not in (self.current_results() or {}).get("files", ()):
                raise InputError(f"there is no {name} for what is on screen; write the feed and the papers again")
            return self.folder.path / RESULTS / name

    def move(self, version: str, trips: Sequence[int], minutes: int | None) -> None:
        """By so many minutes more, or back to today's times. The same departures on other days move with them."""
        with self.follower.editing(version) as draft:
            departures, network = draft.opened.departures, draft.opened.network
            if max(trips, default=0) >= len(departures):
                raise InputError("the feed has no such trip")
            own = np.flatnonzero(np.isin(departures, departures[list(trips)]))
            shifts = 0 * own if minutes is None else draft.plan.shifts[own] + minutes
            check_limit(np.abs(shifts).max(initial=0), LONGEST_SHIFT_MINUTES, "the move", "minutes", "move by fewer")
            routes = dict.fromkeys(draft.opened.teller.words.route_words[network.trips.route.iloc[own]])
            words = f"{counted(len(own), 'trip')} of {', '.join(routes)}, {move_words(minutes or 0)}"
            self.follower.decide(words, draft.moved(own.tolist(), shifts.tolist()))

    def change(
        self, version: str, words: str, trips: Sequence[int], minutes: Sequence[int], holds: Sequence[HoldDecision]
    ) -> None:
        """Take a mend that was offered."""
        with self.follower.editing(version) as draft:
            self.follower.decide(words, with_holds(draft.moved(trips, minutes), holds))

    def forget(self, version: str, kind: str, line: int) -> None:
        with self.follower.editing(version) as draft:
            text = draft.without(kind, [line])
            self.follower.decide(f"Forgot: {getattr(draft.decisions, kind)[line]}", text)

    def answer(self, version: str, name: str, answer: Answer | None, edits: Sequence[int] | None = None) -> None:
        with self.follower.editing(version) as draft:
            done = {"take": "taken", "leave": "left", "reject": "rejected", None: "open again"}[answer]
            words = f"Proposal {name} {done if edits is None else 'partly taken'}"
            self.follower.decide(words, answered(draft, self.proposals(draft), [name], answer, edits))

    def take_all(self, version: str) -> None:
        with self.follower.editing(version) as draft:
            names = untroubled(draft, listed := self.proposals(draft))
            self.follower.decide(f"{counted(len(names), 'proposal')} taken", answered(draft, listed, names, "take"))

    def go(self, version: str, steps: int) -> None:
        """Undo with -1, and redo with 1. It is also the way back from a file that cannot be used."""
        with self.follower.editing(version, despite_fault=True):
            self.folder.go(steps)
            self.refused = None
            self.follower.turn += 1

    def keep_variant(self, version: str, name: str) -> None:
        with self.follower.editing(version) as draft:
            self.variants.keep(name.strip(), draft.text)
            self.follower.turn += 1

    def open_variant(self, version: str, name: str) -> None:
        with self.follower.editing(version):
            self.follower.decide(f"Variant {name} opened", self.variants.text(name))

    def delete_variant(self, version: str, name: str) -> None:
        with self.follower.editing(version):
            self.variants.delete(name)
            self.follower.turn += 1

    def set(self, version: str, changes: setup.Changes, words: str = "") -> None:
        """They are saved once they are known to work, so that the files are always fit for a nightly run."""

        def load() -> None:
            try:
                self.follower.load(step, is_new=True)
            except InputError as error:
                kinds = [keys[1] for keys, _ in changes if keys[0] in ("data", "tables")]
                if not kinds:
                    raise
                receipt = asdict(error.receipt) if isinstance(error, TableError) and error.receipt else None
                self.refused = {"kind": kinds[-1], "why": str(error), "receipt": receipt, "changes": changes}

        with self.follower.editing(version):
            old, words = self.folder.step, words or setup.change_words(changes)
            step = UndoStep(words, setup.with_settings(old.settings, changes), old.decisions)
            setup.settings_of(step.settings, self.folder.settings)
            self.follower.begin_loading("Working with the new settings", load, old)
            self.refused = None

    def freeze(self, version: str, routes: Sequence[int]) -> None:
        with self.follower.editing(version) as draft:
            changes = setup.freezing(draft.opened.network, self.folder.step.settings, routes)
            self.set(version, changes, f"{counted(len(routes), 'route')} frozen")

    def decide_bands(self, version: str, bands: Sequence[int], word: Word, minutes: float | None) -> None:
        with self.follower.editing(version) as draft:
            retiming = draft.opened.baseline.retiming
            self.set(version, *deciding_bands(retiming, self.folder.step.settings, bands, word, minutes))

    def place_for(self, kind: str, name: str, size: int) -> Path:
        """Where to put a file that is about to arrive. Raises InputError if it would be refused by its size."""
        if kind not in setup.MOST_UPLOAD_BYTES:
            raise InputError(f'there is no kind of file called "{kind}"')
        check_limit(size, setup.MOST_UPLOAD_BYTES[kind], name, "bytes")
        self.follower.check_idle()
        return setup.free_place(self.folder.path / "data", name)

    def add(self, version: str, kind: str, file: Path) -> None:
        if kind == setup.FEED:
            self.follower.open(str(file))
            return
        with self.follower.editing(version):
            changes = setup.adding(kind, file, self.folder.step.settings, self.folder.settings)
            self.set(version, changes, f"{file.name} added")

    def plan(self, version: str) -> None:
        def work() -> None:
            with local_workers(opened.settings.search.cores) as workers:
                listed, reason = plan_the_rest(draft, earlier, workers)
            report_progress(1)
            planned = {"numbering": opened.numbering, "stamp": opened.valued_under, "listed": listed, "reason": reason}
            with self.follower.lock:
                self.folder.keep("proposals", planned)
                self.planned = planned
                self.follower.turn += 1

        with self.follower.editing(version) as draft:
            opened, earlier = draft.opened, self.proposals(draft)
            self.follower.begin("Planning", work)

    def hand_on(self, version: str) -> None:
        def work() -> None:
            self.results = {}
            apply_decisions(opened.baseline, draft.decisions, self.folder.decisions, out, opened.settings)
            with self.follower.lock:
                self.results = {"version": version, "files": sorted(dict(read_record(out, RESULTS) or ()))}
                self.follower.turn += 1

        with self.follower.editing(version) as draft:
            if draft.breaches:
                raise InputError(f"first mend the {counted(len(draft.breaches), 'broken rule')}")
            opened, out = draft.opened, self.folder.path / RESULTS
            check_results(out, "apply", opened.settings, [self.follower.source_name, self.folder.decisions])
            self.follower.begin("Writing the feed and the papers", work)

    def cancel(self) -> None:
        if self.follower.work:
            self.follower.work.cancel()
