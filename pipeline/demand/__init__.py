"""Who travels: an estimate from the service, and the agency's records of its riders."""
