"""Publishing to a stand-in for S3."""

import fsspec
import pytest

from flows.cli import main
from tests.publishing.office import town

pytestmark = pytest.mark.slow


@pytest.fixture
def s3(monkeypatch):
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    made_up = {"ACCESS_KEY_ID": "made-up", "SECRET_ACCESS_KEY": "made-up", "DEFAULT_REGION": "us-east-1"}
    for name, value in {**made_up, "ENDPOINT_URL": endpoint, "EC2_METADATA_DISABLED": "true"}.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    yield fsspec.filesystem("s3", skip_instance_cache=True, use_listings_cache=False)
    server.stop()


def test_the_bucket_follows_the_published_version(office, s3):
    key, first = "transit/feeds/town/gtfs.zip", office.published.read_bytes()
    office.list(publish_to="s3://transit/feeds")
    assert "cannot publish to s3://transit/feeds/town/gtfs.zip" in str(office.night(fails=True).error)
    s3.mkdir("transit")
    office.night()
    assert s3.cat_file(key) == first
    office.night(town().stop("new", 0, -9000))
    assert s3.cat_file(key) == office.published.read_bytes() != first
    assert main(["rollback"]) == 0
    assert s3.cat_file(key) == first
    assert s3.find("transit") == [key]
