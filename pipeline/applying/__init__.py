"""Taking changes back from a scheduler."""
