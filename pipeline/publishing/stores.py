"""Putting a file in a folder or a remote store, in the way that keeps a reader from finding half of it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import unquote

import fsspec
from fsspec import AbstractFileSystem

from pipeline.errors import SyncbusError
from pipeline.publishing.replacing import replace_file
from pipeline.tables.urls import HIDDEN, without_login, without_secrets

OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "oss", "oci"}
"""They show an upload only when it is whole. A move there is a copy and a deletion, which may not be allowed."""
LOGIN = re.compile(r"(sftp|ssh|ftp|smb)://([^/:]+)(?::([^/]*))?@")
"""fsspec would pass such a name and password on with their %2F and the like."""
EXTRAS = {"s3": "s3", "s3a": "s3", "sftp": "sftp", "ssh": "sftp"}


def upload(content: bytes, place: str) -> None:
    """Make `place`, a path or an fsspec URL, hold the content."""
    try:
        with _connected(place) as (store, path):
            if _holds(store, path, content):
                return
            _replace(store, path, content)
            if _read(store, path) == content:
                return
        fault = "the file differs when it is read back"
    except ImportError as error:
        extra = EXTRAS.get(place.partition("://")[0])
        remedy = f'pip install "syncbus[{extra}]"' if extra else str(error)
        raise SyncbusError(f"cannot publish to {place_name(place)}: {remedy}") from None
    except Exception as error:  # Each store has errors of its own.
        fault = str(error) or type(error).__name__
        if (login := LOGIN.match(place)) and login[3]:
            fault = fault.replace(unquote(login[3]), HIDDEN)
        fault = without_secrets(fault, place)
    raise SyncbusError(f"cannot publish to {place_name(place)}: {fault}; the next run tries again")


def place_name(place: str) -> str:
    return without_login(place) if "://" in place else str(Path(place).expanduser().absolute())


@contextmanager
def _connected(place: str) -> Iterator[tuple[AbstractFileSystem, str]]:
    """The store and the path in it. A connection is never used twice, since the server may have closed it since."""
    options: dict[str, object] = {}
    if login := LOGIN.match(place):
        place = f"{login[1]}://{place[login.end() :]}"
        options["username"] = unquote(login[2])
        if login[3]:
            options["password"] = unquote(login[3])
    if re.search(r"(^|::)(sftp|ssh)://", place):
        from pipeline.publishing.sftp import KnownHostFileSystem

        for protocol in KnownHostFileSystem.protocol:
            fsspec.register_implementation(protocol, KnownHostFileSystem, clobber=True)
    store, path = fsspec.url_to_fs(place, skip_instance_cache=True, **options)
    try:
        yield store, path
    finally:
        if "sftp" in _protocols(store):
            store.client.close()


def _protocols(store: AbstractFileSystem) -> set[str]:
    return {store.protocol} if isinstance(store.protocol, str) else set(store.protocol)


def _read(store: AbstractFileSystem, path: str) -> bytes:
    store.invalidate_cache()
    return store.cat_file(path)


def _holds(store: AbstractFileSystem, path: str, content: bytes) -> bool:
    """Not every store says that a file is missing. S3 denies access to it, unless one may list the bucket."""
    try:
        return _read(store, path) == content
    except Exception:
        return False


def _replace(store: AbstractFileSystem, path: str, content: bytes) -> None:
    protocols = _protocols(store)
    folder, _, name = path.rpartition("/")
    if protocols & OBJECT_STORES:  # They have no folders, and would make a bucket of a mistyped name.
        store.pipe_file(path, content)
        return
    store.makedirs(folder, exist_ok=True)
    if "file" in protocols:
        replace_file(Path(path), content)
    elif "smb" in protocols:
        # Its move never overwrites, but its transaction does. That would write in the share's root, unless told.
        store.temppath = "/" + folder.strip("/").partition("/")[2]
        with store.transaction:
            store.pipe_file(path, content)
    else:
        store.pipe_file(scratch := f"{folder}/.syncbus-{name}", content)
        with suppress(Exception):  # A store that will not overwrite says so in its own way, or says nothing.
            if "webhdfs" in protocols:
                store._call("RENAME", method="put", path=scratch, destination=path, renameoptions="OVERWRITE")
            else:
                store.mv(scratch, path)
        store.invalidate_cache()
        if store.exists(scratch) and not _holds(store, path, content):
            _swap(store, scratch, path)


def _swap(store: AbstractFileSystem, scratch: str, path: str) -> None:
    """For a moment there is no file. The old one is put back if the new one cannot take its place."""
    aside = f"{scratch}.old"
    # fsspec's move asks for posix-rename, which not every SFTP server has.
    move = store.ftp.rename if "sftp" in _protocols(store) else store.mv
    if store.exists(path):
        if store.exists(aside):
            store.rm(aside)
        move(path, aside)
    try:
        move(scratch, path)
    finally:
        store.invalidate_cache()
        if store.exists(aside):
            store.rm(aside) if store.exists(path) else move(aside, path)
