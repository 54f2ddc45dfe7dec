"""How the templates write figures. `scripts/words.js` does the same for what the page works out itself."""

import re
from collections.abc import Callable


def number(value: float | None, places: int = 0) -> str:
    if value is None:
        return "\N{EN DASH}"
    return f"{round(value, places) + 0.0:,.{places}f}".replace("-", "\N{MINUS SIGN}")


def signed(value: float, places: int = 0) -> str:
    return "+" * (round(value, places) > 0) + number(value, places)


def percent(share: float | None, places: int = 0) -> str:
    return number(None) if share is None else f"{number(100 * share, places)}%"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def sentence(text: str) -> str:
    """With a capital first, and the rest as it is."""
    return text[:1].upper() + text[1:]


def file_name(source: str) -> str:
    """A page gets passed around, so it names no folder or host."""
    return re.split(r"[/\\]", source.rstrip("/\\"))[-1]


FILTERS: dict[str, Callable[..., str]] = {
    each.__name__: each for each in (number, signed, percent, counted, sentence, file_name)
}
