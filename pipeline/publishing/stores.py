"""Putting a file in a folder or a remote store, in the way that keeps a reader from finding half of it."""

from contextlib import suppress
from pathlib import Path

import fsspec
from fsspec import AbstractFileSystem

from pipeline.errors import SyncbusError
from pipeline.publishing.replacing import replace_file
from pipeline.tables.urls import public_address, without_secrets

OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "oss", "oci"}
"""They show an upload only when it is whole. A move there is a copy and a deletion, which may not be allowed."""


def upload(content: bytes, place: str) -> None:
    """Make `place`, a path or an fsspec URL, hold the content."""
    try:
        store, path = fsspec.url_to_fs(place)
        if _holds(store, path, content):
            return
        _replace(store, path, content)
        if _holds(store, path, content):
            return
        fault = "the file differs when it is read back"
    except ImportError as error:
        remedy = 'pip install "syncbus[s3]"' if place.startswith("s3") else str(error)
        raise SyncbusError(f"cannot publish to {place_name(place)}: {remedy}") from None
    except Exception as error:  # Each store has errors of its own.
        fault = without_secrets(str(error), place)
    raise SyncbusError(f"cannot publish to {place_name(place)}: {fault}; the next run tries again")


def place_name(place: str) -> str:
    return public_address(place) if "://" in place else str(Path(place).expanduser().absolute())


def _holds(store: AbstractFileSystem, path: str, content: bytes) -> bool:
    store.invalidate_cache()
    return store.exists(path) and store.size(path) == len(content) and store.cat_file(path) == content


def _replace(store: AbstractFileSystem, path: str, content: bytes) -> None:
    protocols = {store.protocol} if isinstance(store.protocol, str) else set(store.protocol)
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
    if store.exists(path):
        if store.exists(aside):
            store.rm(aside)
        store.mv(path, aside)
    try:
        store.mv(scratch, path)
    finally:
        store.invalidate_cache()
        if store.exists(aside):
            store.rm(aside) if store.exists(path) else store.mv(aside, path)
