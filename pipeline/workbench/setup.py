"""Changes to the text of the settings, which keep its comments, and the files that a scheduler adds."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomlkit

from pipeline.errors import InputError
from pipeline.network.names import routes_called
from pipeline.network.network import Network
from pipeline.settings import DataSettings, Settings, load_settings
from pipeline.settings.rules import Freeze
from pipeline.tables.limits import MOST_BYTES, MOST_OWN_FILE_BYTES

Changes = Sequence[tuple[Sequence[str], Any]]
"""Each is the keys that lead to a setting, and its value. None brings back the default."""

FEED = "feed"
MOST_UPLOAD_BYTES = dict.fromkeys(DataSettings.model_fields, MOST_OWN_FILE_BYTES) | dict.fromkeys(
    (FEED, "boardings", "fare_taps", "observed"), MOST_BYTES
)
"""Records are read a part at a time, so their files may be as large as a feed."""


def settings_of(text: str, path: Path) -> Settings:
    try:
        return load_settings(tomllib.loads(text), folder=path.parent, origin=path.name)
    except tomllib.TOMLDecodeError:
        return load_settings(path)  # Only somebody's own edit is no TOML, and this says how to mend that.


def with_settings(text: str, changes: Changes) -> str:
    document = tomlkit.parse(text)
    for (*sections, name), value in changes:
        if sections[:1] in ([], ["decisions"]):
            raise InputError(f"{name} cannot be changed here; edit the settings file, and start again")
        if sections == ["running_times"] and isinstance(switch := document.unwrap().get("running_times"), bool):
            del document["running_times"]
            document["running_times"] = {"enabled": switch}
        table: Any = document
        for section in sections:
            table = table.get(section, {}) if value is None else table.setdefault(section, {})
        if value is None:
            table.pop(name, None)
        else:
            table[name] = value
    return tomlkit.dumps(document)


def change_words(changes: Changes) -> str:
    keys, value = changes[-1]
    return f"{'.'.join(keys)} {'as by default' if value is None else f'= {tomlkit.item(value).as_string()}'}"


def frozen_routes(network: Network, settings: Settings) -> list[int]:
    """Those that are frozen as a whole."""
    names = [name for each in settings.rules.freeze if _is_whole(each) for name in each.routes]
    return routes_called(network, names, "rules.freeze").nonzero()[0].tolist() if names else []


def freezing(network: Network, text: str, routes: Sequence[int]) -> Changes:
    """Freezes of some hours or days stay as they are."""
    listed = tomllib.loads(text).get("rules", {}).get("freeze", [])
    others = [each for each in ([listed] if isinstance(listed, dict) else listed) if set(each) != {"routes"}]
    ids = network.routes.route_id.iloc[list(routes)].tolist()
    return [(("rules", "freeze"), [*others, {"routes": ids}] if ids else others or None)]


def _is_whole(freeze: Freeze) -> bool:
    return freeze == Freeze(routes=freeze.routes) if freeze.routes else False


def free_place(folder: Path, name: str) -> Path:
    """For a file that is added. It never takes the place of another, which an earlier step may still name."""
    path = Path(re.sub(r"[^\w. -]", "_", re.split(r"[/\\]", name)[-1]).strip(". ")[-120:] or "file")
    places = (folder / (str(number) if number > 1 else "") / path for number in range(1, 10_000))
    return next(place for place in places if not place.exists())


def adding(kind: str, file: Path, text: str, settings: Path) -> Changes:
    """A file beside the settings is named from there, so that the folder can move."""
    file, home = file.resolve(), settings.resolve().parent
    name = (file.relative_to(home) if file.is_relative_to(home) else file).as_posix()
    if kind != "observed":
        return [(("tables", kind), None), (("data", kind), name)]
    earlier = tomllib.loads(text).get("data", {}).get(kind, [])
    return [(("data", kind), [*([earlier] if isinstance(earlier, str) else earlier), name])]
