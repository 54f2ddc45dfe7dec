"""Each fault leaves the last good feed whole and no process behind, and the next run succeeds."""

import resource
import signal
import tempfile

import pytest

from optimizer.scratch import remove_abandoned_folders
from pipeline.publishing.history import History
from tests.processes import environment, finished, living, python, started, wait_for
from tests.publishing.office import town

pytestmark = pytest.mark.slow

NIGHT = python("-m", "tests.publishing.night")


@pytest.fixture(autouse=True)
def edited(office):
    town().stop("new", 0, -9000).save(office.source)


def night(office, log="night.log"):
    # With no room for files, Python would leave half-written bytecode for every later run to trip over.
    return started(NIGHT, office.folder, environment(office.folder, PYTHONDONTWRITEBYTECODE=1), office.folder / log)


def assert_recovers(office):
    wait_for(lambda: not living(office.folder), seconds=120)
    assert office.list().night().status == "published"
    assert office.published.read_bytes() == (office.home / "history/2/gtfs.zip").read_bytes()
    assert [version.number for version in office.state().versions] == [1, 2]
    assert not list(office.home.rglob(".syncbus-*"))


@pytest.mark.parametrize("victim", ["the run", "a worker of its pool"])
def test_sigkill_during_the_search(office, victim):
    before, log = office.files(), office.folder / "night.log"
    with night(office.list({"search.effort": 30, "search.processes": 2})) as process:
        wait_for(lambda: "search" in log.read_text())
        worker = next(child for child in process.children() if "spawn_main" in " ".join(child.cmdline()))
        (process if victim == "the run" else worker).kill()
        assert process.wait(600) != 0
    assert victim == "the run" or "a search process ended unexpectedly" in log.read_text()
    assert office.files() == before
    assert_recovers(office)


@pytest.mark.parametrize("rename", [1, 2, 3, 4], ids=["version", "state", "feed", "results"])
def test_sigkill_during_publishing(office, rename):
    before = office.published.read_bytes()
    killed = finished([*NIGHT, str(rename)], office.folder, environment(office.folder))
    assert (killed.returncode, killed.stdout.split()[-1]) == (-signal.SIGKILL, "publish")
    whole = [before] if rename < 3 else [before, (office.home / "history/2/gtfs.zip").read_bytes()]
    assert office.published.read_bytes() in whole
    assert_recovers(office)


def test_a_disk_with_no_room_for_a_feed(office):
    before, log = office.files(), office.folder / "night.log"
    with night(office) as process:
        process.rlimit(resource.RLIMIT_FSIZE, (500, 500))
        assert process.wait(600) == 1
    assert "File too large" in log.read_text()
    assert office.files() == before
    assert_recovers(office)


def test_two_runs_at_once_publish_one_version(office):
    logs = [office.folder / name for name in ("one.log", "two.log")]
    with night(office, logs[0].name) as one, night(office, logs[1].name) as two:
        with History(office.home).locked():
            wait_for(lambda: all("waiting for another run" in log.read_text() for log in logs))
        assert [one.wait(600), two.wait(600)] == [0, 0]
    assert sorted(log.read_text().split()[-1] for log in logs) == ["published", "unchanged"]
    assert [version.number for version in office.state().versions] == [1, 2]
    assert not living(office.folder)


def test_a_killed_run_takes_its_hook_along_and_the_next_removes_its_temporary_folders(office, monkeypatch):
    (temporary := office.folder / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    code = (
        "from optimizer.scratch import scratch_folder; from pipeline.publishing.hook import call_hook\n"
        "with scratch_folder(): call_hook('sh -c \"sleep 600 & sleep 0.1; touch begun; wait\"', 'town', 1, '')"
    )
    env = environment(office.folder, TMPDIR=temporary)
    with started(python("-c", code), office.folder, env, office.folder / "night.log") as process:
        wait_for((office.folder / "begun").exists, seconds=120)
        remove_abandoned_folders()
        assert len(list(temporary.iterdir())) == 1
        process.kill()
        process.wait()
    assert_recovers(office)
    assert not list(temporary.iterdir())
