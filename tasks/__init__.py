"""One thin Prefect task for each stage. Each sends its work to Dask."""
