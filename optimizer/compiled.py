"""How functions are compiled: once, cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return cast(Function, numba.njit(cache=True, nogil=True)(function))


def tight_loop(function: Function) -> Function:
    """Compile a function that allocates nothing, and so need not count references to the arrays it is handed."""
    return cast(Function, numba.njit(cache=True, nogil=True, _nrt=False)(function))


def inlined(function: Function) -> Function:
    """Compile a short step of a tight loop into its callers: a call would copy every array's header."""
    return cast(Function, numba.njit(cache=True, nogil=True, _nrt=False, forceinline=True)(function))
