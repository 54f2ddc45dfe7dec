"""Deployments, alerts and Dask, with stand-ins for the servers."""

import json
import os
import shutil
from concurrent.futures import Future
from types import SimpleNamespace
from unittest.mock import MagicMock, PropertyMock

import pytest
from prefect.events import EventTrigger
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows.cli import main
from flows.nightly import cluster, serving
from pipeline.errors import SyncbusError
from pipeline.publishing.candidate import Order
from pipeline.publishing.history import History
from pipeline.publishing.inputs import fetch_inputs
from pipeline.settings import Settings
from tests.conftest import CHECKOUT
from tests.observations.made_up import stop_visits
from tests.publishing.office import TODAY, Office, town
from tests.test_docs import blocks

ADDRESS = "tcp://127.0.0.1:1"
ORDER = SimpleNamespace(entry=SimpleNamespace(name="town", settings=Settings()))


@pytest.mark.parametrize(("flags", "name"), [([], "nightly"), (["--name", "north"], "north")])
def test_serve_registers_the_deployment_under_its_name(tmp_path, monkeypatch, capsys, flags, name):
    monkeypatch.chdir(Office(tmp_path).list().folder)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr("signal.signal", lambda number, handler: None)
    for stand_in in ("Runner", "server_answers", "get_client", "_run"):
        monkeypatch.setattr(serving, stand_in, MagicMock())
    with temporary_settings({PREFECT_API_URL: "http://127.0.0.1:1/api"}):
        assert main(["serve", *flags]) == 0
    assert serving.Runner().add_flow.call_args.args[1] == name
    assert f"prefect deployment run optimize-feed/{name} " in capsys.readouterr().out


def test_a_name_that_prefect_would_misread_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["serve", "--name", "north/south"])
    assert "letters, digits" in capsys.readouterr().err


def test_the_manuals_alerts_cover_every_bad_ending_and_a_night_with_no_run():
    ended, silent = (EventTrigger(**json.loads(text)) for text in blocks(CHECKOUT / "docs/nightly.md", "json"))
    assert ended.expect == {f"prefect.flow-run.{state}" for state in ("Failed", "Crashed", "Cancelled", "Held")}
    assert silent.expect == {"prefect.flow-run.Completed", "prefect.flow-run.Held"}
    assert (ended.posture.value, silent.posture.value, silent.within.days) == ("Reactive", "Proactive", 1)


@pytest.fixture
def runner(monkeypatch):
    """Each look at the future takes a minute of a made-up clock."""
    clock, runner = SimpleNamespace(seconds=0), MagicMock()

    class Slow(Future):
        def result(self, timeout=None):
            assert timeout, "this would wait for ever"
            clock.seconds += 60
            return super().result(0)

    runner.submit().wrapped_future, runner.clock = Slow(), clock
    monkeypatch.setattr(cluster, "DaskTaskRunner", MagicMock(**{"return_value.__enter__.return_value": runner}))
    monkeypatch.setattr(cluster, "time", SimpleNamespace(monotonic=lambda: clock.seconds))
    return runner


def test_a_feed_fails_ten_minutes_after_the_last_worker_died(runner):
    # A worker is away for 9 minutes, is back until minute 30, and then is gone.
    runner.client.nthreads = lambda: {"worker": 1} if 540 < runner.clock.seconds <= 1800 else {}
    with cluster.cluster_reviser(ADDRESS) as reviser, pytest.raises(SyncbusError, match="no worker for 10 minutes"):
        reviser(ORDER)
    assert runner.clock.seconds == 2400
    assert runner.submit().wrapped_future.cancelled()


def test_a_scheduler_that_is_down_fails_only_the_feeds_that_need_it(runner):
    type(runner).client = PropertyMock(side_effect=OSError("timed out"))
    with cluster.cluster_reviser(ADDRESS) as reviser, pytest.raises(SyncbusError, match="cannot use the Dask"):
        reviser(ORDER)


def test_observations_reach_a_worker_that_shares_no_disk(tmp_path, monkeypatch):
    office = Office(tmp_path).list({"data.observed": "seen"})
    monkeypatch.chdir(office.folder)
    town().save(office.source)
    (day := office.folder / "feeds/seen/2030-03-01").mkdir(parents=True)
    stop_visits(town().network(), lambda *_: 2).to_csv(day / "stop_visits.csv", index=False)
    inputs = fetch_inputs(office.entry(), History(office.home), office.state(), str, TODAY)
    packed = cluster._packed(order := Order(office.entry(), inputs, [], TODAY, []))
    shutil.rmtree(office.folder / "feeds")
    assert cluster._baseline(order, packed).model.learned.matched == 68
