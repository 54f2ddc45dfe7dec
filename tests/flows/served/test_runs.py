"""What `syncbus serve` offers, and what its runs show in Prefect's UI."""

import httpx
import psutil
import pytest

from tests.flows.served.api import DEPLOYMENT
from tests.processes import environment, finished, python, wait_for
from tests.town import feeder_and_trunk
from tests.web import answer

pytestmark = pytest.mark.slow


def test_serve_says_where_the_ui_is_and_listens_on_loopback_alone(served):
    ui = f"http://127.0.0.1:{served.port}"
    assert f"{ui}\n" in served.log.read_text()
    assert f"PREFECT_API_URL={ui}/api prefect deployment run {DEPLOYMENT}" in served.log.read_text()
    assert "<html" in httpx.get(ui, follow_redirects=True, timeout=120).text
    sockets = [each for member in [served.process, *served.process.children()] for each in member.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_no_other_web_page_is_answered(served):
    for headers in ({"origin": "https://example.org"}, {"host": f"example.org:{served.port}"}):
        asked = httpx.post(f"{served.api.url}/block_documents/filter", headers=headers, timeout=120)
        assert (asked.status_code, "access-control-allow-origin" in asked.headers) == (403, False)


def test_a_run_forgets_the_key_in_its_source(served, site):
    site.answers = [answer(status=404)]
    state = served.api.ended(run := served.api.start_run(source=f"{site.url}?key=made-up-secret"))
    assert site.requests[0].path.endswith("?key=made-up-secret")
    assert served.api.get(f"/flow_runs/{run}").json()["parameters"] == {"source": site.url}
    assert "made-up-secret" not in f"{state}{served.api.listed('logs', run)}{served.log.read_text()}"
    database = served.office.folder / "prefect"
    wait_for(lambda: not any(b"key=made-up" in path.read_bytes() for path in database.glob("prefect.db*")), 60)


def test_a_second_server_on_the_same_port_is_refused(served, office):
    command = python("-m", "flows.cli", "serve", "--port", served.port)
    second = finished(command, office.folder, environment(office.folder))
    assert (second.returncode, second.stdout.count("\n")) == (2, 1)
    assert "--port" in second.stdout


def test_one_failing_feed_stops_no_other_and_the_ui_shows_both(served, office, site):
    api = served.api
    api.add_secret("token", "made-up-secret")
    site.answers = [answer(office.source.read_bytes())]
    keyed = {"source": site.url, "api_key.secret": "token", "api_key.query": "key"}
    office.list_all({"lost": {"source": "lost.zip"}, "slip": {"hodl": True}, "web": keyed})

    state = api.ended(run := api.start_run())

    assert state["type"] == "FAILED"
    assert "lost: cannot read feeds/lost.zip" in state["message"]
    assert 'did you mean "hold"' in state["message"]
    assert (office.folder / "outputs/web/gtfs.zip").read_bytes() == office.published.read_bytes()
    assert site.requests[0].path.endswith("?key=made-up-secret")
    api.wait_for_tasks(run, "lost: fetch", "web: fetch", "web: search", "web: verify", "web: publish")
    artifacts = {each["key"] or each["type"]: each["data"] for each in api.listed("artifacts", run)}
    assert "**Published**" in artifacts["feed-web"]
    assert "**Failed**" in artifacts["feed-lost"]
    assert artifacts["progress"] == 100
    wait_for(lambda: "web: version 1 is published" in str(api.listed("logs", run)), every=0.5)
    assert "Traceback" not in str(api.listed("logs", run))
    assert "made-up-secret" not in f"{api.listed('logs', run)}{artifacts}{served.log.read_text()}"


def test_a_run_of_one_feed_leaves_the_others_alone_even_if_its_name_is_a_number(served, office):
    office.list_all({"other": {}, "20300105": {"hold": True}})
    command = python("-m", "prefect", "deployment", "run", DEPLOYMENT, "--watch", "--watch-interval", 1)
    watched = finished([*command, "-p", "feed=20300105"], office.folder, served.env)
    assert watched.returncode == 0, watched.stdout
    assert "Held" in watched.stdout
    assert (office.folder / "outputs/20300105/history/1/gtfs.zip").exists()
    assert not (office.folder / "outputs/other").exists()


def test_make_run_tells_a_fault_that_a_task_finds_once_and_without_a_traceback(served, tmp_path):
    town = feeder_and_trunk()
    town.tables["stop_times"][0]["arrival_time"] = "8h15"
    town.save(tmp_path / "my.zip")
    run = finished(python("-m", "flows.make_run", "my.zip"), tmp_path, served.env)
    assert (run.returncode, run.stdout.count("8h15")) == (2, 1), run.stdout
    assert "Traceback" not in run.stdout
    assert not (tmp_path / "outputs").exists()
