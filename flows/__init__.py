"""Prefect flows: a batch, a programme, and reprocessing."""
