"""What became of a scheduler's decisions, in a few lines of plain words."""

from pipeline.export.summary import Summary


def decision_lines(summary: Summary) -> list[str]:
    return []
