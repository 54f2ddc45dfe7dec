"""What `make run` runs."""

import json
import zipfile

import httpx
import psutil
import pytest

from tests.processes import environment, finished, living, python
from tests.town import feeder_and_trunk
from tests.web import answer

pytestmark = pytest.mark.slow

STAGES = ("read", "network", "zones", "demand", "rules", "search", "evaluate", "write", "verify", "validate", "report")


def unzip(path):
    with zipfile.ZipFile(path) as archive:
        return [archive.read(name) for name in archive.namelist()]


def make_run(folder, feed):
    return finished(python("-m", "flows.make_run", feed), folder, environment(folder))


def test_the_flow_runs_each_stage_as_a_task_on_a_guarded_server_and_stores_no_key(tmp_path, site):
    feed, statuses = answer(feeder_and_trunk(gap=1).save(tmp_path / "source.zip").read_bytes()), []

    def probe_and_answer(request):
        sockets = [each for process in living(tmp_path) for each in process.net_connections()]
        (port,) = (each.laddr.port for each in sockets if each.status == psutil.CONN_LISTEN)
        for headers in ({}, {"origin": "https://example.org"}, {"host": "example.org"}):
            statuses.append(httpx.get(f"http://127.0.0.1:{port}/api/health", headers=headers, timeout=120).status_code)
        feed(request)

    site.answers = [probe_and_answer]
    run = make_run(tmp_path, site.url.replace("//", "//me:k3y-k3y@").replace("gtfs.zip", "k3y-k3y/my.zip?key=k3y-k3y"))
    assert run.returncode == 0, run.stdout
    assert all(f"Task run 'my: {stage}' - Finished in state Completed" in run.stdout for stage in STAGES)
    assert "Wait at a transfer:" in run.stdout
    assert json.loads((tmp_path / "outputs/my/summary.json").read_text())["outcome"] == "revised"
    assert not living(tmp_path)
    assert statuses == [200, 403, 403]
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    stored = [path.read_bytes() for path in files] + unzip(tmp_path / "outputs/my/changes.xlsx")
    assert any(b"my: report" in each for each in stored)
    assert not any(b"k3y-k3y" in each for each in (run.stdout.encode(), *stored))


def test_a_missing_feed_gets_one_line_and_no_server(tmp_path):
    run = make_run(tmp_path, "my.zip")
    (told,) = (line for line in run.stdout.splitlines() if not line.startswith("start Prefect"))
    assert (run.returncode, "my.zip" in told) == (2, True)
