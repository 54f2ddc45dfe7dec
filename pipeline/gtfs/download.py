"""Downloading a feed's zip or a real-time message over HTTP, with retries for passing faults."""

import hashlib
import io
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
import tenacity

from pipeline.errors import InputError, ServerBusyError
from pipeline.gtfs.api_keys import Key, addressed, without_key
from pipeline.gtfs.timed_client import timed_client
from pipeline.tables.urls import public_address

PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)
PASSING_ERRORS = (httpx.TimeoutException, httpx.NetworkError, httpx.RemoteProtocolError, httpx.ProxyError)
VALIDATORS = {"etag": "if-none-match", "last-modified": "if-modified-since"}
MOST_REDIRECTS = 10
LONGEST_WAIT_SECONDS = 600


@dataclass(frozen=True)
class Content:
    """What a download should be. One that is not whole but has this `start` was cut off."""

    name: str
    start: bytes
    is_whole: Callable[[bytes], bool]


ZIP = Content("a zip", b"PK", lambda content: zipfile.is_zipfile(io.BytesIO(content)))


@dataclass(frozen=True)
class Limits:
    """`seconds` bounds one attempt. Waits between attempts start at `first_wait_seconds` and double."""

    megabytes: float = 500
    seconds: float = 600
    retries: int = 3
    first_wait_seconds: float = 1
    content: Content = ZIP


@dataclass(frozen=True)
class Download:
    """`conditions` are the headers that ask the server whether this copy is still current.

    They mean nothing elsewhere, so `origin` is a digest of the address, after redirects, that gave them.
    """

    content: bytes = field(repr=False)
    conditions: dict[str, str]
    origin: str


class _AttemptError(Exception):
    """`wait_seconds` is given where the server asks to be left alone, and is 0 if it does not say for how long."""

    def __init__(self, reason: str, wait_seconds: float | None = None) -> None:
        super().__init__(reason)
        self.wait_seconds = wait_seconds


class _RefusalError(_AttemptError):
    """A fault that another attempt would meet again."""


class _PassingError(_AttemptError):
    """A fault that another attempt may not meet."""


def download(url: str, limits: Limits | None = None, key: Key | None = None, held: Download | None = None) -> Download:
    """What is at `url`. That is `held` itself if the server says that nothing has changed since."""
    limits = limits or Limits()

    def wait_seconds(attempts: tenacity.RetryCallState) -> float:
        asked = getattr(attempts.outcome and attempts.outcome.exception(), "wait_seconds", 0) or 0
        return max(asked, min(limits.first_wait_seconds * 2 ** (attempts.attempt_number - 1), LONGEST_WAIT_SECONDS))

    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception_type(_PassingError),
        stop=tenacity.stop_after_attempt(limits.retries + 1),
        wait=wait_seconds,
        sleep=time.sleep,
        reraise=True,
    )
    try:
        return retrying(_attempt, url, limits, key, held)
    except _AttemptError as error:
        tries = f" (tried {limits.retries + 1} times)" if isinstance(error, _PassingError) and limits.retries else ""
        message = without_key(f"cannot download {public_address(url)}: {error}{tries}", key)
        wait = error.wait_seconds
    # Raised out here, so that no error with the full address hangs on to it.
    raise InputError(message) if wait is None else ServerBusyError(message, wait)


def _attempt(url: str, limits: Limits, key: Key | None, held: Download | None) -> Download:
    try:
        home = address = httpx.URL(url)
        with timed_client(limits.seconds) as client:
            for _ in range(MOST_REDIRECTS + 1):
                address, credentials = addressed(address, home, key)
                conditions = held.conditions if held and held.origin == _origin(address) else {}
                with client.stream("GET", address, headers=credentials | conditions) as response:
                    if response.status_code == 304 and held and conditions:
                        if _is_about(response, conditions):
                            return held
                        held = None
                    elif response.has_redirect_location:
                        address = address.join(response.headers["location"])
                    else:
                        return Download(_received(response, limits), _conditions(response), _origin(address))
    except httpx.TimeoutException:
        raise _PassingError(f"the server took too long to answer; an attempt may take {limits.seconds:g} s") from None
    except httpx.InvalidURL:  # Its message repeats the start of a password that it took for a port.
        raise _RefusalError("the address is not valid; in a password, write / as %2F, ? as %3F and # as %23") from None
    except (httpx.HTTPError, ValueError) as error:
        if "complete message body" in str(error) or isinstance(error, httpx.ReadError):
            raise _PassingError("the download was cut off") from None
        passing = isinstance(error, PASSING_ERRORS) and "CERTIFICATE_VERIFY_FAILED" not in str(error)
        raise (_PassingError if passing else _RefusalError)(str(error) or type(error).__name__) from None
    raise _RefusalError(f"it redirects more than {MOST_REDIRECTS} times")


def _origin(address: httpx.URL) -> str:
    return hashlib.sha256(str(address).encode()).hexdigest()


def _conditions(response: httpx.Response) -> dict[str, str]:
    given = {ask: response.headers[name] for name, ask in VALIDATORS.items() if name in response.headers}
    return {ask: value for ask, value in given.items() if value.isascii()}


def _is_about(response: httpx.Response, conditions: dict[str, str]) -> bool:
    """An older file in the copy's place is "not modified since" too, but its own date or tag gives it away."""
    given = _conditions(response)
    return all(
        given.get(ask, value).removeprefix("W/") == value.removeprefix("W/") for ask, value in conditions.items()
    )


def _received(response: httpx.Response, limits: Limits) -> bytes:
    _check_status(response)
    most = limits.megabytes * 1e6
    body = io.BytesIO()
    too_large = _RefusalError(f"it is larger than the limit of {limits.megabytes:g} MB")
    if int(response.headers.get("content-length", 0)) > most:
        raise too_large
    for chunk in response.iter_bytes():
        body.write(chunk)
        if body.tell() > most:
            raise too_large
    content = body.getvalue()
    wanted = limits.content
    if not content:
        raise _PassingError("the server's answer was empty")
    if not wanted.is_whole(content):
        is_page = content[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
        if wanted.start.startswith(content[: len(wanted.start)]) and not is_page:
            raise _PassingError("the download was cut off")
        raise _RefusalError(f"the server sent {'a web page' if is_page else 'something else'}, not {wanted.name}")
    return content


def _check_status(response: httpx.Response) -> None:
    status = f"{response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}".strip()
    if response.status_code in PASSING_STATUSES:
        wait_seconds = _retry_after_seconds(response.headers.get("retry-after", ""))
        if wait_seconds > LONGEST_WAIT_SECONDS:
            raise _RefusalError(f"{status}; the server asks to wait {wait_seconds / 60:.0f} minutes", wait_seconds)
        is_asked = wait_seconds > 0 or response.status_code == httpx.codes.TOO_MANY_REQUESTS
        raise _PassingError(status, wait_seconds if is_asked else None)
    if not response.is_success:
        raise _RefusalError(status + ("; it needs a valid API key" if response.status_code in (401, 403) else ""))


def _retry_after_seconds(header: str) -> float:
    """The header holds seconds or a date."""
    try:
        if header.isdecimal():
            return float(header)
        moment = parsedate_to_datetime(header)
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except ValueError:
        return 0
