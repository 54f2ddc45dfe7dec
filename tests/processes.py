"""Starting the product's real processes, waiting on them, and finding those that are left over."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

CHECKOUT = Path(__file__).parents[1]
PATIENCE_SECONDS = 600
MARK = "SYNCBUS_TEST_FOLDER"


def environment(folder, **more):
    """Prefect keeps to its own home in the folder. Every process inherits the mark, so strays can be found."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "AWS_"))}
    own = {"PYTHONPATH": CHECKOUT, "PREFECT_HOME": folder / "prefect", MARK: folder, "COLUMNS": 200}
    quiet = {"DO_NOT_TRACK": 1, "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
    prompt = {"PREFECT_WORKER_QUERY_SECONDS": 2}
    return {name: str(value) for name, value in (inherited | own | quiet | prompt | more).items()}


def python(*arguments):
    return [sys.executable, *map(str, arguments)]


def finished(command, folder, env):
    """The ended command, with both its streams in `stdout`."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.run(command, cwd=folder, env=env, text=True, timeout=PATIENCE_SECONDS, **streams)


@contextmanager
def started(command, folder, env, log):
    """A process that writes to the file `log`, and is ended with all its children on the way out."""
    with log.open("w") as file:
        streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
        process = psutil.Popen(command, cwd=folder, env=env, start_new_session=True, **streams)
    try:
        yield process
    finally:
        if process.poll() is None:
            family = [process, *process.children(recursive=True)]
            process.terminate()
            for member in psutil.wait_procs(family, timeout=60)[1]:
                member.kill()


def wait_for(condition, seconds=PATIENCE_SECONDS, every=0.1):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(every)
    return value


def living(folder):
    """The processes that were started with this folder's environment."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd().startswith(str(folder)) and process.environ().get(MARK) == str(folder):
                found.append(process)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
