"""A plan cut into ranked parts, their words, and the part that a run stands by."""
