"""gtfs-kit, without the wait for the libraries behind its maps and downloads, which Syncbus never asks for."""

import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

UNUSED = ("folium", "folium.plugins", "json2html", "requests")


class _Deferred(ModuleType):
    """Imports the module of its name when it is first used, so a program that draws gtfs-kit's maps still can."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            if part := sys.modules.get(f"{self.__name__}.{name}"):
                return part
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def _imported_without(name: str, unused: Sequence[str]) -> ModuleType:
    """Only this import sees the stand-ins. A package that is loaded already gets none."""
    stand_ins = {each: _Deferred(each) for each in unused if each.partition(".")[0] not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        return import_module(name)
    finally:
        for each, stand_in in stand_ins.items():
            if sys.modules.get(each) is stand_in:
                del sys.modules[each]


gtfs_kit = _imported_without("gtfs_kit", UNUSED)
