"""Variants: decisions files that are kept under a name."""

import re
from pathlib import Path

from pipeline.errors import InputError
from pipeline.publishing.replacing import rewrite_text
from pipeline.settings.loading import toml_text

NAME = re.compile(r"[^\W_]([\w ,()+-]{0,58}[\w)+])?")
DEVICES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")
"""No file can have these names on Windows."""


class Variants:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._read: dict[tuple[int, Path], str] = {}

    def texts(self) -> dict[str, str]:
        """By name, the oldest first. A file is read again only once it has changed."""
        files = sorted((file.stat().st_mtime_ns, file) for file in self.folder.glob("*.toml"))
        self._read = {key: self._read.get(key) or toml_text(key[1]) for key in files if NAME.fullmatch(key[1].stem)}
        return {file.stem: text for (_, file), text in self._read.items()}

    def text(self, name: str) -> str:
        return toml_text(self._kept(name))

    def keep(self, name: str, text: str) -> None:
        if not NAME.fullmatch(name) or DEVICES.fullmatch(name):
            raise InputError(f'a variant cannot be called "{name}"; use letters, digits, spaces and hyphens')
        if name.casefold() in map(str.casefold, self.texts()):
            raise InputError(f'there is a variant "{name}" already; choose another name, or delete that one first')
        rewrite_text(self.folder / f"{name}.toml", text)

    def delete(self, name: str) -> None:
        """Undo does not reach it, so its file is only set aside."""
        self._kept(name).replace(self.folder / f"{name}.deleted")

    def _kept(self, name: str) -> Path:
        if name not in self.texts():
            raise InputError(f'there is no variant "{name}"')
        return self.folder / f"{name}.toml"
