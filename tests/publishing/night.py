"""Runs the feed "town" once without Prefect, as a process for tests to kill or starve.

`python -m tests.publishing.night N` kills itself at the Nth file or folder that it would rename.
"""

import os
import signal
import sys
from itertools import count
from pathlib import Path

from pipeline.jobs.nightly import run_feed
from pipeline.publishing.config import entry_of, read_feeds_file
from pipeline.stages import Watcher, watched_by
from tests.publishing.office import TODAY


class Telling(Watcher):
    def run(self, name, work):
        print(name, flush=True)
        return work()


def die_at(number):
    renames = count(1)

    def watch(event, arguments):
        is_ours = event == "os.rename" and "outputs" in Path(arguments[1]).parts
        if is_ours and next(renames) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)


if __name__ == "__main__":
    die_at(int(sys.argv[1]) if sys.argv[1:] else 0)
    with watched_by(Telling()):
        outcome = run_feed(entry_of(read_feeds_file(), "town"), TODAY, str)
    print(outcome.status, outcome.error or "")
    sys.exit(outcome.error is not None)
