"""Installed into an empty environment, and run from outside the checkout."""

import json
import subprocess

import pytest

from tests.conftest import CHECKOUT, install
from tests.town import feeder_and_trunk

pytestmark = pytest.mark.slow


def outcome(folder, program, *arguments):
    subprocess.run([program, *arguments, "--out", "out", "--effort", "0.2"], cwd=folder, check=True)
    return json.loads((folder / "out" / "summary.json").read_text())["outcome"]


def test_the_wheel_optimizes_a_feed_and_the_demo_town(installed, tmp_path):
    assert (
        outcome(tmp_path, installed / "syncbus", "optimize", feeder_and_trunk().save(tmp_path / "feed.zip"))
        == "revised"
    )
    assert outcome(tmp_path, installed / "syncbus", "demo") == "revised"


def test_an_installation_from_git_runs_the_demo(tmp_path):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    programs = install(tmp_path / "environment", f"git+{CHECKOUT.as_uri()}")
    assert outcome(tmp_path, programs / "syncbus", "demo") == "revised"
