"""Moved to planning/."""

from pipeline.planning.gate import NO_MOVE

__all__ = ["NO_MOVE"]
