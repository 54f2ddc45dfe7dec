"""Showing text that holds a feed's names or a server's words, so that none of it acts on a terminal or a page."""

import logging
import re

CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""Escape codes, line breaks, and the marks that turn the rest of a line round."""
MARKUP = re.compile(r"[\\`*_\[\]#|~@$]|:(?=//)|(?<=www)\.", re.IGNORECASE)
"""With what makes a link of a bare address."""
ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def printable(*lines: str) -> str:
    r"""The lines as one text, with each control character spelled out, as in \x1b."""
    return "\n".join(CONTROLS.sub(lambda found: ascii(found[0])[1:-1], line) for line in lines)


def show(*lines: str) -> None:
    print(printable(*lines), flush=True)


def as_markdown(text: str) -> str:
    """One line of Markdown that reads as this text."""
    return MARKUP.sub(r"\\\g<0>", printable(" ".join(text.split()))).translate(ENTITIES)


def made_printable(record: logging.LogRecord) -> bool:
    """A filter for a logger."""
    record.msg = printable(record.getMessage())
    record.args = ()
    return True
