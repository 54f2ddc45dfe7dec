"""The release's stored files, and what it means for today's output to hold all that they do."""

import json
import shutil
import zipfile
from pathlib import Path

STORED = Path(__file__).parent / "stored"


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


SURFACE = read_json(STORED / "surface.json")


def lay_out(folder, stored=STORED):
    """Make `folder` the working folder as the release left it, with version 2 of the town published."""
    shutil.copytree(stored, folder, dirs_exist_ok=True)
    for unzipped in list(folder.rglob("*.unzipped")):
        shutil.make_archive(unzipped.with_suffix(""), "zip", unzipped)
        shutil.rmtree(unzipped)
    home = folder / "outputs" / "town"
    shutil.copytree(folder / "history" / "2", home, ignore=shutil.ignore_patterns("source.zip", "ledger.json"))
    for name in ("history", "observed"):
        if (folder / name).exists():
            (folder / name).rename(home / name)
    return folder


def stop_times(feed):
    with zipfile.ZipFile(feed) as archive:
        return archive.read("stop_times.txt")


def keys_of(value, prefix=""):
    """Every key at any depth, in dotted form. The items of a list share their list's key."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, prefix)}
    if isinstance(value, dict):
        return {key for name, part in value.items() for key in (prefix + name, *keys_of(part, f"{prefix}{name}."))}
    return set()


def cut_to(old, new):
    """`new` without the keys that were added since `old`, so that the two can be compared."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: cut_to(old[name], part) for name, part in new.items() if name in old}
    if isinstance(old, list) and isinstance(new, list | tuple) and len(old) == len(new):
        return [cut_to(*pair) for pair in zip(old, new, strict=True)]
    return new
