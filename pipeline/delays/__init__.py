"""How late buses run."""
