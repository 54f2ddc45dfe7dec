"""Drivers' duties, from the Transit Operational Data Standard (TODS)."""
