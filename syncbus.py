"""Syncbus moves the bus trips of a GTFS feed by a few minutes, so that riders who change buses wait less.

The names here are the whole public API. The packages `flows`, `pipeline` and `optimizer` are internal.
"""

from flows.api import Result, compare, evaluate, optimize
from pipeline.errors import InputError, SyncbusError
from pipeline.version import VERSION

__version__ = VERSION
__all__ = ["InputError", "Result", "SyncbusError", "compare", "evaluate", "optimize"]
