"""What a clone holds."""

import pkgutil
import subprocess

import pytest

from tests.conftest import CHECKOUT
from tests.publishing.office import Office

pytestmark = pytest.mark.slow


def test_a_clone_has_a_folder_for_outputs_whose_results_git_ignores():
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this copy is not a git repository")
    paths = ["outputs/README.md", "outputs/town/gtfs.zip"]
    ignored = subprocess.run(["git", "check-ignore", *paths], cwd=CHECKOUT, capture_output=True, text=True)
    assert ignored.stdout.split() == paths[1:]
    assert (CHECKOUT / paths[0]).exists()


def test_a_work_pool_collects_all_day_and_skips_while_there_is_nothing_to_collect(tmp_path, monkeypatch):
    import yaml

    listed = yaml.safe_load((CHECKOUT / "prefect.yaml").read_text())["deployments"]
    (deployment,) = (each for each in listed if each["name"] == "collect-delays")
    flow = pkgutil.resolve_name(deployment["entrypoint"])
    assert deployment["schedules"][0]["interval"] == 60 * flow.parameters.properties["minutes"]["default"]
    monkeypatch.chdir(Office(tmp_path).list().folder)
    assert flow.fn().message == "no feed has a realtime address"
