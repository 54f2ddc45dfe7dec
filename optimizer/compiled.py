"""How functions are compiled: once, cached on disk, and free of the interpreter's lock."""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from optimizer.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
LONGEST_WAIT_SECONDS = 300
"""For another process to compile a kernel. It may have been suspended."""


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


def awaits_compiling(compiled: Any) -> bool:
    """Whether a kernel has a cache on disk, with nothing in it for the present code."""
    cache = getattr(compiled, "_cache", None)
    return isinstance(cache, KernelCache) and not cache.index.exists()


def _compiled(function: Function, cache: bool = False, **options: bool) -> Function:
    """Numba would compile a function anew for each constant and each width of integer that a kernel passes to it."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
    if cache and hasattr(compiled, "enable_caching"):
        _enable_caching(compiled)
        _take_turns(compiled)
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda arguments, keywords: resolve(tuple(map(_widened, arguments)), keywords)
    return cast(Function, compiled)


def _enable_caching(compiled: Any) -> None:
    """Beside the code or in the home folder. Failing those, in a private temporary folder, or else not at all."""
    try:
        compiled._cache = KernelCache(compiled.py_func)
    except RuntimeError:
        with suppress(OSError, RuntimeError):
            numba.config.CACHE_DIR = str(_private_folder())
            compiled._cache = KernelCache(compiled.py_func)


def _take_turns(compiled: Any) -> None:
    """A process waits for another that is compiling the same kernel, and then loads it from the cache.

    Locks are taken from caller to callee, so no two processes wait for each other.
    """
    compile_now = compiled.compile

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as held:
            if awaits_compiling(compiled):
                from filelock import FileLock

                with suppress(OSError, NotImplementedError):  # Without a lock, the work is only done twice.
                    lock = FileLock(f"{compiled._cache.index}.lock", LONGEST_WAIT_SECONDS)
                    held.enter_context(lock)
            return compile_now(signature)

    compiled.compile = compile_in_turn


def _private_folder() -> Path:
    """Cached code is run, so nobody else may be able to write it. Windows gives each user a temporary folder."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"syncbus-kernels-{user or 0}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if user is not None and (found.st_uid != user or not stat.S_ISDIR(found.st_mode) or found.st_mode & 0o077):
        raise PermissionError(f"{folder} is not private")
    return folder


def _widened(kind: Any) -> Any:
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind
