"""New running times and timepoints, from observed trips and what riders gain."""
