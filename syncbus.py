"""Syncbus moves the bus trips of a GTFS feed by a few minutes, so that riders who change buses wait less.

The names in `__all__` are the whole public API. The packages `flows`, `pipeline` and `optimizer` are internal.
"""

import gc
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.api import Result, apply, compare, decide, evaluate, optimize, runtimes, try_idea
    from pipeline.errors import InputError, SyncbusError

__all__ = [
    "InputError",
    "Result",
    "SyncbusError",
    "apply",
    "compare",
    "decide",
    "evaluate",
    "optimize",
    "runtimes",
    "try_idea",
]


def _refuse_hidden_packages() -> None:
    """It runs before any of them is imported, since the import would run the user's code and then fail obscurely."""
    for name in ("flows", "pipeline", "optimizer"):
        spec = find_spec(name)
        found = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or name)) if spec else None
        if found and not (found.parent / "syncbus.py").exists():
            message = f"{found} hides Syncbus's own package \"{name}\"; rename it, or keep it off Python's path"
            raise SystemExit(f"syncbus: {message}") if Path(sys.argv[0]).stem == "syncbus" else ImportError(message)


_refuse_hidden_packages()
__version__: str = import_module("pipeline.version").VERSION


def __getattr__(name: str) -> Any:
    """The API takes seconds to import, which the command must not wait for."""
    if name not in __all__:
        raise AttributeError(f"module 'syncbus' has no attribute {name!r}")
    return getattr(import_module("pipeline.errors" if name.endswith("Error") else "flows.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _command() -> int:
    # Imports make half a million objects that live to the end, and each collection would go through them again.
    gc.set_threshold(1_000_000)
    try:
        return int(import_module("flows.cli").main())
    finally:
        gc.freeze()
