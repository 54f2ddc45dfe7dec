"""Only good feeds are published, and people can hold, approve and roll back."""

import errno
import json
import os
import shlex
import sys
from datetime import date

import pytest

from flows.cli import main
from pipeline.errors import VerificationError
from pipeline.gtfs.feed import feed_of
from pipeline.gtfs.writer import write_zip
from pipeline.jobs.nightly import revise_here
from pipeline.publishing.publishing import commit
from tests.publishing.office import town
from tests.web import answer

CANDIDATES = {}


@pytest.fixture(autouse=True)
def searches_shared(empty_office):
    """These tests are about what becomes of a revision, so each source is searched once for all of them."""

    def revise_once(order):
        if order.inputs.digest not in CANDIDATES:
            CANDIDATES[order.inputs.digest] = revise_here(order)
        return CANDIDATES[order.inputs.digest]

    empty_office.reviser = revise_once


def renamed(name):
    """The town with new bytes and the same times."""
    return town().stop(name, 0, -9000)


def test_a_feed_that_fails_its_checks_is_not_published(office, monkeypatch):
    def refuse(*arguments):
        raise VerificationError("a breach")

    before = office.files()
    monkeypatch.setattr("pipeline.jobs.delivery.verify_times", refuse)
    office.reviser = revise_here
    assert str(office.night(renamed("x"), fails=True).error) == "a breach"
    assert office.files() == before


@pytest.mark.slow
def test_a_disk_that_fills_at_any_write_leaves_the_last_good_feed(office, monkeypatch):
    before, sync, failures = office.published.read_bytes(), os.fsync, []

    def commit_again_and_again(history, state):
        """Fails the first write of publishing, then the second, and so on."""
        for allowed in range(99):
            writes = iter(range(allowed))

            def fill(file, writes=writes):
                if next(writes, None) is None:
                    raise OSError(errno.ENOSPC, "No space left on device")
                sync(file)

            monkeypatch.setattr(os, "fsync", fill)
            try:
                commit(history, state)
                return monkeypatch.setattr(os, "fsync", sync)
            except OSError:
                failures.append(allowed)
                assert (office.published.read_bytes(), office.state().published_number) == (before, 1)
        raise AssertionError

    monkeypatch.setattr("pipeline.publishing.candidate.commit", commit_again_and_again)
    assert office.night(renamed("x")).status == "published"
    assert len(failures) >= 3  # The feed, the summary and the state.
    assert not list(office.home.rglob(".syncbus-*"))


def test_a_broken_download_leaves_the_last_good_feed_and_the_next_night_succeeds(office, site):
    before, raw = office.published.read_bytes(), renamed("x").save(office.source).read_bytes()
    office.list({"download.retries": 0, "api_key.secret": "token", "api_key.query": "key"}, source=site.url)
    for broken, cause in ((answer(raw[:-50]), "cut off"), (answer(b"<html>Sorry"), "web page")):
        site.answers = [broken]
        outcome = office.night(today=date(2030, 12, 30), fails=True)
        assert cause in str(outcome.error)
        assert outcome.warnings == ["the published calendar ends on 2030-12-31, in 1 day"]
        assert office.published.read_bytes() == before
    site.answers = [answer(raw, etag='"x"')]
    assert [office.night().status for _ in range(2)] == ["published", "unchanged"]
    assert (site.requests[-1].path, site.requests[-1].headers["if-none-match"]) == (
        "/gtfs.zip?key=made-up-secret",
        '"x"',
    )
    assert not any(b"made-up-secret" in content for content, _ in office.files().values())


def test_a_missing_key_is_named(office, site):
    office.list({"api_key.env": "NO_SUCH_KEY", "api_key.header": "x-key"}, source=site.url)
    assert "NO_SUCH_KEY should hold the API key" in str(office.night(fails=True).error)


