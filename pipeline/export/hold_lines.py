"""The holds, in a few lines of plain words."""

from pipeline.export.summary import Summary


def hold_lines(summary: Summary) -> list[str]:
    return []
