"""The key `decisions` of `summary.json`."""

from pipeline.export.figures import Part


class DecisionFigures(Part):
    pass
