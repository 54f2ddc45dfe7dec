"""The loop of assignment and search that finds a plan."""
