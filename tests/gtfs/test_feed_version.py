"""No two written feeds share a `feed_version`."""

from dataclasses import replace

import pytest

import syncbus
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.feed_version import with_own_version
from tests.town import feeder_and_trunk

PUBLISHER = {"feed_publisher_name": "Town", "feed_publisher_url": "https://example.org", "feed_lang": "en"}
TOWN = feeder_and_trunk(gap=5).add("feed_info", **PUBLISHER, feed_version="3")


def version_of(feed):
    return feed.table("feed_info").text("feed_version").item()


def test_a_source_that_is_passed_on_keeps_its_version_and_marks_never_pile_up():
    source = TOWN.feed()
    assert with_own_version(source, source) == source
    once = with_own_version(replace(source, files=source.files | {"notes.txt": b"1"}), source)
    twice = with_own_version(replace(once, files=once.files | {"notes.txt": b"2"}), once)
    assert with_own_version(once, once) == once
    assert version_of(once) != version_of(twice)
    assert version_of(once)[:-8] == version_of(twice)[:-8] == "3+syncbus."


@pytest.mark.slow
@pytest.mark.usefixtures("without_pages")
def test_feeds_that_differ_in_their_transfers_alone_differ_in_their_versions(tmp_path):
    source, feeds = TOWN.save(tmp_path / "town.zip"), []
    for wanted in (False, True):
        settings = {"search": {"effort": 0.1, "processes": 1}, "output": {"write_transfers": wanted}}
        feeds.append(read_feed(syncbus.optimize(source, tmp_path / str(wanted), settings).folder / "gtfs.zip"))
    differing = {name for name, raw in feeds[1].files.items() if raw != feeds[0].files.get(name)}
    assert differing == {"transfers.txt", "feed_info.txt"}