@pytest.mark.slow
def test_a_source_that_lost_much_service_is_held_until_it_is_mended(office):
    before = office.published.read_bytes()
    for _ in range(2):
        outcome = office.night(town(buses=3))
        assert outcome.status == "held"
        assert "59% less service" in outcome.message  # 14 trips of 34 are left.
    assert office.night(town()).status == "unchanged"
    assert (office.state().held, office.published.read_bytes()) == (None, before)


def test_a_source_with_no_trips_left_is_not_published(office):
    before, feed = office.published.read_bytes(), town().feed()
    emptied = {name: feed.files[name].splitlines(True)[0] for name in ("trips.txt", "stop_times.txt")}
    write_zip(feed_of(feed.files | emptied, "town"), office.source)
    assert "100% less service" in office.night().message
    assert office.published.read_bytes() == before


def test_a_held_version_waits_for_approval(office, capsys):
    before = office.published.read_bytes()
    assert office.list(hold=True).night(renamed("x")).status == "held"
    assert office.published.read_bytes() == before
    assert main(["history"]) == 0
    assert [line.split()[4] for line in capsys.readouterr().out.splitlines()[1:]] == ["held", "published"]
    assert main(["approve"]) == 0
    assert office.published.read_bytes() == (office.home / "history/2/gtfs.zip").read_bytes()
    assert office.night().status == "unchanged"
    assert main(["approve", "town"]) == 2


@pytest.mark.slow
def test_a_rollback_outlasts_later_nights(office):
    first = office.published.read_bytes()
    assert main(["rollback"]) == 2
    office.night(renamed("x"))
    assert main(["rollback", "town"]) == 0
    assert [office.night(source).status for source in (None, renamed("y"))] == ["unchanged", "held"]
    assert office.published.read_bytes() == first
    assert main(["rollback", "--to", "3"]) == 2
    assert main(["approve"]) == 0
    assert office.list(keep_versions=2).night(renamed("z")).status == "published"
    assert sorted(path.name for path in office.home.glob("history/[0-9]*")) == ["3", "4"]


@pytest.mark.parametrize(("text", "cause"), [("{", "damaged"), ('{"format_version": 2}', "newer Syncbus")])
def test_a_state_that_cannot_be_read_stops_the_feed_and_loses_nothing(office, text, cause):
    (office.home / "history/state.json").write_text(text)
    before = office.files()
    assert cause in str(office.night(fails=True).error)
    assert office.files() == before


def test_results_never_overwrite_their_source(empty_office):
    empty_office.home.mkdir(parents=True)
    town().save(empty_office.published)
    assert "would overwrite" in str(empty_office.list(source="outputs/town/gtfs.zip").night(fails=True).error)


def test_the_hook_hears_of_each_version_once_it_is_in_place_until_it_succeeds(office, site):
    office.list(publish_to="www", hook=f"{site.url}/made-up-token")
    site.answers = [answer(status=500), answer()]
    error = str(office.night(renamed("x"), fails=True).error)
    assert "version 2 is published, but its hook failed" in error
    assert "made-up-token" not in error
    office.night(), office.night()
    copy = office.folder / "www/town/gtfs.zip"
    assert [json.loads(each.body) for each in site.requests] == [{"feed": "town", "version": 2, "gtfs": str(copy)}] * 2
    assert copy.read_bytes() == office.published.read_bytes()

    script = "import os, shutil; shutil.copy(os.environ['SYNCBUS_GTFS'], os.environ['SYNCBUS_VERSION'] + '.zip')"
    office.list(publish_to="www", hook=shlex.join([sys.executable, "-c", script]))
    assert main(["rollback"]) == 0
    assert (office.folder / "1.zip").read_bytes() == (office.home / "history/1/gtfs.zip").read_bytes()


def test_a_failing_command_is_quoted(office, capsys):
    office.night(renamed("x"))
    office.list(hook="sh -c 'echo no planner; exit 3'")
    assert main(["rollback"]) == 1
    assert "sh ended with status 3 (no planner)" in capsys.readouterr().err
