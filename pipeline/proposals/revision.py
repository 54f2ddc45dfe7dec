"""Moved to planning/."""

from pipeline.planning.revision import Revision, find_revision, revision_of

__all__ = ["Revision", "find_revision", "revision_of"]
