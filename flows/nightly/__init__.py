"""The nightly feeds on Prefect and Dask."""
