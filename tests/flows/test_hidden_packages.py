"""A user's own package with the name of one of ours."""

import os
import subprocess
import sys

import pytest

from flows.cli import main
from tests.conftest import CHECKOUT
from tests.publishing.office import Office


def python_in(folder, *arguments):
    env = os.environ | {"PYTHONPATH": str(CHECKOUT)}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.parametrize("own", ["flows/__init__.py", "pipeline.py", "optimizer/__init__.py"])
def test_importing_names_the_package_that_is_in_the_way(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('the own package was run')")
    last_line = python_in(tmp_path, "-c", "import syncbus").stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: {tmp_path / own.removesuffix('/__init__.py')} hides")
    assert "rename" in last_line


def test_the_command_says_so_in_one_line_and_otherwise_starts_without_heavy_imports(tmp_path):
    (tmp_path / "syncbus").write_text("import sys\nfrom syncbus import _command\nsys.exit(_command())")
    done = python_in(tmp_path, "-X", "importtime", "syncbus", "--version")
    assert (done.returncode, done.stdout.split()[0], "pandas" in done.stderr) == (0, "syncbus", False)
    (tmp_path / "flows.py").touch()
    done = python_in(tmp_path, "syncbus", "--version")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert done.stderr.startswith(f"syncbus: {tmp_path / 'flows.py'} hides")


def test_serve_refuses_a_folder_whose_package_its_runs_would_load(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(Office(tmp_path).list().folder)
    monkeypatch.setattr("signal.signal", lambda number, handler: None)
    monkeypatch.setattr("flows.nightly.serving.serve", lambda *arguments: None)
    (tmp_path / "flows").mkdir()
    assert main(["serve"]) == 0
    (tmp_path / "flows/__init__.py").touch()
    assert main(["serve"]) == 2
    assert f"{tmp_path / 'flows'} hides" in capsys.readouterr().err
