"""How a fault reaches the user of a command or a flow."""

import io
import logging
import sys
from collections.abc import Callable

from flows.showing import made_printable
from optimizer.search.workers import WorkerDiedError
from pipeline.errors import InputError, SyncbusError
from pipeline.printable import printable

FORESEEN = (SyncbusError, OSError, MemoryError, WorkerDiedError)
"""Faults whose message says it all. Any other keeps its traceback."""


def exit_status(command: Callable[[], int | None]) -> int:
    """Run a command, and turn the faults that a user can mend into one line."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console's or a log's code page may lack a letter of a name.
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("syncbus").addFilter(made_printable)
    try:
        return command() or 0
    except KeyboardInterrupt:
        print("syncbus: interrupted", file=sys.stderr)
        return 130
    except FORESEEN as error:
        print(printable(*f"syncbus: {str(error) or 'out of memory'}".split("\n")), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
