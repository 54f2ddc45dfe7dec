"""Runs that are cancelled, killed or interrupted in the middle of a search."""

import signal

import pytest

from tests.processes import finished, living, python, wait_for
from tests.publishing.office import town

pytestmark = pytest.mark.slow


def searching(served, office):
    """Start a long search. Returns the run, and its process with that one's children."""
    office.list({"search.effort": 1000, "search.processes": 2})
    served.api.wait_for_tasks(run := served.api.start_run(), "town: match")
    (process,) = (child for child in served.process.children() if child.children())
    return run, [process, *process.children(recursive=True)]


@pytest.mark.parametrize("ending", ["CANCELLED", "CRASHED"])
def test_a_cancelled_or_killed_run_leaves_the_last_good_feed_and_no_process(served, office, ending):
    before = office.files()
    run, family = searching(served, office)
    if ending == "CANCELLED":
        assert finished(python("-m", "prefect", "flow-run", "cancel", run), office.folder, served.env).returncode == 0
    else:
        family[0].kill()
    assert served.api.ended(run)["type"] == ending
    wait_for(lambda: not set(family) & set(living(office.folder)), seconds=120)
    assert office.files() == before

    town().stop("new", 0, -9000).save(office.list().source)
    assert served.api.ended(served.api.start_run())["type"] == "COMPLETED"
    assert office.state().published_number == 2


def test_ctrl_c_ends_serve_with_its_run_and_its_server(served, office):
    before, logged = office.files(), len(served.log.read_text())
    searching(served, office)
    served.process.send_signal(signal.SIGINT)
    assert served.process.wait(180) == 0
    wait_for(lambda: not living(office.folder), seconds=120)
    assert office.files() == before
    assert "Traceback" not in served.log.read_text()[logged:]
