"""Work that takes more than a moment. It runs on a thread, shows how far it is, and can be cancelled."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from pipeline.errors import SyncbusError
from pipeline.stages import Value, Watcher, watched_by


class CancelledError(Exception):
    pass


class Work(Watcher):
    """`fault` says why it failed, once it has ended. It stops at the next stage or sign of progress if cancelled."""

    def __init__(self, title: str, task: Callable[[], None], number: int) -> None:
        self.title, self.number = title, number
        self.stage = ""
        self.share: float | None = None
        self.fault: str | None = None
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._do, args=(task,), daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def cancel(self) -> None:
        self._cancelled.set()

    def wait(self) -> None:
        self._thread.join()

    def shown(self) -> dict[str, Any]:
        state = {"running": self.is_running, "cancelled": self._cancelled.is_set(), "fault": self.fault}
        return {"number": self.number, "title": self.title, "stage": self.stage, "share": self.share, **state}

    def run(self, name: str, work: Callable[[], Value]) -> Value:
        self._check()
        self.stage, self.share = name, None
        return work()

    def progress(self, share: float) -> None:
        self._check()
        self.share = share

    def _check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def _do(self, task: Callable[[], None]) -> None:
        try:
            with watched_by(self):
                task()
        except CancelledError:
            pass
        except (SyncbusError, OSError, MemoryError) as error:
            self.fault = str(error) or "out of memory"
        except Exception as error:
            logging.getLogger("syncbus").exception(self.title)
            self.fault = f"Syncbus itself failed ({type(error).__name__}); the terminal has the details"
