from pathlib import Path

import pytest

from pipeline.errors import InputError
from pipeline.gtfs.source import read_files
from pipeline.settings import load_settings
from pipeline.tables.decoding import read_bytes
from pipeline.tables.urls import public_address


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://user:madeup@example.org/gtfs.zip?key=madeup#part", "https://example.org/gtfs.zip"),
        ("https://user:made@up@example.org/gtfs.zip", "https://example.org/gtfs.zip"),
        ("https://user:made/up@example.org/gtfs.zip", "https://***@example.org/gtfs.zip"),
        ("https://user:made#up@example.org/gtfs.zip?key=madeup", "https://***@example.org/gtfs.zip"),
        ("https://user:made?up@example.org/gtfs.zip", "https://***@example.org/gtfs.zip"),
        ("https://user:1234/up@example.org/gtfs.zip", "https://***@example.org/gtfs.zip"),
        ("https://user:m@de/up@example.org/gtfs.zip", "https://***@example.org/gtfs.zip"),
        ("https://user:made/up@example.org/gtfs.zip?mail=a@b&key=madeup", "https://***"),
        ("https://example.org:8443/gtfs.zip?mail=a@b&key=madeup", "https://***"),
        ("https://example.org/gtfs.zip?mail=a@b&key=madeup", "https://example.org/gtfs.zip"),
        ("https://example.org/feeds@main/gtfs.zip", "https://example.org/***/gtfs.zip"),
        ("http://[::1]/feeds@main/gtfs.zip", "http://[::1]/***/gtfs.zip"),
        ("https://example.org/v1/madeup/google_transit.zip", "https://example.org/***/google_transit.zip"),
        ("https://example.org/feeds/madeup", "https://example.org/***"),
        ("https://example.org/madeup/", "https://example.org/***"),
        ("https://example.org/m4deUp.zip", "https://example.org/***"),
        ("https://example.org/gtfs.zip;key=madeup", "https://example.org/***"),
        ("https://example.org?key=madeup", "https://example.org"),
    ],
)
def test_an_address_is_shown_without_anything_that_may_be_secret(url, shown):
    assert public_address(url) == shown


def test_an_address_in_the_wrong_place_is_not_repeated():
    address = "https://example.org/madeup/counts.csv?key=madeup"
    with pytest.raises(InputError, match=r"^cannot read feeds/https://example.org/\*\*\*: no such"):
        read_bytes(Path("feeds", address))
    with pytest.raises(InputError, match=r"input cannot be 'https://example.org/\*\*\*'"):
        load_settings({"input": address})


@pytest.mark.parametrize("mark", "/#?")
def test_a_password_that_breaks_the_address_is_not_repeated_in_the_error(mark):
    with pytest.raises(InputError, match="write / as %2F") as caught:
        read_files(f"http://user:first{mark}second@127.0.0.1/gtfs.zip")
    assert "first" not in str(caught.value)
    assert "second" not in str(caught.value)


@pytest.mark.parametrize(
    "source", ["ftp://user:madeup@127.0.0.1/gtfs.zip", "feeds/ftp:/user:madeup@127.0.0.1/gtfs.zip"]
)
def test_an_address_of_another_kind_is_refused_without_its_password(source):
    with pytest.raises(InputError, match=r"^cannot read ftp://127.0.0.1/gtfs.zip: only http"):
        read_files(source)
