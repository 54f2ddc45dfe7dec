"""The cache of compiled kernels: where it lies if the usual folders cannot be written, and when it is not used."""

import importlib.util
import sys
import tempfile
from contextlib import contextmanager

import numba
import pytest

from optimizer.compiled import awaits_compiling
from optimizer.kernel_cache import _read, source_digest


@pytest.fixture
def compile_anew(tmp_path, monkeypatch):
    """A file in a folder's place stops even root from writing there."""
    (tmp_path / "__pycache__").touch()
    (tmp_path / "made_up.py").write_text("from optimizer.compiled import kernel\ntwice = kernel(lambda x: 2 * x)")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def compiled():
        numba.config.CACHE_DIR = ""
        spec = importlib.util.spec_from_file_location("made_up", tmp_path / "made_up.py")
        monkeypatch.setitem(sys.modules, "made_up", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.twice

    return compiled


def test_kernels_are_kept_in_a_private_folder(compile_anew, tmp_path):
    assert compile_anew()(21) == 42
    (folder,) = tmp_path.glob("syncbus-kernels-*")
    assert folder.stat().st_mode & 0o777 == 0o700
    assert len(list(folder.rglob("*.nbc"))) == 1


def test_a_folder_that_others_can_write_is_not_used(compile_anew, tmp_path):
    compile_anew()
    (folder,) = tmp_path.glob("syncbus-kernels-*")
    folder.chmod(0o777)
    assert compile_anew()(21) == 42
    assert not list(tmp_path.rglob("*.nbc"))


def test_with_no_folder_at_all_kernels_are_compiled_each_time(compile_anew, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "__pycache__"))
    assert compile_anew()(21) == 42
    assert not awaits_compiling(compile_anew())


def test_a_kernel_that_another_process_compiles_meanwhile_is_loaded_and_not_compiled_again(compile_anew, monkeypatch):
    ours, theirs, locks = compile_anew(), compile_anew(), []

    @contextmanager
    def lock(path, seconds):
        locks.append(path)
        if len(locks) == 1:
            theirs(1)
        yield

    monkeypatch.setattr("filelock.FileLock", lock)
    assert awaits_compiling(ours)
    assert ours(21) == 42
    assert (sum(ours.stats.cache_hits.values()), locks[0]) == (1, locks[1])
    assert not awaits_compiling(ours)


MODULES = {
    "made_up_base": "FACTOR = 2",
    "made_up_constants": "from made_up_base import FACTOR",
    "made_up_callee": (
        "from made_up_constants import FACTOR\nfrom optimizer.compiled import kernel\n"
        "scaled = kernel(lambda x: FACTOR * x)"
    ),
    "made_up_caller": (
        "from made_up_callee import scaled\nfrom optimizer.compiled import kernel\n"
        "outer = kernel(lambda x: scaled(x) + 1)"
    ),
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Imports a kernel that calls another file's, as a new process would. Some files may be changed first."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def imported(**changed):
        _read.cache_clear()
        for name, code in (MODULES | changed).items():
            (tmp_path / f"{name}.py").write_text(code)
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("made_up_caller").outer

    return imported


def test_a_change_to_a_called_kernel_or_to_its_constant_is_compiled(start, tmp_path):
    assert start()(10) == 21
    assert not awaits_compiling(start())
    assert start(made_up_base="FACTOR = 3")(10) == 31
    assert start(made_up_callee=MODULES["made_up_callee"].replace("* x", "- x"))(10) == -7
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_anew(start, tmp_path, caplog, ending):
    start()(10)
    for path in tmp_path.rglob(f"*.{ending}"):
        whole = path.read_bytes()
        path.write_bytes(whole[:40] if ending == "nbi" else whole[:500] + bytes(200) + whole[700:])
    assert start()(10) == 21
    assert "is damaged" in caplog.text
    assert (again := start())(10) == 21
    assert sum(again.stats.cache_hits.values()) == 1


def test_a_library_that_is_installed_beside_the_code_is_no_part_of_its_key(tmp_path):
    (tmp_path / "library").mkdir()
    (own := tmp_path / "own.py").write_text("import numba\nfrom library import FACTOR")
    digests = set()
    for factor in (2, 3):
        (tmp_path / "library" / "__init__.py").write_text(f"FACTOR = {factor}")
        _read.cache_clear()
        digests.add(source_digest(own, tmp_path))
    assert len(digests) == 1
