"""The flow for batches that a user names."""

from prefect import flow

from aliquot.flows.running import run_on_cluster
from aliquot.pipeline.options import RunOptions
from aliquot.pipeline.outcomes import RunReport


@flow(name="aliquot-batch", persist_result=False)
def batch_flow(folders: list[str], store: str | None = None, options: RunOptions | None = None) -> RunReport:
    """Turn each batch's raw files into qualified results, publish them, and write its page."""
    return run_on_cluster(folders, store, options)
