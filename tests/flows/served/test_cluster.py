"""Feeds and agents on a Dask cluster of two workers, each in a folder of its own."""

import os
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from tests.processes import environment, finished, free_port, python, started, wait_for
from tests.publishing.office import THROUGH_RIDERS, town

pytestmark = pytest.mark.slow

BUSY = {"search.effort": 1}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    folder, port = tmp_path_factory.mktemp("cluster"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = python("-m", "dask", "worker", address, *local, "--nthreads", 1, "--memory-limit", 0)
    commands = {"scheduler": python("-m", "dask", "scheduler", *local, "--port", port), "one": worker, "two": worker}
    with ExitStack() as stack:
        processes = []
        for name, command in commands.items():
            (home := folder / name).mkdir()
            processes.append(stack.enter_context(started(command, home, environment(home), folder / f"{name}.log")))
        client = stack.enter_context(Client(address, timeout=300, set_as_default=False))
        client.wait_for_workers(2, timeout=300)
        yield SimpleNamespace(address=address, client=client, folder=folder, processes=processes)


def tasks_of(cluster, kind):
    """The workers that are busy with a task of this kind."""
    return [worker for worker, keys in cluster.client.processing().items() if any(kind in str(key) for key in keys)]


def published_here(office, monkeypatch, table):
    """The feed that a local pool makes of the same source, from the same history."""
    monkeypatch.chdir(office.folder)
    office.list(table, **{"search.processes": 2}).night()
    return office.published.read_bytes()


def test_the_cluster_gives_the_local_pools_bytes_with_no_shared_disk(served, office, cluster, monkeypatch):
    feeds = {"one": {"search.seed": 3, "data.lateness": "late.csv"}, "two": {"data.lateness": "wrong.csv"}}
    (office.folder / "feeds/late.csv").write_text("route_id,mean_minutes\nbus,3\n")
    (office.folder / "feeds/wrong.csv").write_text("no such column\n1\n")
    office.list_all(feeds, dask_scheduler=cluster.address)

    state = served.api.ended(run := served.api.start_run())

    assert state["message"].startswith("two: feeds/wrong.csv"), state["message"]
    served.api.wait_for_tasks(run, "one: revise", "one: search", "two: revise")
    done = cluster.client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.task_prefixes))
    assert "agent" in done
    assert not list(cluster.folder.rglob("gtfs.zip"))
    (office.folder / "outputs/town").rename(office.folder / "outputs/first")
    assert (office.folder / "outputs/one/gtfs.zip").read_bytes() == published_here(office, monkeypatch, feeds["one"])


def test_a_killed_worker_costs_only_time(served, office, cluster):
    town(gap=12).save(office.source)
    office.list_all({"town": {**BUSY, **THROUGH_RIDERS, "min_gain_minutes": 1}}, dask_scheduler=cluster.address)
    run = served.api.start_run()
    wait_for(lambda: tasks_of(cluster, "agent"), every=0.02)
    victim = tasks_of(cluster, "revise")[0]
    pid = cluster.client.run(os.getpid, workers=[victim])[victim]
    next(child for each in cluster.processes for child in each.children() if child.pid == pid).kill()
    assert served.api.ended(run)["type"] == "COMPLETED"
    assert office.state().published.retimed == 8


def test_a_cancelled_run_leaves_the_cluster_idle(served, office, cluster):
    before = office.files()
    office.list_all({"town": {"search.effort": 100}}, dask_scheduler=cluster.address)
    run = served.api.start_run()
    wait_for(lambda: tasks_of(cluster, "agent"), every=0.02)
    assert finished(python("-m", "prefect", "flow-run", "cancel", run), office.folder, served.env).returncode == 0
    assert served.api.ended(run)["type"] == "CANCELLED"
    wait_for(lambda: not any(cluster.client.run(lambda dask_worker: len(dask_worker.active_threads)).values()), 120)
    assert office.files() == before
