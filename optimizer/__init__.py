"""The timetabling problem and its solvers. Knows nothing of GTFS, pandas or Prefect."""
