"""A scheduler's session: the folder that holds it, each change and its effect, and the work that takes longer."""
