"""The flow for batches that a user names."""

from prefect import flow

from aliquot.flows.running import Ending, run_on_cluster
from aliquot.pipeline.options import RunOptions


@flow(name="aliquot-batch", persist_result=False)
def batch_flow(folders: list[str], store: str | None = None, options: RunOptions | None = None) -> Ending:
    """Turn each batch's raw files into qualified results, publish them, and write its page."""
    return run_on_cluster(folders, store, options)
