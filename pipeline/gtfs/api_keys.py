"""An API key: how it goes into a request, and how it is kept from other hosts, messages and logs."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from urllib.parse import quote, quote_plus, unquote_plus

import httpx


@dataclass(frozen=True)
class Key:
    """An API key, and the name of the header or else of the query parameter that carries it."""

    value: str = field(repr=False)
    header: str | None = None
    query: str | None = None


def addressed(address: httpx.URL, home: httpx.URL, key: Key | None) -> tuple[httpx.URL, dict[str, str]]:
    """The address and the headers of one request. Only the host that the user named gets the key."""
    if key is None:
        return address, {}
    if (address.host, address.port) == (home.host, home.port) and address.scheme in (home.scheme, "https"):
        if key.header:
            return address, {key.header: key.value}
        return address.copy_set_param(key.query or "", key.value), {}
    # A redirect often repeats the query. The rest of it stays byte for byte, since it may be signed.
    parts = address.query.decode().split("&")
    kept = "&".join(part for part in parts if key.value not in (part.partition("=")[2], _value(part)))
    address = address.copy_with(query=kept.encode() or None)
    if without_key(str(address), key) != str(address):
        raise ValueError("it redirects to another host with the API key in the address")
    return address, {}


def _value(parameter: str) -> str:
    return unquote_plus(parameter.partition("=")[2])


def without_key(text: str, key: Key | None) -> str:
    for form in (key.value, quote(key.value, safe=""), quote_plus(key.value)) if key else ():
        text = text.replace(form, "***")
    return text


@contextmanager
def requests_unlogged() -> Iterator[None]:
    """httpx logs each request's whole address, and httpcore each answer's headers."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(name) for name in ("httpx", "httpcore.http11")]
    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)
