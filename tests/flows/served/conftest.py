"""The tests of this folder share one `syncbus serve`. Those of test_stopping.py come last, and end it."""

import shutil
from types import SimpleNamespace

import pytest

from tests.flows.served.api import COLLECTION, NEVER, Api
from tests.processes import environment, free_port, python, started, wait_for
from tests.publishing.office import Office


@pytest.fixture(scope="package")
def served(tmp_path_factory, first_night):
    """It starts with a realtime address, and so serves both flows. That address is gone before any run reads it."""
    office, port = Office(tmp_path_factory.mktemp("served")), free_port()
    office.list_all({"town": {"realtime": f"http://127.0.0.1:{port}/none"}}, cron=NEVER)
    log, command = office.folder / "serve.log", python("-m", "flows.cli", "serve", "--port", port)
    with started(command, office.folder, environment(office.folder), log) as process, Api(port) as api:
        wait_for(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        office.list()
        collection = api.deployment(COLLECTION)["id"]
        api.post(f"/deployments/{collection}/pause_deployment")
        (first,) = api.post("/flow_runs/filter", json={"flow_runs": {"tags": {"is_null_": True}}}).json()
        assert "no feed has" in api.ended(first["id"])["message"]
        env = environment(office.folder, PREFECT_API_URL=api.url)
        yield SimpleNamespace(office=office, process=process, log=log, port=port, api=api, env=env)


@pytest.fixture
def office(served, first_night):
    """The served folder, with version 1 of the town published."""
    shutil.rmtree(served.office.folder / "outputs", ignore_errors=True)
    shutil.copytree(first_night.folder, served.office.folder, dirs_exist_ok=True)
    return served.office
