"""What must still hold when the source, the store or the calendar lets a night down."""

from datetime import date, timedelta

import pytest

from pipeline.errors import InputError, SyncbusError
from pipeline.gtfs.download import download
from pipeline.gtfs.feed import read_feed
from pipeline.publishing import hook
from pipeline.publishing.approval import approve
from tests.gtfs.test_download import ZIP
from tests.publishing.office import TODAY, town
from tests.web import answer, dripping

PUBLISHER = {"feed_publisher_name": "Town", "feed_publisher_url": "https://example.org", "feed_lang": "en"}
JANUARY, MAY = "Tue, 01 Jan 2030 00:00:00 GMT", "Wed, 01 May 2030 00:00:00 GMT"


def test_a_link_that_is_pointed_at_an_older_file_gives_that_file(site):
    def to(name):
        return answer(status=302, location=name)

    newer = answer(ZIP, etag='"1"', last_modified=MAY)
    older = answer(b"older" + ZIP, etag='"1"', last_modified=JANUARY)
    site.answers = [to("/may.zip"), newer, to("/may.zip"), newer, to("/january.zip"), older]
    held = download(site.url)
    assert download(site.url, held=held) is held
    assert download(site.url, held=held).content == b"older" + ZIP
    asked = [each.path for each in site.requests if each.headers["if-none-match"] or each.headers["if-modified-since"]]
    assert asked == ["/may.zip"]


def test_a_304_about_another_file_is_not_believed(site):
    site.answers = [answer(ZIP, last_modified=MAY), answer(status=304, last_modified=JANUARY), answer(b"older" + ZIP)]
    assert download(site.url, held=download(site.url)).content == b"older" + ZIP
    assert site.requests[2].headers["if-modified-since"] is None


def test_an_upload_and_a_hook_are_tried_again_while_the_source_is_down(office, site):
    state = office.home / "history/state.json"
    state.write_text(state.read_text().replace('"announced": 1', '"announced": null'))
    office.list(source="lost.zip", publish_to="mirror", hook=site.url)
    site.answers = [answer(status=500), answer()]

    outcome = office.night(fails=True)
    assert (office.folder / "mirror/town/gtfs.zip").read_bytes() == office.published.read_bytes()
    assert "lost.zip" in str(outcome.error)
    assert "hook failed" in outcome.warnings[0]

    assert isinstance(office.night(fails=True).error, InputError)
    assert (len(site.requests), office.state().announced) == (2, 1)


def test_a_webhook_that_drips_is_given_up(site, monkeypatch):
    monkeypatch.setattr(hook, "WEBHOOK_SECONDS", 0.1)
    site.answers = [dripping(b"HTTP/1.1 200 OK\r\nx-slow: ")]
    with pytest.raises(SyncbusError, match="did not answer"):
        hook.call_hook(site.url, "town", 1, "gtfs.zip")
    assert not site.dripped_to_the_end


def version_of(office):
    (version,) = read_feed(office.published).table("feed_info").text("feed_version")
    return version


@pytest.mark.slow
def test_each_published_feed_has_a_version_of_its_own(empty_office):
    office, source = empty_office, town().add("feed_info", **PUBLISHER, feed_version="3")
    office.list(effective_from=7, hold=True).night(source)
    held = read_feed(office.home / "history/1/gtfs.zip").table("feed_info").text("feed_version").item()
    approve(office.entry(), TODAY + timedelta(2))
    versions = [held, version_of(office)]
    office.list(effective_from="2030-04-01").night()
    versions.append(version_of(office))
    office.night(source.stop("new", 0, -9000))
    versions.append(version_of(office))
    assert len(set(versions)) == 4
    assert {version[:-8] for version in versions} == {"3+syncbus."}


@pytest.mark.slow
def test_a_feed_that_ends_before_its_calendar_is_warned_of(empty_office):
    source = town().add("feed_info", **PUBLISHER, feed_end_date="20300305")
    assert empty_office.night(source).warnings == [
        "the published feed ends on 2030-03-05 by its feed_end_date, in 4 days"
    ]
    for today, warnings in (
        (date(2030, 2, 1), []),
        (date(2030, 3, 6), ["the published feed ended on 2030-03-05 by its feed_end_date"]),
    ):
        assert empty_office.night(today=today).warnings == warnings


@pytest.mark.parametrize("key", ["hook", "publish_to", "source"])
def test_a_windows_path_in_double_quotes_is_refused_with_the_remedy(empty_office, key):
    with pytest.raises(InputError, match=f"{key}: put a Windows path in single quotes"):
        empty_office.list(**{key: "C:\temp\reload"}).entry()
