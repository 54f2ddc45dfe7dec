"""One connection mended with the least change: the ways to do it, and what each costs."""
