"""Flaws in the input that do not stop a run."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Flaw:
    """One kind of flaw: what it is and what was done about it, how often it occurs, and one place where it does."""

    kind: str
    message: str
    count: int
    example: str

    def __str__(self) -> str:
        return (
            f"{self.message} ({self.count}, such as {self.example})"
            if self.count > 1
            else f"{self.message} ({self.example})"
        )


class Flaws(list[Flaw]):
    def note(self, kind: str, message: str, examples: Sequence[object], prefix: str = "") -> None:
        """Record a flaw if there is any example of it."""
        if len(examples):
            self.append(Flaw(kind, message, len(examples), f"{prefix}{next(iter(examples))}"))
