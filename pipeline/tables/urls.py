"""Telling a URL from a path, and naming it without its secrets."""

import re
from pathlib import Path

HIDDEN = "***"


def is_url(source: str | Path) -> bool:
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def source_name(source: str | Path) -> str:
    """How messages and results name a source."""
    return public_address(str(source)) if is_url(source) else str(source)


def public_address(url: str) -> str:
    """The address without its password and query, which may hold a key.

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
    """A library's message, less each word of the address that `public_address` leaves out."""
    words = set(re.findall(r"\w+", url)) - set(re.findall(r"\w+", public_address(url))) if "://" in url else set()
    return re.sub(r"\w+", lambda word: HIDDEN if word[0] in words else word[0], message)
