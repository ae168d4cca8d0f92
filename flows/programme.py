"""The flow that keeps a programme's store up to date."""

from prefect import flow

from aliquot.flows.running import Ending, run_on_cluster
from aliquot.pipeline.options import RunOptions


@flow(name="aliquot-programme", persist_result=False)
def programme_flow(folders: list[str], store: str | None = None, options: RunOptions | None = None) -> Ending:
    """Process a programme's new and changed batches side by side, and end with its tables and dashboard."""
    return run_on_cluster(folders, store, options)
