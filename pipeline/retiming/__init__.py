"""Finding the shifts: rounds of assignment and search, or a scheduler's own changes."""
