"""The stages, and the steps that carry them over a store. Nothing here knows of Prefect or Dask."""
