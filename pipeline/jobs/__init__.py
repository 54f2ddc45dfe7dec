"""What each command does: a short function over the shared stages."""
