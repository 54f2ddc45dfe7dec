"""Pointing settings at other copies of the files that they name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pipeline.settings import Settings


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
