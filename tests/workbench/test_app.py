"""The server's app, called within this process."""

import pytest
from starlette.testclient import TestClient

from flows.workbench.app import workbench_app
from pipeline.tables.limits import MOST_OWN_FILE_BYTES


@pytest.fixture
def client(bench):
    return TestClient(workbench_app(bench.session, "token", "key"), "http://127.0.0.1:8000")


def test_only_its_own_page_with_the_token_gets_in(bench, client):
    body = {"version": bench.move(-1, "in-0")["version"]}
    for path, headers in [
        ("/undo", {}),
        ("/other/undo", {}),
        ("/token/undo", {"Host": "example.org"}),
        ("/token/undo", {"Origin": "http://example.org"}),
        ("/token/undo", {"Origin": "http://127.0.0.1:8001"}),
    ]:
        assert client.post(path, json=body, headers=headers).status_code == 403, (path, headers)
    assert bench.shifts() == {"in-0": -1}
    assert client.post("/token/undo", json=body, headers={"Origin": "http://127.0.0.1:8000"}).status_code == 200
    assert client.post("/token/undo", json=body).status_code == 409
    assert bench.shifts() == {}


def test_the_key_that_starts_the_browser_works_once(client):
    assert client.get("/key", follow_redirects=False).headers["location"] == "/token/"
    assert client.get("/key", follow_redirects=False).status_code == 403


def test_an_upload_past_the_limit_is_refused_by_its_stated_length(bench, client):
    values = {"name": "big.csv", "version": bench.state()["version"]}
    headers = {"Content-Length": str(MOST_OWN_FILE_BYTES + 1)}
    answer = client.put("/token/files/lateness", params=values, content=b"x", headers=headers)
    assert answer.status_code == 400 and "the limit is 200,000,000" in answer.json()["fault"]
    assert not (bench.folder / "data").exists()


@pytest.mark.parametrize("name", ["syncbus.toml", "..%2Fsyncbus.toml"])
def test_only_results_can_be_fetched(client, name):
    assert client.get(f"/token/results/{name}").status_code in (400, 404)


@pytest.mark.parametrize(
    "values", [{"trips": [99], "minutes": 1}, {"trips": [-1], "minutes": 1}, {"trips": [0], "minutes": 0.5}]
)
def test_a_move_that_makes_no_sense_changes_nothing(bench, client, values):
    answer = client.post("/token/move", json={"version": bench.state()["version"], **values})
    assert answer.status_code in (400, 422) and answer.json()["fault"]
    assert bench.shifts() == {}
