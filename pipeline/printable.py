"""Text that holds a feed's names or a server's words, made so that none of it acts on a terminal."""

import json
import re

CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""Escape codes, line breaks, and the marks that turn the rest of a line round."""


def printable(*lines: str) -> str:
    r"""The lines as one text, with each control character spelled out, as in \x1b."""
    return "\n".join(CONTROLS.sub(lambda found: ascii(found[0])[1:-1], line) for line in lines)


def json_text(value: object, indent: int | None = None) -> str:
    """It reads back unchanged. A text, a number or a list of them is TOML too."""
    text = json.dumps(value, indent=indent, ensure_ascii=False, allow_nan=False)
    return CONTROLS.sub(lambda found: found[0] if found[0] == "\n" else f"\\u{ord(found[0]):04x}", text)
