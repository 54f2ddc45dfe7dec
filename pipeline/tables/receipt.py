"""How one of the agency's files was read, and what the user may say about that."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pipeline.errors import InputError


@dataclass(frozen=True)
class Choices:
    """What the user says outright about a file: a section of [tables]."""

    sheets: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    read_as: Mapping[str, str] = field(default_factory=dict)
    time_zone: str | None = None
    days: float | None = None
    add_up: bool = False
    partial: bool = False


@dataclass
class Receipt:
    """`kind` is the file's setting under [data], and the name of its section under [tables].

    `columns` leads from each column that such a file may have to the file's own name for it, or to None. `read_as`
    says what some of them were found to hold. `left_out` counts rows by reason. `files` that are alike share a receipt.
    """

    kind: str
    file: str
    files: int = 1
    sheets: list[str] = field(default_factory=list)
    other_sheets: list[str] = field(default_factory=list)
    columns: dict[str, str | None] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    read_as: dict[str, str] = field(default_factory=dict)
    rows: int = 0
    used: int = 0
    left_out: dict[str, int] = field(default_factory=dict)
    total: str = ""


class TableError(InputError):
    """A file is refused. Its `receipt` says how far the reading got, so that the user can correct it."""

    def __init__(self, message: str, receipt: Receipt | None = None) -> None:
        super().__init__(message)
        self.receipt = receipt


def merged(receipts: list[Receipt]) -> tuple[Receipt, ...]:
    """One for each set of files with the same columns."""
    found: dict[str, Receipt] = {}
    for each in receipts:
        if (first := found.setdefault(repr((each.kind, each.columns)), each)) is not each:
            first.files, first.rows, first.used = first.files + 1, first.rows + each.rows, first.used + each.used
            first.left_out = dict(Counter(first.left_out) + Counter(each.left_out))
    return tuple(found.values())
