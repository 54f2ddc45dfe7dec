"""When a real-time address may be asked next. It is kept in a file, since one run of the collector follows another."""

from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel

from pipeline.publishing.replacing import replace_file

DAY_SECONDS = 86_400
LONGEST_BACKOFF_SECONDS = 3600
SLOWEST_SECONDS = 120
"""The longest gap that a refusal leaves once messages arrive again. Beyond it, visits are missed."""


class PollingPace(BaseModel):
    """`asked`, `refused` and `resumes` are in seconds since 1970: the last request, and the last wait's start and end.

    `slowed_seconds` is the gap between requests for a day after that refusal.
    """

    format_version: Literal[1] = 1
    asked: float = 0
    refused: float = 0
    resumes: float = 0
    slowed_seconds: float = 0

    @classmethod
    def read(cls, path: Path, now: float) -> Self:
        """One that is damaged, or dates from before the clock was put back, counts for nothing."""
        with suppress(OSError, ValueError):
            if (pace := cls.model_validate_json(path.read_bytes())).asked <= now:
                return pace
        return cls()

    def write(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, self.model_dump_json().encode())

    def due(self, every_seconds: float) -> float:
        return max(self.resumes, self.asked + self._gap(every_seconds, SLOWEST_SECONDS))

    def refuse(self, now: float, wait_seconds: float, every_seconds: float) -> None:
        """Each refusal doubles the gap. The wait is that long too, unless the server asks for more, up to a day."""
        is_in_a_row = self.asked - self.resumes < self._gap(every_seconds, SLOWEST_SECONDS)
        gap = self._gap(every_seconds, LONGEST_BACKOFF_SECONDS if is_in_a_row else SLOWEST_SECONDS)
        self.slowed_seconds = min(2 * gap, LONGEST_BACKOFF_SECONDS)
        self.refused = now
        self.resumes = now + max(min(wait_seconds, DAY_SECONDS), self.slowed_seconds)

    def _gap(self, every_seconds: float, most_seconds: float) -> float:
        is_slowed = self.asked < self.refused + DAY_SECONDS
        return max(every_seconds, min(self.slowed_seconds, most_seconds) if is_slowed else 0)
