"""The cache of compiled kernels, where neither the installation nor the home folder can be written."""

import importlib.util
import sys
import tempfile
from contextlib import contextmanager

import numba
import pytest

from optimizer.compiled import awaits_compiling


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
