"""What differs on Windows, imitated here."""

import io
import os
import shlex
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from flows.faults import exit_status
from pipeline.errors import SyncbusError
from pipeline.publishing import hook


@pytest.mark.parametrize(
    ("platform", "text", "words"),
    [
        ("win32", r"C:\otp\reload.bat \\server\feeds", [r"C:\otp\reload.bat", r"\\server\feeds"]),
        ("win32", r'"C:\Program Files\otp\reload.bat" --to="a b"', [r"C:\Program Files\otp\reload.bat", "--to=a b"]),
        ("win32", r"C:\Users\O'Brien\reload.bat #1", [r"C:\Users\O'Brien\reload.bat", "#1"]),
        ("win32", r"'C:\my otp\reload.bat'", [r"C:\my otp\reload.bat"]),
        ("linux", r"/srv/my\ otp/reload.sh 'a b'", ["/srv/my otp/reload.sh", "a b"]),
    ],
)
def test_a_hook_keeps_the_backslashes_of_a_windows_path(monkeypatch, platform, text, words):
    commands = []
    monkeypatch.setattr(hook, "_run", lambda command, variables: commands.append(command))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        hook.call_hook(text, "town", 1, "gtfs.zip")
    assert commands == [words]


def test_a_hook_that_hangs_is_ended_where_there_are_no_process_groups(monkeypatch):
    commands = []
    monkeypatch.delattr(os, "killpg")
    monkeypatch.setattr(subprocess, "run", lambda command, **options: commands.append(command))
    monkeypatch.setattr(hook, "COMMAND_SECONDS", 0.01)
    with pytest.raises(SyncbusError, match="did not end"):
        hook.call_hook(shlex.join([sys.executable, "-c", "import time; time.sleep(60)"]), "town", 1, "gtfs.zip")
    assert [command[:-1] for command in commands] == [["taskkill", "/T", "/F", "/PID"]]


def test_a_console_that_lacks_a_letter_spells_it_out(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(shown := io.BytesIO(), "cp1252", write_through=True))
    assert exit_status(lambda: print("Łódź")) == 0
    assert shown.getvalue().decode("cp1252") == "\\u0141ód\\u017a\n"


def test_without_sessions_the_server_starts_and_outlasts_ctrl_c(monkeypatch):
    from flows.nightly import server

    stopping = []

    def run(self):
        for number in (signal.SIGINT, signal.SIGTERM):
            self.handle_exit(number, None)
            stopping.append(self.should_exit)

    monkeypatch.delattr(os, "setsid")
    monkeypatch.setattr(signal, "signal", lambda number, handler: None)
    monkeypatch.setattr(server, "_end_with_parent", lambda: None)
    monkeypatch.setattr("uvicorn.Server.run", run)
    monkeypatch.setattr("uvicorn.Config.configure_logging", lambda self: None)
    monkeypatch.setitem(sys.modules, "prefect.server.api.server", SimpleNamespace(create_app=lambda **_: None))
    server._run_server(0, is_temporary=True)
    assert stopping == [False, True]
