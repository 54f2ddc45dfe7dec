import io
import logging
import threading
import traceback
import zipfile
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from pipeline.errors import InputError
from pipeline.gtfs.api_keys import Key
from pipeline.gtfs.download import Limits, download
from tests.web import answer, dripping, web_site

SECRET = "made/up+key=1"


def zipped():
    with zipfile.ZipFile(raw := io.BytesIO(), "w") as archive:
        archive.writestr("stops.txt", "stop_id\n" * 500)
    return raw.getvalue()


ZIP = zipped()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    monkeypatch.setattr("pipeline.gtfs.download.time.sleep", (waits := []).append)
    return waits


def test_an_unchanged_feed_is_not_sent_again(site):
    site.answers = [answer(ZIP, etag='"a"', last_modified="Tue, 01 Jan 2030 00:00:00 GMT")]
    first = download(site.url)
    assert first.content == ZIP
    assert download(site.url, held=first) is first
    assert site.requests[1].headers["if-modified-since"] == "Tue, 01 Jan 2030 00:00:00 GMT"


def test_passing_faults_are_tried_again_after_longer_and_longer_waits(site, waits):
    site.answers = [answer(status=503), answer(ZIP[:99], content_length=len(ZIP)), answer(ZIP[:99]), answer(ZIP)]
    assert download(site.url).content == ZIP
    assert waits == [1, 2, 4]


def test_retry_after_is_honoured_as_seconds_and_as_a_date(site, waits):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=300), usegmt=True)
    asked = [answer(status=429, retry_after=value) for value in (17, later, "soon")]
    site.answers = [*asked, answer(ZIP)]
    download(site.url)
    assert waits == [17, pytest.approx(300, abs=60), 4]


@pytest.mark.parametrize(
    ("given", "message", "requests"),
    [
        (answer(status=404), "404 Not Found", 1),
        (answer(status=401), "needs a valid API key", 1),
        (answer(status=304), "304 Not Modified", 1),
        (answer(status=500), r"500 Internal Server Error \(tried 4 times\)", 4),
        (answer(status=503, retry_after=7200), "asks to wait 120 minutes", 1),
        (answer(b"\n<!DOCTYPE html><p>Down for repairs"), "a web page, not a zip", 1),
        (answer(b'{"error": 1}'), "something else, not a zip", 1),
        (answer(b""), "empty", 4),
        (answer(ZIP[:-30]), "cut off", 4),
        (answer(ZIP[:-30], content_length=len(ZIP)), "cut off", 4),
        (answer(ZIP * 3), "larger than the limit of 0.01 MB", 1),
        (answer(content_length=10**9), "larger than the limit", 1),
        (answer(status=302, location="/gtfs.zip"), "redirects more than 10 times", 11),
    ],
)
def test_a_broken_download_is_named(site, given, message, requests):
    site.answers = [given]
    with pytest.raises(InputError, match=message):
        download(site.url, Limits(megabytes=0.01))
    assert len(site.requests) == requests


def test_a_silent_server_times_out(site):
    done = threading.Event()
    site.answers = [lambda handler: done.wait(30)]
    with pytest.raises(InputError, match="took too long"):
        download(site.url, Limits(seconds=0.1, retries=0))
    done.set()


@pytest.mark.parametrize(
    "opening", [b"HTTP/1.1 200 OK\r\nx-slow: ", b"HTTP/1.1 200 OK\r\n\r\n" + ZIP], ids=["head", "body"]
)
def test_an_answer_that_drips_is_cut_off_at_the_time_limit(site, opening):
    site.answers = [dripping(opening)]
    with pytest.raises(InputError, match="took too long"):
        download(site.url, Limits(seconds=0.1, retries=0))
    assert not site.dripped_to_the_end


@pytest.mark.parametrize("key", [Key(SECRET, header="x-api-key"), Key(SECRET, query="key")])
def test_the_key_follows_a_redirect_within_its_host_and_no_further(site, key):
    def pass_on(handler):
        answer(status=302, location=f"{other.url}?{handler.path.partition('?')[2]}")(handler)

    with web_site() as other:
        site.answers, other.answers = [answer(status=301, location="/new?sign=a%2fb"), pass_on], [answer(ZIP)]
        assert download(site.url, key=key).content == ZIP
    assert ["made" in f"{each.path}{each.headers}" for each in site.requests + other.requests] == [True, True, False]
    assert other.requests[0].path.lower() == "/gtfs.zip?sign=a%2fb"


def test_a_redirect_that_would_give_the_key_away_is_refused(site):
    with web_site() as other:
        site.answers = [answer(status=302, location=f"{other.url}/{SECRET}")]
        with pytest.raises(InputError, match="another host"):
            download(site.url, key=Key(SECRET, query="key"))
    assert not other.requests


def test_the_key_reaches_no_log_and_no_error(site, caplog):
    site.answers = [answer(status=302, location="/new?key=made%2Fup%2Bkey%3D1"), answer(status=403)]
    with caplog.at_level(logging.DEBUG), pytest.raises(InputError) as caught:
        download(site.url.replace("//", "//user:madeup@") + "?token=madeup", key=Key(SECRET, query="key"))
    assert "made" not in caplog.text + "".join(traceback.format_exception(caught.value, limit=0))
