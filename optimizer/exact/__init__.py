"""The exact solver: a `Problem` in the terms of OR-Tools CP-SAT."""
