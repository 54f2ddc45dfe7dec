"""A feed as trips, days, walks and zones."""
