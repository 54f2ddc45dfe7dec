"""How functions are compiled: once, cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _compiled(function, cache=True)


def tight_loop(function: Function) -> Function:
    """Compile a function that allocates nothing, and so need not count references to the arrays it is handed."""
    return _compiled(function, cache=True, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a short step of a tight loop into its callers: a call would copy every array's header."""
    return _compiled(function, cache=True, _nrt=False, forceinline=True)


def inner(function: Function) -> Function:
    """As `inlined`, for a step that Python must never call. Without the code to unpack arguments it compiles faster."""
    return _compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def _compiled(function: Function, **options: bool) -> Function:
    """Numba would compile a function anew for each constant and each width of integer that a kernel passes to it."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda arguments, keywords: resolve(tuple(map(_widened, arguments)), keywords)
    return cast(Function, compiled)


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind
