"""The flow that takes stored batches through a changed method."""

from prefect import flow

from aliquot.flows.running import Ending, run_on_cluster
from aliquot.pipeline.options import Reprocessing, RunOptions


@flow(name="aliquot-reprocess", persist_result=False)
def reprocess_flow(
    folders: list[str],
    store: str | None = None,
    options: RunOptions | None = None,
    reprocessing: Reprocessing | None = None,
) -> Ending:
    """Redo the stages that a changed method touches: as a trial, or as a new version of each batch."""
    return run_on_cluster(folders, store, options, reprocessing or Reprocessing())
