"""The key `holds` of `summary.json`."""

from pipeline.export.figures import Part


class HoldFigures(Part):
    practice: list[str]
    proposals: list[Part] = []
