"""The mark that a written feed gets in its `feed_version`, and the digest of a feed's files."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace

from pipeline.gtfs.feed import Feed
from pipeline.gtfs.writer import patched

FILE = "feed_info.txt"
MARK = "+syncbus."
MARKS = re.compile(re.escape(MARK.encode()) + rb"[0-9a-f]{8}")


def is_marked(feed: Feed) -> bool:
    return MARK.encode() in feed.files.get(FILE, b"")


def with_own_version(feed: Feed, source: Feed) -> Feed:
    """The feed with a mark that follows from all its files. The agency's feed, as it came, keeps the agency's version.

    A consumer that knows a version does not load the feed again, so no two feeds may share one.
    """
    if feed.files == source.files and not is_marked(feed):
        return feed
    info = feed.table("feed_info").rows
    if "feed_version" not in info:
        return feed
    bare = replace(feed, files={**feed.files, FILE: MARKS.sub(b"", feed.files[FILE])})
    version = f"{{}}{MARK}{digest_of(bare.files)[:8]}"
    return patched(bare, "feed_info", {"feed_version": dict.fromkeys(info.index, version)})


def digest_of(files: Mapping[str, bytes]) -> str:
    """Of names and contents, so a feed that was only zipped again is the same feed."""
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(f"{name!a} {len(files[name])} ".encode())
        digest.update(files[name])
    return digest.hexdigest()
