"""Ties, merges and drops before a search."""
