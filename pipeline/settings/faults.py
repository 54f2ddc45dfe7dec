"""The parts of a message about a TOML file whose values were refused."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails


def first_fault(error: ValidationError) -> ErrorDetails:
    """An unknown key comes first: it is often a misspelling of one that is then missing."""
    return min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")


def key_of(fault: ErrorDetails) -> str:
    """Such as rules.freeze[2].routes, with lists counted from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")


def reason_of(fault: ErrorDetails) -> str:
    reason = fault["msg"].removeprefix("Value error, ")
    return reason[0].lower() + reason[1:]
