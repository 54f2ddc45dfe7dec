"""Who travels: a gravity model, and the agency's counts."""
