"""The hook that tells a trip planner to load a feed again: a command, or a webhook."""

import os
import re
import shlex
import subprocess
import sys
import tempfile

import httpx

from pipeline.errors import SyncbusError
from pipeline.gtfs.timed_client import timed_client
from pipeline.publishing.hook_guard import end_with_children, guard
from pipeline.tables.urls import is_url

COMMAND_SECONDS = 3600
WEBHOOK_SECONDS = 60


def call_hook(hook: str, feed: str, version: int, gtfs: str) -> None:
    news = {"feed": feed, "version": version, "gtfs": gtfs}
    if is_url(hook):
        fault = _post(hook, news)
    else:
        fault = _run(command_words(hook), {f"SYNCBUS_{name.upper()}": str(value) for name, value in news.items()})
    if fault:
        raise SyncbusError(f"version {version} is published, but its hook failed: {fault}; the next run tries again")


def command_words(hook: str) -> list[str]:
    """Split as a shell would. On Windows a backslash, and an apostrophe within a word, belong to a path."""
    words = shlex.shlex(hook, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":
        words.escape, words.quotes = "", words.quotes if re.search(r"(^|\s)'", hook) else '"'
    return list(words)


def _post(url: str, news: dict[str, object]) -> str | None:
    """A webhook's address is often its password, so no fault repeats it."""
    try:
        with timed_client(WEBHOOK_SECONDS) as client:
            response = client.post(url, json=news)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"the webhook did not answer ({type(error).__name__})"
    return None if response.is_success else f"the webhook answered {response.status_code}"


def _run(command: list[str], variables: dict[str, str]) -> str | None:
    # A file, not a pipe: a server that the command leaves running would hold a pipe open.
    with tempfile.TemporaryFile() as output, guard() as watch:
        try:
            process = subprocess.Popen(
                command,
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        except OSError as error:
            return f"cannot run {command[0]} ({error.strerror})"
        try:
            watch(process.pid)
            status = process.wait(COMMAND_SECONDS)
        except subprocess.TimeoutExpired:
            return f"{command[0]} did not end within {COMMAND_SECONDS} s"
        finally:
            if process.poll() is None:
                end_with_children(process.pid)
                process.kill()
                process.wait()
        output.seek(max(output.seek(0, os.SEEK_END) - 300, 0))
        last_line = output.read().decode(errors="replace").strip().rpartition("\n")[2]
    return f"{command[0]} ended with status {status}{f' ({last_line})' if last_line else ''}" if status else None
