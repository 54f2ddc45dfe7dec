"""Telling a URL from a path, and naming it without its secrets."""

from pathlib import Path
from urllib.parse import urlsplit


def is_url(source: str | Path) -> bool:
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def source_name(source: str | Path) -> str:
    """How messages and results name a source. A URL loses its password and query, which may hold a key."""
    if not is_url(source):
        return str(source)
    try:
        parts = urlsplit(str(source))
    except ValueError:
        return "the URL"
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
