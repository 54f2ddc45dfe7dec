"""Installed into an empty environment, and run from outside the checkout."""

import json
import subprocess

import pytest

from tests.conftest import CHECKOUT, install
from tests.town import Town

pytestmark = pytest.mark.slow


def outcome(folder, program, *arguments):
    subprocess.run([program, *arguments, "--out", "out", "--effort", "0.2", "--processes", "1"], cwd=folder, check=True)
    return json.loads((folder / "out" / "summary.json").read_text())["outcome"]


def test_the_wheel_brings_the_demo_town(installed, tmp_path):
    assert outcome(tmp_path, installed / "syncbus", "demo") == "revised"


def test_the_installed_command_names_a_package_that_hides_its_own(installed, tmp_path):
    (tmp_path / "flows.py").touch()
    done = subprocess.run([installed / "syncbus", "--version"], env={"PYTHONPATH": tmp_path}, capture_output=True)
    assert done.stderr.decode().startswith(f"syncbus: {tmp_path / 'flows.py'} hides")


def test_an_installation_from_git_works_with_the_oldest_libraries_allowed(tmp_path, monkeypatch):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    programs = install(tmp_path / "environment", f"git+{CHECKOUT.as_uri()}", "lowest-direct")
    assert list(programs.parent.glob("lib/*/site-packages/flows/demo-town/stops.txt"))
    town = Town(A=(-3000, 0), B=(3000, 0)).stop("hub", 0, 0, location_type=1).route("train", 2)
    town.stop("bay", 0, 0, parent_station="hub").stop("platform", 20, 0, parent_station="hub")
    town.add("pathways", from_stop_id="bay", to_stop_id="platform", is_bidirectional=1, traversal_time=40)
    town.line("bus", "A 08:00, bay 08:20", every=60, count=8).line("train", "platform 08:20, B 08:50", 60, 9)
    monkeypatch.setenv("NUMBA_OPT", "0")  # The old numba compiles every kernel anew, and they need not be fast.
    assert (
        outcome(tmp_path, programs / "syncbus", "optimize", town.save(tmp_path / "feed.zip"), "--accept-late", "100")
        == "revised"
    )
