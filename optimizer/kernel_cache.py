"""numba's cache of a kernel, keyed by every source file that goes into its code, and proof against damage."""

import glob
import hashlib
import inspect
import logging
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
COMPILES = re.compile(r"^(from|import) (numba|optimizer\.compiled)\b", re.MULTILINE)
CONSTANT = re.compile(r"\b[A-Z][A-Z0-9_]+\b")
OWN_PACKAGES = ("optimizer", "pipeline")
"""Once they are installed, the libraries lie beside them."""

log = logging.getLogger("syncbus")


class KernelCache(FunctionCache):
    """numba itself looks only at the kernel's own file, though it copies in what the kernel calls and its constants.

    The digest is in the files' names, since numba writes an index before the code that it lists.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(inspect.getfile(function))
        self.digest = source_digest(source, source.parents[function.__module__.count(".")])
        name = f"{self._impl.filename_base}.{self.digest}"
        self.index = Path(self.cache_path, f"{name}.nbi")
        self._cache_file = _CheckedFiles(self.cache_path, name, self.digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own first imports all that it needs to compile, which takes longer than to load every kernel."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # Damaged pickles fail in every way.
            log.warning("the compiled code of %s is damaged, so it is compiled anew", self.index)
            with suppress(OSError):
                self.index.unlink()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """It takes the place of the code of earlier sources. If it cannot be kept, the run goes on."""
        kernel = self.index.name.partition("-")[0]
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            for path in self.index.parent.glob(f"{glob.escape(kernel)}-*.nb[ic]*"):
                if self.digest not in path.name:
                    path.unlink(missing_ok=True)
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """Damaged machine code would be run, so each file has a checksum."""

    def save(self, key: Any, data: Any) -> None:
        content = dumps(data)
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if (found := super().load(key)) is None:
            return None
        checksum, content = found
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("the checksum differs")
        return pickle.loads(content)


def source_digest(file: Path, root: Path) -> str:
    """Of numba's release, of this file, and of the files under `root` that its kernels may take anything from."""
    digests: dict[Path, str] = {}
    waiting = [file]
    while waiting:
        if (path := waiting.pop()) not in digests:
            digests[path], imported = _read(path, root)
            waiting += imported
    whole = "\0".join([numba.__version__, *sorted(digests.values())])
    return hashlib.sha256(whole.encode()).hexdigest()[:12]


@cache
def _read(path: Path, root: Path) -> tuple[str, list[Path]]:
    """A file's own digest, and the files that it imports."""
    text = path.read_text(encoding="utf-8")
    return hashlib.sha256(text.encode()).hexdigest(), list(_imported(text, root))


def _imported(text: str, root: Path) -> Iterator[Path]:
    """All that a file of kernels imports. Any other file can only pass constants on."""
    has_kernels = COMPILES.search(text)
    for module, names in IMPORT.findall(text):
        package = module.partition(".")[0]
        is_library = package not in OWN_PACKAGES and (root / package).is_dir()
        if not is_library and (has_kernels or CONSTANT.search(names)):
            place = root.joinpath(*module.split("."))
            members = ["__init__", *re.findall(r"\w+", names)] if place.is_dir() else []
            paths = [place.with_suffix(".py"), *(place / f"{member}.py" for member in members)]
            yield from filter(Path.is_file, paths)
