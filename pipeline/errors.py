"""What can be wrong: errors that stop a run, and flaws in the input that do not."""

from collections.abc import Sequence
from dataclasses import dataclass


class SyncbusError(Exception):
    """A run could not finish. The message says why."""


class InputError(SyncbusError):
    """A feed, a data file or a setting cannot be used. The message names the place and the remedy."""


class ServerBusyError(InputError):
    """A server wants fewer requests. `wait_seconds` is how long it asks to be left alone, or 0 if it does not say."""

    def __init__(self, message: str, wait_seconds: float = 0) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds


class DamageError(SyncbusError):
    """A file that Syncbus stored is missing or damaged."""


class VerificationError(SyncbusError):
    """A revised feed failed its checks, so it was not written."""


class InvalidFeedError(VerificationError):
    """A validator finds errors in a revised feed that its source lacks. `found` has them in words."""

    def __init__(self, codes: str) -> None:
        super().__init__(f"the validator finds errors that the source lacks: {codes}")
        self.found = codes.replace("_", " ")


@dataclass(frozen=True)
class Flaw:
    """One kind of flaw: what it is and what was done about it, how often it occurs, and one place where it does."""

    kind: str
    message: str
    count: int
    example: str

    def __str__(self) -> str:
        several = f"{self.count}, such as " if self.count > 1 else ""
        return f"{self.message} ({several}{self.example})"


class Flaws(list[Flaw]):
    def note(self, kind: str, message: str, examples: Sequence[object], prefix: str = "") -> None:
        """Record a flaw if there is any example of it."""
        if len(examples):
            self.append(Flaw(kind, message, len(examples), f"{prefix}{next(iter(examples))}"))
