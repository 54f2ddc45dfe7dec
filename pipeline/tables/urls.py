"""Telling a URL from a path, and naming it without its secrets."""

import re
from pathlib import Path

HIDDEN = "***"
WORD = r"(?:[A-Z]?[a-z]{1,12}|[A-Z]{2,5}|v?\d{1,8})"
PLAIN_ZIP = re.compile(rf"{WORD}(?:[-_.]{WORD}){{0,3}}\.(?:zip|ZIP)")
ADDRESS = re.compile(r"\b([a-z][a-z0-9+]+):[/\\]{1,2}([^\s'\"]+)", re.IGNORECASE)
"""Also once it has been taken for a path, and has lost a slash."""


def is_url(source: str | Path) -> bool:
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def source_name(source: str | Path) -> str:
    """How messages and results name a source."""
    return public_address(str(source)) if is_url(source) else str(source)


def public_address(url: str) -> str:
    """The host, and the zip's name if that is plain words and numbers. Any other part of an address may be a key."""
    scheme, _, rest = without_login(url).partition("://")
    host, _, path = rest.partition("/")
    folders, _, name = path.rpartition("/")
    parts = [host, HIDDEN] if folders else [host]
    if name and PLAIN_ZIP.fullmatch(name):
        parts.append(name)
    elif name and not folders:
        parts.append(HIDDEN)
    return f"{scheme}://{'/'.join(parts)}"


def with_public_addresses(message: str) -> str:
    """For a message that repeats what a user typed, which may be an address in the wrong place."""
    return ADDRESS.sub(lambda found: public_address(f"{found[1]}://{found[2]}"), message)


def without_login(url: str) -> str:
    """The address without its name, password and query.

    A password with an unescaped /, ? or # looks like a port and a path. So after a colon, all up to the last @ goes.
    """
    scheme, _, rest = url.partition("://")
    host = re.split("[/?#]", rest)[0]
    if "@" not in rest[len(host) :] or ":" not in re.sub(r"^\[.*\]", "", host):
        rest = host.rpartition("@")[2] + rest[len(host) :]
    elif re.search(r"\?.*=.*@", rest):  # That @ may be part of the query, so what follows it may be a key.
        rest = HIDDEN
    else:
        rest = f"{HIDDEN}@{rest.rpartition('@')[2]}"
    return f"{scheme}://{re.split('[?#]', rest)[0]}"


def without_secrets(message: str, url: str) -> str:
    """A library's message, less each word of the address that `without_login` leaves out."""
    words = set(re.findall(r"\w+", url)) - set(re.findall(r"\w+", without_login(url))) if "://" in url else set()
    return re.sub(r"\w+", lambda word: HIDDEN if word[0] in words else word[0], message)
