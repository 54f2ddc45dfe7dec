"""Showing text that holds a feed's names or a server's words, so that none of it acts on a terminal or a page."""

import logging
import re

from pipeline.printable import printable

MARKUP = re.compile(r"[\\`*_\[\]#|~@$]|:(?=//)|(?<=www)\.", re.IGNORECASE)
"""With what makes a link of a bare address."""
ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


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
