"""Stand-ins for stores whose move does not overwrite, or that forbid deleting."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import fsspec
import pytest
from fsspec.implementations.memory import MemoryFileSystem

from pipeline.errors import SyncbusError
from pipeline.publishing.stores import upload

PATH = "/feeds/town/gtfs.zip"


class Store(MemoryFileSystem):
    """Its move raises an error if the target exists."""

    protocol, cachable = "made-up", False

    def mv(self, source, target):
        if target in self.store:
            raise FileExistsError(target)
        self.store[target] = self.store.pop(source)


class Silent(Store):
    def mv(self, source, target):
        if target not in self.store:
            super().mv(source, target)


class Hadoop(Silent):
    protocol = ("webhdfs", "webHDFS")

    def _call(self, op, method, path, destination, renameoptions):
        assert (op, method, renameoptions) == ("RENAME", "put", "OVERWRITE")
        self.store[destination] = self.store.pop(path)

    mv = None


class Bucket(Store):
    protocol = ("s3", "s3a")
    mv = rm = rm_file = makedirs = None


class Lossy(Bucket):
    def pipe_file(self, path, value):
        super().pipe_file(path, value[:-1])


class Unlisted(Bucket):
    """As S3 answers one who may not list the bucket."""

    def info(self, path, **options):
        raise PermissionError("Forbidden")

    exists = info

    def cat_file(self, path, **options):
        return super().cat_file(path) if path in self.store else self.info(path)


class Stuck(Store):
    def mv(self, source, target):
        if self.cat_file(source) == b"new":
            raise PermissionError("the login user:secret may not")
        super().mv(source, target)


@pytest.fixture
def holding_old(monkeypatch):
    def store_of(kind):
        store = kind()
        store.store, store.pseudo_dirs = {}, [""]
        MemoryFileSystem.pipe_file(store, PATH, b"old")
        monkeypatch.setattr(fsspec, "url_to_fs", lambda place, **options: (store, PATH))
        return store

    return store_of


@pytest.mark.parametrize("kind", [Store, Silent, Hadoop, Bucket])
def test_the_new_feed_replaces_the_old_one_and_nothing_else_stays(holding_old, kind):
    store = holding_old(kind)
    upload(b"new", "made-up://feeds/town/gtfs.zip")
    assert store.cat(store.find("/")) == {PATH: b"new"}


def test_a_first_upload_needs_no_right_to_list(holding_old):
    store = holding_old(Unlisted)
    store.store.clear()
    upload(b"new", "made-up://feeds/town/gtfs.zip")
    assert store.cat_file(PATH) == b"new"


def test_a_feed_that_does_not_read_back_fails_the_run(holding_old):
    holding_old(Lossy)
    with pytest.raises(SyncbusError, match="differs when it is read back"):
        upload(b"new", "made-up://feeds/town/gtfs.zip")


def test_a_move_that_fails_puts_the_old_feed_back_and_tells_no_password(holding_old):
    store = holding_old(Stuck)
    with pytest.raises(SyncbusError, match="may not") as caught:
        upload(b"new", "made-up://user:secret@host/feeds/town/gtfs.zip")
    assert store.cat_file(PATH) == b"old"
    assert "secret" not in str(caught.value)


def test_on_smb_the_feed_is_replaced_from_its_own_folder_in_one_step(tmp_path, monkeypatch):
    """fsspec's own driver, over a made-up client that keeps the share in a folder."""
    replaced = []

    def local(unc):
        return tmp_path / Path(*unc.split("\\")[3:])

    client = SimpleNamespace(
        register_session=lambda host, **options: None,
        stat=lambda unc, **options: os.stat(local(unc)),  # noqa: PTH116
        makedirs=lambda unc, **options: local(unc).mkdir(parents=True, exist_ok=True),
        open_file=lambda unc, mode, **options: local(unc).open(mode),
        replace=lambda old, new, **options: replaced.append((local(old).parent, local(old).replace(local(new)))),
    )
    for name, module in (("smbclient", client), ("smbprotocol", MagicMock()), ("smbprotocol.exceptions", MagicMock())):
        monkeypatch.setitem(sys.modules, name, module)
    feed = tmp_path / "share/feeds/town/gtfs.zip"
    for content in (b"old", b"new"):
        upload(content, "smb://127.0.0.1/share/feeds/town/gtfs.zip")
    assert replaced == [(feed.parent, feed)] * 2
    assert {path: path.read_bytes() for path in feed.parent.iterdir()} == {feed: b"new"}


@pytest.fixture
def sftp(tmp_path, monkeypatch):
    """fsspec's own driver, over a made-up client whose server has no posix-rename. Returns each client made."""
    clients = []

    def rename(old, new):
        os.link(old, new)  # Never overwrites.
        Path(old).unlink()

    def client():
        files = SimpleNamespace(stat=os.stat, mkdir=os.mkdir, remove=os.remove, rename=rename)
        files.open = lambda path, mode, bufsize: Path(path).open(mode)  # noqa: SIM115
        files.posix_rename = MagicMock(side_effect=OSError("Operation unsupported"))
        clients.append(MagicMock(open_sftp=lambda: files))
        return clients[-1]

    monkeypatch.setattr("paramiko.SSHClient", client)
    return clients


def test_sftp_needs_no_posix_rename(sftp, tmp_path):
    for content in (b"old", b"new"):
        upload(content, f"sftp://127.0.0.1{tmp_path}/town/gtfs.zip")
    assert {path.name: path.read_bytes() for path in (tmp_path / "town").iterdir()} == {"gtfs.zip": b"new"}


def test_each_upload_by_sftp_logs_in_anew_with_the_password_decoded_and_logs_out(sftp, tmp_path):
    (tmp_path / "gtfs.zip").write_bytes(b"same")
    for _ in range(2):
        upload(b"same", f"sftp://me%40town:made%2Fup@127.0.0.1:2222{tmp_path}/gtfs.zip")
    login = {"username": "me@town", "password": "made/up", "port": 2222}
    assert [(each.connect.call_args.kwargs, each.close.call_count) for each in sftp] == [(login, 1)] * 2
