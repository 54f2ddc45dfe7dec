"""Several sets of settings, tried on one feed."""
