"""Processes one batch in memory."""

import pandas as pd

from aliquot.batch import Batch, load_batch
from aliquot.batch.traces import ingest_batch
from aliquot.paths import Location, located
from aliquot.pipeline.stages import STAGES
from aliquot.processed import ProcessedBatch
from aliquot.programme import settings_for


def process_batch(path: Location) -> ProcessedBatch:
    """Runs every stage on a batch's folder, with no server and no store.

    An unreadable raw file gives `no_data` results. A faulty sheet or method raises `InputError` with all its faults.
    """
    folder = located(path)
    batch = load_batch(folder, settings_for(folder))
    return ProcessedBatch(batch.id, batch.method, _tables(batch))


def _tables(batch: Batch) -> dict[str, pd.DataFrame]:
    earlier = _tables(batch.earlier) if batch.earlier else None
    tables = ingest_batch(batch)
    for stage in STAGES:
        tables |= stage.run(batch, tables, earlier)
    return tables
