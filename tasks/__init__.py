"""The thin Prefect tasks of a run. Each sends its work to Dask."""
