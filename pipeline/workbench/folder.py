"""A workbench's folder. Its state is the settings and the decisions file; the steps that led there can be undone."""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.decisions.decisions import Decisions
from pipeline.decisions.file import TABLE_SUFFIXES, file_text
from pipeline.errors import InputError
from pipeline.publishing.replacing import replace_file, rewrite_text
from pipeline.settings import load_settings
from pipeline.settings.loading import toml_text

SETTINGS, DECISIONS, OWN = "syncbus.toml", "decisions.toml", ".workbench"
KEPT_STEPS = 200
OUTSIDE = "A change made outside the workbench"
FIRST_SETTINGS = f"""# Settings for Syncbus. The workbench keeps your comments when it changes them.

[decisions]
file = "{DECISIONS}"
only_taken = true
"""


class UndoStep(NamedTuple):
    """The texts of the two files, and the `words` for the change that led to them."""

    words: str
    settings: str
    decisions: str

    @property
    def version(self) -> str:
        return hashlib.sha256(json.dumps(self[1:]).encode()).hexdigest()[:16]


class WorkFolder:
    """`config` is a settings file to use in place of the folder's own."""

    def __init__(self, path: Path, config: Path | None = None) -> None:
        self.path = path
        self.settings = config or path / SETTINGS
        self._steps = path / OWN / "steps"
        self._steps.mkdir(parents=True, exist_ok=True)
        if not (config or self.settings.exists()):
            rewrite_text(self.settings, FIRST_SETTINGS)
        self.decisions = load_settings(self.settings).decisions.file or path / DECISIONS
        if self.decisions.suffix.lower() in TABLE_SUFFIXES:
            raise InputError(f"{self.settings}: decisions.file is a table; the workbench needs a file that ends .toml")
        if not self.decisions.exists():
            rewrite_text(self.decisions, file_text(Decisions()))
        files = [str(each.resolve()) for each in (self.settings, self.decisions)]
        self._position = self.recalled("position") or 0
        if self.recalled("files") != files or not (step := self._step(self._position)):
            # Steps that were taken in other files must never be undone into these.
            shutil.rmtree(self._steps)
            self._steps.mkdir()
            self.keep("files", files)
            self._record(0, step := self._on_disk(""))
        self.step: UndoStep = step

    def recalled(self, name: str) -> Any:
        """What `keep` was last given under this name. None of it is the scheduler's word, so damage only loses it."""
        with suppress(OSError, ValueError):
            return json.loads((self.path / OWN / f"{name}.json").read_bytes())
        return None

    def keep(self, name: str, value: object) -> None:
        replace_file(self.path / OWN / f"{name}.json", json.dumps(value).encode())

    def catch_up(self) -> None:
        """A change that somebody else has made to the files becomes a step."""
        if (found := self._on_disk(OUTSIDE))[1:] != self.step[1:]:
            self._record(self._position + 1, found)

    def take(self, step: UndoStep) -> None:
        if step[1:] != self.step[1:]:
            self._write(step)
            self._record(self._position + 1, step)

    def go(self, steps: int) -> None:
        """Undo with -1, and redo with 1."""
        if step := self._step(self._position + steps):
            self._write(step)
            self._stand(self._position + steps, step)

    @property
    def to_undo(self) -> str | None:
        return self.step.words if self._file(self._position - 1).exists() else None

    @property
    def to_redo(self) -> str | None:
        step = self._step(self._position + 1)
        return step.words if step else None

    def _on_disk(self, words: str) -> UndoStep:
        return UndoStep(words, toml_text(self.settings), toml_text(self.decisions))

    def _write(self, step: UndoStep) -> None:
        if self._on_disk("")[1:] != self.step[1:]:
            raise InputError("the files were changed outside the workbench meanwhile, so this change was not made")
        if step.settings != self.step.settings:
            rewrite_text(self.settings, step.settings)
        if step.decisions != self.step.decisions:
            rewrite_text(self.decisions, step.decisions)

    def _record(self, position: int, step: UndoStep) -> None:
        for file in self._steps.glob("[0-9]*.json"):
            if not position - KEPT_STEPS <= int(file.stem) <= position:
                file.unlink()
        replace_file(self._file(position), json.dumps(step).encode())
        self._stand(position, step)

    def _stand(self, position: int, step: UndoStep) -> None:
        self.keep("position", position)
        self._position, self.step = position, step

    def _file(self, position: int) -> Path:
        return self._steps / f"{position}.json"

    def _step(self, position: int) -> UndoStep | None:
        with suppress(OSError, ValueError, TypeError):
            return UndoStep(*json.loads(self._file(position).read_bytes()))
        return None
