"""Ends a hook's command when its run is killed. It is a process of its own, and imports nothing of Syncbus."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def guard() -> Iterator[Callable[[int], object]]:
    """A function that takes the id of a process, which is ended should this one die within the block."""
    command = [sys.executable, "-I", "-S", __file__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True) as watcher:
        try:
            yield lambda pid: watcher.stdin and watcher.stdin.write(b"%d" % pid)
        finally:
            watcher.kill()


def end_with_children(pid: int) -> None:
    """The process must lead a session of its own."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(pid, signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(pid)], capture_output=True, check=False)


# The input ends when the run's process does.
if __name__ == "__main__" and (guarded := sys.stdin.read()):
    end_with_children(int(guarded))
