"""Reading settings, with errors that name the key and the remedy."""

import difflib
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from pipeline.errors import InputError
from pipeline.settings.sections import Settings
from pipeline.tables.decoding import decode, read_bytes
from pipeline.tables.urls import with_public_addresses

SettingsSource = Settings | Mapping[str, Any] | str | Path | None

TOML_HINTS = (
    (r"[\u2018\u2019\u201c\u201d\u201e]", 'use straight quotes (")'),
    (r"=\s*\d+,\d", "write a decimal point, as in 4.5"),
    (r'"[^"]*\\', "put a Windows path in single quotes, or write it with /"),
    (r"=\s*(?i:true|false|yes|no)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*\[?\s*[^\s\"'\[]", "put text, ids and times in quotes"),
)
"""For a line that is not TOML: what it looks like, and how to mend it."""
SECTION = "it is a section; put its keys below a line in square brackets, or between { and }"
SHAPES = {"model_type": SECTION, "dict_type": SECTION, "tuple_type": "it is a list; put it in square brackets"}


def load_settings(
    source: SettingsSource = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    folder: Path | None = None,
    origin: str = "settings",
) -> Settings:
    """Settings from a TOML file or a mapping of the same shape.

    `overrides` has keys such as "search.seed"; those whose value is None are ignored. A mapping's relative paths
    start from `folder`, and messages call it `origin`. For a file these are its folder and its name.
    """
    if isinstance(source, str | Path):
        origin = str(source)
        folder = Path(source).parent
        values = read_toml(Path(source))
    else:
        values = source.model_dump(exclude_unset=True) if isinstance(source, Settings) else dict(source or {})
    values = _validated(values, origin, folder).model_dump(exclude_unset=True)
    for key, value in (overrides or {}).items():
        if value is not None:
            section, name = key.split(".")
            values[section] = {**values.get(section, {}), name: value}
    return _validated(values, "options", None)


def toml_text(path: Path) -> str:
    text = re.sub(r"\r\n?", "\n", decode(read_bytes(path)))
    # Web pages and word processors put no-break spaces around the equals sign.
    return re.sub(r"(?m)^[^\"'=\n]*=[ \t\u00a0]*", lambda start: start[0].replace("\u00a0", " "), text)


def read_toml(path: Path) -> dict[str, Any]:
    text = toml_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        hint = next((f"; {hint}" for shape, hint in TOML_HINTS if re.search(shape, line)), "")
        raise InputError(f"{path} is not valid TOML: {error}{hint * ('overwrite' not in str(error))}") from None


def setting_keys(model: type[BaseModel] = Settings, prefix: str = "") -> list[str]:
    """Every section and setting, as dotted keys."""
    keys = []
    for name, field in model.model_fields.items():
        keys.append(prefix + name)
        for section in _sections_in(field.annotation):
            keys += setting_keys(section, f"{prefix}{name}.")
    return keys


def nearest_key(key: str, keys: list[str] | None = None) -> str:
    """Its own name counts most, so that a key in the wrong section is found too."""

    def likeness(other: str) -> float:
        names = (key.lower().rpartition(".")[2], other.rpartition(".")[2])
        return 2 * difflib.SequenceMatcher(None, *names).ratio() + difflib.SequenceMatcher(None, key, other).ratio()

    return max(keys or setting_keys(), key=likeness)


def _sections_in(kind: object) -> Iterator[type[BaseModel]]:
    if get_args(kind):
        for part in get_args(kind):
            yield from _sections_in(part)
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind


def _validated(values: Mapping[str, Any], origin: str, folder: Path | None) -> Settings:
    try:
        return Settings.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        raise InputError(f"{origin}: {with_public_addresses(explained(error, _nearest_in_place, 'setting'))}") from None


def explained(
    error: ValidationError, nearest: Callable[[ErrorDetails], str], noun: str = "key", is_secret: bool = False
) -> str:
    """The first fault of a TOML file, and its remedy. `nearest` finds the right key for an unknown one."""
    fault = first_fault(error)
    key = key_of(fault)
    if fault["type"] == "extra_forbidden":
        return f'unknown {noun} "{key}"; did you mean "{nearest(fault)}"?'
    if fault["type"] == "missing":
        return f"{key} is missing; add it"
    value = "" if is_secret or isinstance(fault["input"], dict) else f" cannot be {fault['input']!r}"
    return f"{key}{value}: {SHAPES.get(fault['type']) or reason_of(fault)}"


def _nearest_in_place(fault: ErrorDetails) -> str:
    """The nearest key, written with this key's own list position or route where it lies in the same table."""
    key = key_of(fault)
    parts = [part for part in fault["loc"] if isinstance(part, str)]
    if parts[:2] == ["rules", "routes"]:
        del parts[2]
    elif parts[0] == "tables":
        del parts[1]
    section, _, name = nearest_key(".".join(parts)).rpartition(".")
    if section == ".".join(parts[:-1]):
        return key.removesuffix(parts[-1]) + name
    return f"{section.replace('rules.routes', 'rules.routes.ROUTE')}.{name}".lstrip(".")


def first_fault(error: ValidationError) -> ErrorDetails:
    """An unknown key comes first: it is often a misspelling of one that is then missing."""
    return min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")


def key_of(fault: ErrorDetails) -> str:
    """Such as rules.freeze[2].routes, with lists counted from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")


def reason_of(fault: ErrorDetails) -> str:
    reason = fault["msg"].removeprefix("Value error, ")
    return reason[0].lower() + reason[1:]


def relocated(settings: Settings, file: Callable[[Path], Path], feed: Callable[[str], str]) -> Settings:
    """`file` gives each table's or map's new place, and `feed` that of each other operator's feed."""

    def moved(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: moved(part) for key, part in value.items()}
        if isinstance(value, list | tuple):
            return [moved(part) for part in value]
        return file(value) if isinstance(value, Path) else value

    values = moved(settings.model_dump(exclude_unset=True))
    if settings.input.connect_to:
        values["input"]["connect_to"] = [feed(source) for source in settings.input.connect_to]
    return Settings.model_validate(values)
