"""Nouns that agree with a number."""


def plural(count: int, noun: str, many: str = "") -> str:
    return noun if count == 1 else many or f"{noun}s"


def counted(count: int, noun: str, many: str = "") -> str:
    """Such as "1 trip" or "1,200 trips"."""
    return f"{count:,} {plural(count, noun, many)}"
