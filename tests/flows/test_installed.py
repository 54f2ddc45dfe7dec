"""An installation outside the checkout, with a Prefect server that the team runs itself."""

import shutil
from types import SimpleNamespace

import pytest

from tests.flows.served.api import DEPLOYMENT, NEVER, Api
from tests.processes import CHECKOUT, environment, finished, free_port, living, started, wait_for
from tests.publishing.office import Office, departures, town

pytestmark = pytest.mark.slow

WATCH = ("deployment", "run", DEPLOYMENT, "--watch", "--watch-interval", "1")


@pytest.fixture(scope="module")
def team(tmp_path_factory, installed):
    folder, port = tmp_path_factory.mktemp("team"), free_port()
    command = [installed / "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port), "--no-ui"]
    with Api(port) as api:
        own = {"PYTHONPATH": "", "PREFECT_API_URL": api.url}
        with started(command, folder, environment(folder, **own), folder / "server.log"):
            wait_for(api.is_up, every=0.5)
            yield SimpleNamespace(api=api, environment=lambda home, **more: environment(home, **own, **more))


def test_serve_joins_the_server_and_runs_on_request_and_on_schedule(tmp_path, installed, team):
    office, log, env = Office(tmp_path), tmp_path / "serve.log", team.environment(tmp_path)
    town().save(office.list_all({"town": {}}, cron=NEVER).source)
    with started([installed / "syncbus", "serve"], tmp_path, env, log) as serve:
        wait_for(lambda: "Ctrl-C" in log.read_text() or serve.poll() is not None)
        watched = finished([installed / "prefect", *WATCH], tmp_path, env)
        assert watched.returncode == 0, watched.stdout + log.read_text()
        assert departures(office.published) != departures(office.source)
        serve.terminate()
        assert serve.wait(120) == 0

    town().stop("new", 0, -9000).save(office.source)
    office.list_all({"town": {}}, cron="* * * * *", timezone="America/Toronto")
    with started([installed / "syncbus", "serve"], tmp_path, env, log) as serve:
        wait_for(lambda: office.state().announced == 2 or serve.poll() is not None)
        assert office.state().published_number == 2, log.read_text()
    assert [each["schedule"]["timezone"] for each in team.api.deployment()["schedules"]] == ["America/Toronto"]
    assert not living(tmp_path)


def test_prefect_yaml_deploys_to_a_process_worker(tmp_path, installed, team):
    office, prefect = Office(tmp_path / "work").list(), installed / "prefect"
    town().save(office.source)
    shutil.copy(CHECKOUT / "prefect.yaml", tmp_path)
    env = team.environment(tmp_path, SYNCBUS_FOLDER=office.folder)
    team.api.post("/work_pools/", json={"name": "syncbus", "type": "process"})
    with started([prefect, "worker", "start", "--pool", "syncbus"], tmp_path, env, tmp_path / "worker.log"):
        for arguments in (("--no-prompt", "deploy", "--all"), WATCH):
            done = finished([prefect, *arguments], tmp_path, env)
            assert done.returncode == 0, done.stdout + (tmp_path / "worker.log").read_text()
    assert team.api.deployment()["work_pool_name"] == "syncbus"
    assert departures(office.published) != departures(office.source)
