"""What `make run` runs."""

import json

import pytest

from tests.processes import environment, finished, living, python
from tests.town import feeder_and_trunk

pytestmark = pytest.mark.slow

STAGES = ("read", "network", "zones", "demand", "rules", "search", "evaluate", "write", "verify", "validate", "report")


def make_run(folder, feed):
    return finished(python("-m", "flows.make_run", feed), folder, environment(folder))


def test_the_flow_runs_each_stage_as_a_task_on_an_embedded_server(tmp_path):
    feeder_and_trunk(gap=1).save(tmp_path / "my.zip")
    run = make_run(tmp_path, "my.zip")
    assert run.returncode == 0, run.stdout
    assert all(f"Task run 'my: {stage}' - Finished in state Completed" in run.stdout for stage in STAGES)
    assert "Wait at a transfer:" in run.stdout
    assert json.loads((tmp_path / "outputs/my/summary.json").read_text())["outcome"] == "revised"
    assert not living(tmp_path)


def test_a_missing_feed_gets_one_line_and_no_server(tmp_path):
    run = make_run(tmp_path, "my.zip")
    (told,) = (line for line in run.stdout.splitlines() if not line.startswith("start Prefect"))
    assert (run.returncode, "my.zip" in told) == (2, True)
