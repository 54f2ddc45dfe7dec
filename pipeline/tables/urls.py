"""Telling a URL from a path, and naming it without its secrets."""

from pathlib import Path


def is_url(source: str | Path) -> bool:
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def source_name(source: str | Path) -> str:
    """How messages and results name a source."""
    return public_address(str(source)) if is_url(source) else str(source)


def public_address(url: str) -> str:
    """The address without its password and query, which may hold a key."""
    scheme, _, rest = url.partition("?")[0].partition("#")[0].partition("://")
    host, slash, path = rest.partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}"
