"""GTFS in, problem, GTFS and results out. Plain functions that know nothing of Prefect."""
